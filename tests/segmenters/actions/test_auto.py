from dataclasses import replace
from itertools import pairwise

import pytest
import torch

import kineseg
from kineseg import KinesegError, Motion
from kineseg.body import prepare
from kineseg.data.synthetic import ACTIONS, Performer, perform
from kineseg.data.synthetic.actions import REPERTOIRE
from kineseg.nn import LimbAngles, euler_to_matrix
from kineseg.segmenters import AutoSegmenter


def starts(result):
    return [segment.start_s for segment in result]


def changed(motion, **changes):
    return prepare(replace(motion, notes=(), **changes))


def as_channels(motion):
    angles = LimbAngles()(motion.landmark_positions())
    return Motion(fps=motion.fps, values=angles, channels=tuple("abcd"))


def test_finds_the_actions_and_their_recurrence(take, device):
    result = kineseg.segment(take.motion, device=device)
    assert [segment.label for segment in result] == list("ABCA")
    assert starts(result) == pytest.approx(starts(take.truth), abs=0.3)
    assert all(a.end_frame == b.start_frame for a, b in pairwise(result))
    assert result[-1].end_frame == take.motion.frames
    assert result[0].confidence is None
    assert all(0.5 <= segment.confidence <= 1 for segment in result.segments[1:])


@pytest.mark.parametrize("action", ACTIONS)
def test_one_steady_action_is_one_segment(action):
    takes = [
        perform(
            [(action, seconds)], performer=Performer.random(seconds), fps=30, seed=seconds
        ).motion
        for seconds in (8, 20, 90)
    ]
    assert [len(result) for result in kineseg.segment(takes)] == [1, 1, 1]


@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_motionless_take_is_one_segment(take, noise):
    still = take.motion.positions[:1] + noise * torch.randn_like(take.motion.positions)
    body = changed(take.motion, positions=still)
    assert [len(result) for result in kineseg.segment([body, as_channels(body)])] == [1, 1]


@pytest.mark.parametrize("frames", [1, 2, 4])
def test_a_short_take_is_one_segment_with_a_note(take, frames):
    result = kineseg.segment(changed(take.motion, positions=take.motion.positions[:frames]))
    assert [(s.start_frame, s.end_frame) for s in result] == [(0, frames)]
    assert "Too short" in result.notes[-1]


def test_place_heading_size_and_rate_do_not_matter(take):
    motion = take.motion
    turn = euler_to_matrix(torch.tensor([0.8, 2.0]), "XY")
    variants = [
        changed(motion, positions=(motion.positions @ turn.T + 900) / 100),
        changed(motion, positions=motion.positions[::2], fps=30),
    ]
    for result in kineseg.segment(variants):
        assert starts(result) == pytest.approx(starts(kineseg.segment(motion)), abs=0.1)


def test_the_batch_does_not_matter(take, assert_same_result):
    longer = perform([("run", 30), ("wave", 9)], fps=25).motion
    brief = changed(take.motion, positions=take.motion.positions[:3])
    motions = [take.motion, longer, as_channels(take.motion), brief]
    assert_same_result(kineseg.segment(motions), [kineseg.segment(motion) for motion in motions])


def test_a_calibration_pose_changes_nothing(take):
    positions = take.motion.positions.clone()
    positions[0] = positions[400]
    calibrated = changed(take.motion, positions=positions)
    assert (calibrated.calibration_frames, take.motion.calibration_frames) == (1, 0)
    assert kineseg.segment(calibrated).boundaries == pytest.approx(
        kineseg.segment(take.motion).boundaries, abs=1
    )


@pytest.mark.parametrize("segmenter", ["auto", "moves", "full"])
def test_a_long_gap_is_untracked_and_a_brief_one_is_bridged(take, segmenter):
    positions = take.motion.positions.clone()
    positions[100:220] = torch.nan
    positions[700:706] = torch.nan
    result = kineseg.segment(changed(take.motion, positions=positions), segmenter)
    (gap,) = (s for s in result if s.label == "untracked")
    assert (gap.start_frame, gap.end_frame) == pytest.approx((100, 220), abs=15)
    others = [s.start_s for s in result if not 80 < s.start_frame < 240]
    assert others == pytest.approx(starts(take.truth), abs=0.5)


@pytest.mark.parametrize("kind", ["no legs", "no names", "channels in mixed units"])
def test_works_without_a_whole_body(take, kind):
    motion = take.motion
    if kind == "no legs":
        motion = changed(
            motion, positions=motion.positions[:, :13], joints=motion.joints[:13], parents=()
        )
    elif kind == "no names":
        motion = changed(motion, joints=tuple(map(str, range(len(motion.joints)))), parents=())
    else:
        motion = as_channels(motion)
        motion = replace(motion, values=motion.values * torch.tensor([1e-3, 1, 1, 1e3]))
    assert starts(kineseg.segment(motion)) == pytest.approx(starts(take.truth), abs=0.5)


def test_count_shortest_duration_and_detail(take):
    motion = take.motion
    assert [len(kineseg.segment(motion, count=count)) for count in (1, 2, 7)] == [1, 2, 7]
    assert "Only" in kineseg.segment(motion, count=99, min_duration=1).notes[0]
    assert min(s.end_s - s.start_s for s in kineseg.segment(motion, min_duration=6)) >= 6
    slow = perform([("walk", 5), ("toe_touch", 10), ("wave", 5)]).motion
    coarse, usual, fine = (len(kineseg.segment(slow, detail=detail)) for detail in (0.1, 1, 8))
    assert coarse < usual < fine


@pytest.mark.parametrize(
    "setting", [{"count": 0}, {"min_duration": -1}, {"detail": "fine"}, {"duration": 0}]
)
def test_bad_settings_are_refused(setting):
    with pytest.raises(KinesegError, match=next(iter(setting))):
        AutoSegmenter(**setting)


