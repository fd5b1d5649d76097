import csv
import math
from dataclasses import replace
from functools import partial
from statistics import median

import pytest
import torch

import kineseg
from kineseg import Motion, Segment, Segmentation, metrics
from kineseg.body import prepare
from kineseg.cli import main
from kineseg.data.synthetic import Performer, perform
from kineseg.data.synthetic.actions import REPERTOIRE
from kineseg.io import read_result, write_bvh, write_labels

STEADY = Performer(variation=0.3)


def performed(*script, fps=30):
    return perform(script, performer=STEADY, fps=fps).motion


def count(motion, name="repetitions", **settings):
    return len(kineseg.segment(motion, name, **settings))


def channels(*columns):
    return Motion(
        fps=30, values=torch.stack(columns, 1), channels=tuple("abcdefgh"[: len(columns)])
    )


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ([("stand", 3), ("squat", 12), ("stand", 3)], 5),
        ([("squat", 4.8)], 2),
        ([("squat", 4.8), ("stand", 6), ("squat", 7.2)], 5),
        ([("stand", 1), ("jump", 6), ("stand", 1)], 4),
        ([("stand", 12)], 0),
        ([("stand", 2), ("squat", 2.4), ("stand", 2)], 0),
        ([("squat", 2.4), ("jumping_jack", 1.1), ("stand", 1)], 0),
    ],
)
def test_counts(script, expected, device):
    assert count(performed(*script), device=device) == expected


def test_idle_ends_and_pauses_are_left_out():
    result = kineseg.segment(
        performed(("stand", 3), ("squat", 4.8), ("stand", 5), ("squat", 2.4), fps=100),
        "repetitions",
    )
    assert [s.start_s for s in result] == pytest.approx([3, 5.4, 12.8], abs=0.4)
    assert result[1].end_s == pytest.approx(7.8, abs=0.5)


def test_travel_glitches_and_missing_limbs():
    motion = performed(("squat", 12))
    positions = motion.positions + torch.arange(360)[:, None, None] * torch.tensor([2.0, 0, 1])
    positions[torch.randint(360, (15,)), torch.randint(21, (15,))] += 80
    positions[100:110] = torch.nan
    assert count(prepare(motion.with_samples(positions))) == 5
    legs = {k: v for k, v in motion.landmarks.items() if k.endswith(("hip", "knee", "ankle"))}
    assert count(replace(motion, landmarks=legs)) == count(replace(motion, landmarks={})) == 5


def test_plain_channels_with_drifting_tempo_and_a_large_move_around_them():
    time = torch.linspace(0, 1, 400)
    beats = 1 - (2 * math.pi * 7 * ((time - 0.15) / 0.7).clamp(0, 1) ** 1.3).cos()
    lift = 6 * (time / 0.12).clamp(max=1) * ((1 - time) / 0.12).clamp(max=1)
    assert (
        count(channels(beats)) == count(channels(beats + lift, lift, lift - beats, 0 * lift)) == 7
    )
    assert count(channels(torch.randn(400))) == count(channels(*torch.randn(8, 400).cumsum(1))) == 0


def test_a_left_and_a_right_are_one_unless_told():
    cycle = REPERTOIRE["knee_raise"].seconds
    motion = performed(("stand", 1), ("knee_raise", 4 * cycle), ("stand", 1))
    pairs = kineseg.segment(motion, "repetitions")
    assert [s.start_s for s in pairs] == pytest.approx([1 + k * cycle for k in range(4)], abs=0.35)
    assert count(motion, alternation="each") == 8


@pytest.mark.parametrize("cycles", [3, 7, 10, 16, 41])
def test_a_cycle_with_two_unlike_bumps_is_counted_once(cycles):
    phase = torch.linspace(0, 2 * math.pi * cycles, 50 * cycles)
    bumps = (1 - (2 * phase).cos()) * (1 + 0.6 * phase.sin())
    assert count(channels(bumps + 0.05 * torch.randn_like(bumps))) == cycles


