from dataclasses import replace

import pytest
import torch

import kineseg
from kineseg import KinesegError, Motion
from kineseg.body import prepare
from kineseg.data.synthetic import ACTIONS, Performer, perform
from kineseg.metrics import BoundaryF1, SegmentalF1
from kineseg.nn import euler_to_matrix
from kineseg.segmenters import MoveSegmenter


@pytest.fixture(scope="module")
def moves(once_each):
    return once_each(["squat", "jumping_jack", "toe_touch", "squat"])


def starts(result):
    return [segment.start_s for segment in result]


def test_it_finds_each_move_and_the_holds_between(moves, device):
    result = kineseg.segment(moves.motion, "moves", device=device)
    assert [s.label for s in result][1::2] == list("ABCA")
    assert {s.label for s in result.segments[::2]} == {"hold"}
    assert starts(result) == pytest.approx(starts(moves.truth), abs=0.6)


def test_a_move_made_again_after_a_hold_is_its_own_segment(once_each):
    result = kineseg.segment(once_each(["squat"] * 4).motion, "moves")
    assert [s.label for s in result] == ["hold", "A"] * 4 + ["hold"]


@pytest.mark.parametrize("action", ACTIONS)
def test_one_steady_action_is_one_segment(action):
    takes = [
        perform([(action, seconds)], performer=Performer.random(seconds), fps=30).motion
        for seconds in (9, 40)
    ]
    assert [len(result) for result in kineseg.segment(takes, "moves")] == [1, 1]


@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_motionless_take_is_one_hold(moves, noise):
    still = moves.motion.positions[:1] + noise * torch.randn(900, 21, 3)
    values = Motion(fps=30, values=still[:, 5:8].flatten(1), channels=tuple("abcdefghi"))
    body, channels = kineseg.segment([prepare(moves.motion.with_samples(still)), values], "moves")
    assert [s.label for s in body] == ["hold"]
    assert len(channels) == 1


def test_place_heading_size_and_rate_do_not_matter(moves):
    motion = moves.motion
    turn = euler_to_matrix(torch.tensor([2.0]), "Y")
    variants = [
        prepare(replace(motion, positions=(motion.positions @ turn.T + 900) / 100)),
        prepare(replace(motion, positions=motion.positions.repeat_interleave(2, 0), fps=60)),
    ]
    for result in kineseg.segment(variants, "moves"):
        assert starts(result) == pytest.approx(starts(kineseg.segment(motion, "moves")), abs=0.15)


def test_channels_and_a_single_point():
    pulse = torch.cat([torch.zeros(60), torch.hann_window(45), torch.zeros(60)])[:, None]
    values = torch.cat([pulse * axis for axis in torch.eye(3)])
    channels = Motion(fps=30, values=values, channels=("a", "b", "c"))
    point = prepare(Motion(fps=30, positions=values[:, None], joints=("pen",)))
    for result in kineseg.segment([channels, point], "moves"):
        middles = [(s.start_s + s.end_s) / 2 for s in result if s.label != "hold"]
        assert middles == pytest.approx([2.75, 8.25, 13.75], abs=0.2)


def test_an_arm_that_moves_as_a_whole_is_no_hold():
    arm = torch.tensor([[0.0, 0, 0], [0, -0.3, 0], [0.25, -0.3, 0]])
    way = torch.cat([torch.zeros(60), 0.18 * torch.hann_window(45), torch.zeros(60)])
    positions = arm + way[:, None, None] * torch.tensor([0.0, 0, 1])
    result = kineseg.segment(
        prepare(Motion(fps=30, positions=positions, joints=tuple("abc"))), "moves"
    )
    assert [s.label for s in result] == ["hold", "A", "hold"]


def test_find_gives_the_edges_at_15_hz(moves):
    (edges,) = MoveSegmenter().find([moves.motion])
    expected = [*starts(kineseg.segment(moves.motion, "moves")), moves.motion.duration]
    assert [edge / 15 for edge in edges] == pytest.approx(expected, abs=0.07)


def test_lost_tracking_is_one_segment_that_says_so(moves):
    positions = moves.motion.positions
    lost = torch.cat(
        [positions[:135], positions[:1].expand(600, -1, -1) * torch.nan, positions[135:]]
    )
    result = kineseg.segment(prepare(moves.motion.with_samples(lost)), "moves")
    (gap,) = (s for s in result if s.label == "untracked")
    assert (gap.start_s, gap.end_s) == pytest.approx((4.5, 24.5), abs=0.3)


def test_the_batch_does_not_matter(moves, assert_same_result):
    channels = Motion(fps=50, values=torch.randn(700, 2).cumsum(0), channels=("a", "b"))
    motions = [moves.motion, moves.motion[:1], channels, moves.motion[40:200]]
    together = kineseg.segment(motions, "moves")
    assert_same_result(together, [kineseg.segment(motion, "moves") for motion in motions])
    assert "Too short" in together[1].notes[-1]


def test_shortest_duration_and_detail(moves):
    long = kineseg.segment(moves.motion, "moves", min_duration=3)
    assert min(s.end_s - s.start_s for s in long) >= 2.95
    assert len(kineseg.segment(moves.motion, "moves", detail=0.1)) < len(moves.truth)
    with pytest.raises(KinesegError, match="detail"):
        MoveSegmenter(detail=0)


@pytest.mark.parametrize(
    ("name", "every", "segments", "edges"),
    [
        ("everyday/utkinect", 1, 0.5, 0.23),
        ("everyday/tst_tug", 1, 0.75, 0.5),
        ("everyday/ipn_hand", 3, 0.5, 0.24),
        ("patterns/precog/streams", 1, 0.78, 0.57),
    ],
)
def test_real_takes(segment_real, name, every, segments, edges):
    takes = slice(None, None, every)
    judged = segment_real(name, "segmenter=moves", takes=takes).in_labelled_time()
    assert judged.score(SegmentalF1()) >= segments
    assert judged.with_gaps_as_segments().score(BoundaryF1(0.3)) >= edges