def test_the_config_and_the_class_have_the_same_defaults(take, assert_same_result):
    assert_same_result(kineseg.segment(take.motion, AutoSegmenter()), kineseg.segment(take.motion))


def test_what_neither_repeats_nor_holds_is_split_into_moves():
    actions = ["jumping_jack", "twist", "punch", "squat", "arm_circle", "side_bend", "kick"]
    take = perform([(action, REPERTOIRE[action].seconds) for action in actions], fps=30)
    result = kineseg.segment(take.motion)
    assert len(result) >= 5
    assert result.details["duration"] == 2


def test_one_repeated_action_says_what_else_to_run():
    squats = perform([("squat", 7 * REPERTOIRE["squat"].seconds)], fps=30).motion
    result = kineseg.segment(squats)
    (note,) = result.notes[len(squats.notes) :]
    (finer,) = result.other_scales
    assert len(result) == 1
    assert "segmenter=repetitions" in note
    assert f"segmenter.{finer.setting} gives {len(finer.cuts_s) + 1} parts" in note
    assert not any("segmenter=" in note for note in kineseg.segment(squats, "full").notes)


def test_neighbours_share_a_letter_only_at_a_given_duration():
    motion = perform([("jumping_jack", 20)], fps=30).motion
    assert [s.label for s in kineseg.segment(motion, count=2, duration=10)] == ["A", "A"]
    assert [s.label for s in kineseg.segment(motion, count=2)] == ["A", "B"]


@pytest.mark.parametrize("segmenter", ["auto", "moves", "discover"])
def test_three_actions_of_six_seconds_are_three_segments(segmenter):
    take = perform([("walk", 6), ("squat", 6), ("jumping_jack", 6)], fps=30)
    result = kineseg.segment(take.motion, segmenter)
    assert starts(result) == pytest.approx(starts(take.truth), abs=0.5)


@pytest.mark.parametrize("segmenter", ["auto", "moves"])
@pytest.mark.parametrize("duration", [None, 2])
def test_each_other_scale_is_what_its_setting_gives(segmenter, duration):
    actions = ["jumping_jack", "twist", "punch", "squat", "arm_circle", "side_bend", "kick"]
    motion = perform([(action, REPERTOIRE[action].seconds) for action in actions], fps=30).motion
    result = kineseg.segment(motion, segmenter, duration=duration)
    coarser, finer = result.other_scales
    assert coarser.duration > result.details["duration"] > finer.duration
    assert len(coarser.cuts_s) < len(result) - 1 < len(finer.cuts_s)
    for scale in (coarser, finer):
        given = kineseg.segment(motion, segmenter, duration=scale.duration)
        assert starts(given)[1:] == pytest.approx(scale.cuts_s, abs=1e-3)


@pytest.mark.parametrize("seconds", [0.5, 2, 8, 25])
@pytest.mark.parametrize("segmenter", ["auto", "moves", "full", "discover"])
def test_the_same_steps_are_found_at_any_speed(segmenter, seconds):
    levels = 3 * torch.eye(8).repeat_interleave(torch.tensor([30, 20, 40, 30, 25, 35, 30, 30]), 0)
    motion = Motion(
        fps=30 / seconds, values=levels + 0.1 * torch.randn(240, 8), channels=tuple("abcdefgh")
    )
    result = kineseg.segment(motion, segmenter, duration=seconds)
    assert result.boundaries == pytest.approx([30, 50, 90, 120, 145, 180, 210], abs=3)
    assert result.details["duration"] == seconds


def test_a_duration_that_the_frames_cannot_resolve_is_refused(take):
    with pytest.raises(KinesegError, match=r"60 Hz needs 0\.1 s or more"):
        kineseg.segment(take.motion, duration=0.05)
    assert len(kineseg.segment(take.motion, duration=1e6)) == 1


def test_noise_is_cut_only_where_its_strength_changes():
    strength = torch.tensor([1.0, 6, 1]).repeat_interleave(2000)[:, None]
    motion = Motion(fps=200, values=strength * torch.randn(6000, 4), channels=tuple("abcd"))
    assert starts(kineseg.segment(motion)) == pytest.approx([0, 10, 20], abs=0.5)


def test_walking_differs_from_walking_on_the_spot():
    walk = perform([("walk", 20)], fps=30).motion
    ground = walk.landmark("pelvis") * torch.tensor([1, 0, 1])
    travelled = (ground - ground[300]) * (torch.arange(600) >= 300)[:, None]
    result = kineseg.segment(walk.with_samples(walk.positions - travelled[:, None]))
    assert result.boundaries == pytest.approx([300], abs=15)


def test_one_channel_that_changes_only_its_frequency():
    frequencies = torch.tensor([1, 2.5, 1, 2.5, 1]).repeat_interleave(300)
    values = (2 * torch.pi * frequencies.cumsum(0) / 50).sin()[:, None] + 0.05 * torch.randn(
        1500, 1
    )
    result = kineseg.segment(Motion(fps=50, values=values, channels=("a",)))
    assert [s.label for s in result] == list("ABABA")
    assert result.boundaries == pytest.approx([300, 600, 900, 1200], abs=20)


@pytest.mark.parametrize("frame", [490, 500, 510, 517])
def test_a_step_is_placed_between_the_samples(frame):
    values = (torch.arange(1000) >= frame)[:, None] + 0.1 * torch.randn(1000, 4)
    result = kineseg.segment(Motion(fps=100, values=values, channels=tuple("abcd")))
    frames_a_sample = 100 * result.details["duration"] / 12
    assert result.boundaries == pytest.approx([frame], abs=frames_a_sample / 4)