def test_a_small_first_step_counts():
    phase = torch.linspace(0, 2 * math.pi, 33)
    stride = torch.stack([phase.sin() * (1 - phase.cos()), 1 - (2 * phase).cos()], dim=1)
    values = torch.cat([torch.zeros(90, 2), 0.3 * stride, stride.repeat(6, 1), torch.zeros(9, 2)])
    assert count(channels(*values.T)) == 7


def test_counting_goes_on_after_a_camera_cut():
    phase = torch.linspace(0, 10 * math.pi, 250)[:, None]
    views = [(1 - phase.cos()) * torch.tensor(axis) for axis in ([1, 0.2, 0], [0.2, 0.3, 0.6])]
    assert count(channels(*torch.cat([views[0], views[1] + 3]).T)) == 10


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ([("stand", 8)], "No repetitions: "),
        ([("stand", 2), ("squat", 2.4), ("stand", 2)], "single"),
    ],
)
def test_a_note_says_why_there_are_none(script, words):
    (note,) = kineseg.segment(performed(*script), "repetitions").notes
    assert words in note


def test_a_single_movement_is_measured_on_request():
    motion = performed(("stand", 2), ("squat", 2.4), ("stand", 2))
    (squat,) = kineseg.segment(motion, "repetitions", single=True)
    assert (squat.start_s, squat.end_s) == pytest.approx((2, 4.4), abs=0.45)
    assert squat.measures["range_left_knee"] > 80
    assert count(channels(torch.randn(200)), single=True) == 0


def test_a_batch_counts_as_its_takes_do_alone(assert_same_result):
    motions = [performed(("squat", 7.2)), performed(("stand", 3)), performed(("jump", 9), fps=50)]
    together = kineseg.segment(motions, "repetitions")
    assert_same_result(together, [kineseg.segment(motion, "repetitions") for motion in motions])


def test_the_shallow_repetition_has_the_least_range_and_most_deviation():
    deep, shallow = (
        perform([("squat", 2.4)], performer=Performer(amplitude=a, variation=0), fps=30).motion
        for a in (1, 0.6)
    )
    motion = deep.with_samples(torch.cat([m.positions for m in (deep, deep, shallow, deep)]))
    measures = [s.measures for s in kineseg.segment(motion, "repetitions")]
    assert [m["range_left_knee"] for m in measures] == pytest.approx([105, 105, 63, 105], abs=12)
    assert measures[2]["deviation"] > 3 * measures[1]["deviation"]
    assert measures[1]["duration_s"] == pytest.approx(2.4, abs=0.15)


@pytest.mark.parametrize(
    ("name", "settings"),
    [("repetitions_paper", {}), ("repetitions_paper", {"power": None}), ("haca", {})],
)
def test_the_papers_methods_cut_a_take_of_nothing_but_repetitions(name, settings):
    result = kineseg.segment(performed(("squat", 9.6), fps=50), name, **settings)
    assert result.boundaries == pytest.approx([120, 240, 360], abs=12)


def test_pca_gmm_separates_unlike_actions():
    result = kineseg.segment(performed(("wave", 4), ("run", 4)), "pca_gmm", clusters=2)
    assert result.boundaries == pytest.approx([120], abs=10)


@pytest.mark.parametrize("name", ["repetitions", "repetitions_paper", "haca", "pca_gmm", "full"])
@pytest.mark.parametrize("frames", [1, 3, 40])
def test_short_and_motionless_takes_give_no_traceback(name, frames, take):
    for motion in (take.motion[:frames], channels(torch.zeros(frames))):
        assert all(s.end_frame <= frames for s in kineseg.segment(motion, name))


def test_full_says_actions_repetitions_and_effort(tmp_path, capsys):
    motion = performed(("jumping_jack", 6.6), ("squat", 9.6), ("stand", 5))
    write_bvh(tmp_path / "a.bvh", motion.animation, 30)
    assert (
        main(["segment", str(tmp_path / "a.bvh"), "segmenter=full", f"output={tmp_path}/out"]) == 0
    )
    result = read_result(tmp_path / "out/a.segments.json")
    assert [len(s.children) for s in result] == [6, 4, 0]
    assert f"4 repetitions, {result[1].effort}" in capsys.readouterr().out
    assert result[1].start_s <= result[1].children[0].start_s
    rows = list(csv.DictReader((tmp_path / "out/a.repetitions.csv").open()))
    assert [row["action"] for row in rows] == ["A"] * 6 + ["B"] * 4
    assert (tmp_path / "out/a.repetitions.png").stat().st_size > 10_000


def test_the_papers_tables(tmp_path):
    write_bvh(tmp_path / "a.bvh", performed(("squat", 7.2)).animation, 30)
    write_labels(tmp_path / "a.labels.csv", [Segment(72 * k, 72 * k + 72, "x") for k in range(3)])
    assert (
        main(
            [
                "evaluate",
                "experiment=repetition_tables",
                f"data.root={tmp_path}",
                f"output={tmp_path}/o",
            ]
        )
        == 0
    )
    alpha = {
        row["run"]: float(row["alpha"])
        for row in csv.DictReader((tmp_path / "o/comparison.csv").open())
    }
    assert alpha["Proposed"] > 0.9 > alpha["PCA-GMM"]


def test_alpha_and_count_errors():
    found, true = (
        Segmentation(segments=tuple(Segment(*span) for span in spans), fps=30, frames=99)
        for spans in ([(0, 8), (8, 38)], [(0, 10), (10, 30), (30, 50)])
    )
    classes = (
        metrics.Alpha(),
        metrics.CountAccuracy(),
        metrics.CountAccuracy(1),
        metrics.MeanCountError(),
    )
    assert [float(metric(found, true)) for metric in classes] == pytest.approx([0.65, 0, 1, 1])


class RelativeBoundaryF1(metrics.BoundaryF1):
    """The tolerance is a share of each take's median repetition."""

    def terms(self, found, true):
        seconds = median(s.end_frame - s.start_frame for s in true) / true.fps
        return metrics.BoundaryF1(self.tolerance * seconds).terms(found, true)


SCORES = {
    "exact": metrics.CountAccuracy,
    "off_by_one": partial(metrics.CountAccuracy, 1),
    "f1": partial(RelativeBoundaryF1, 0.2),
    "alpha": metrics.Alpha,
}


@pytest.mark.parametrize(
    ("name", "every", "segmenter", "targets"),
    [
        ("repetitions/uiprmd_vicon", 1, "repetitions", {"exact": 0.97, "f1": 0.95}),
        ("repetitions/uiprmd_kinect", 3, "repetitions", {"exact": 0.97, "f1": 0.985}),
        ("repetitions/hdm05", 1, "repetitions", {"exact": 0.9}),
        ("repetitions/mhad", 1, "repetitions", {"exact": 0.9}),
        ("repetitions/msrc12", 2, "repetitions", {"exact": 0.9}),
        ("repetitions/irds", 1, "repetitions", {"exact": 0.84}),
        ("wild/barbell", 1, "repetitions", {"exact": 0.7, "off_by_one": 0.85}),
        ("wild/gait_imu", 2, "repetitions", {"exact": 0.88}),
        ("wild/ulift_sets", 3, "repetitions", {"exact": 0.91, "off_by_one": 0.97}),
        ("wild/repcount", 1, "repetitions", {"off_by_one": 0.6}),
        ("repetitions/uiprmd_vicon", 4, "repetitions_paper", {"alpha": 0.9}),
        ("repetitions/uiprmd_kinect", 6, "repetitions_paper", {"alpha": 0.925}),
    ],
)
def test_real_takes(segment_real, name, every, segmenter, targets):
    counted = segment_real(name, f"segmenter={segmenter}", takes=slice(None, None, every))
    scores = {key: counted.score(SCORES[key]()) for key in targets}
    assert all(scores[key] >= target for key, target in targets.items()), scores
