import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import torch

import kineseg
from kineseg import KinesegError, Motion, Segmentation
from kineseg.features.batch import MotionBatch
from kineseg.features.joint_angles import JOINT_ANGLES, curve_values
from kineseg.features.measure_names import measure_names
from kineseg.io import read_labels
from kineseg.nn.anatomy import LANDMARKS
from kineseg.report import repetitions_figure
from kineseg.segmenters.repetitions.measures import measured_sets

FPS = 50
CYCLE = 200


def lifts(*heights):
    """A 4 s cycle for each height: idle 0.25 s, out 1 s, hold 0.5 s, back 2 s, idle 0.25 s."""
    cycle = np.interp(np.arange(CYCLE) / FPS, [0.25, 1.25, 1.75, 3.75], [0, 1, 1, 0])
    return torch.tensor(np.concatenate([height * cycle for height in heights])).float()


def spans(count):
    return [(CYCLE * k, CYCLE * (k + 1)) for k in range(count)]


def figure(**degrees):
    """A stick figure of unit bones, which bends by the named angles in the sagittal plane."""
    frames = len(next(iter(degrees.values())))
    angles = {name: degrees.get(name, torch.zeros(frames)).deg2rad() for name in JOINT_ANGLES}

    def down(angle):
        return torch.stack([torch.zeros(frames), -angle.cos(), angle.sin()], dim=1)

    lean = -angles["trunk"]
    points = {"pelvis": torch.zeros(frames, 3), "neck": -down(lean), "head": -1.2 * down(lean)}
    for side, across in (("left", 0.2), ("right", -0.2)):
        for root, sign, (upper, middle, end) in (
            ("pelvis", -1, ("hip", "knee", "ankle")),
            ("neck", 1, ("shoulder", "elbow", "wrist")),
        ):
            upper, middle, end = (f"{side}_{part}" for part in (upper, middle, end))
            swing = lean + angles[upper]
            points[upper] = points[root] + torch.tensor([across, 0, 0])
            points[middle] = points[upper] + down(swing)
            points[end] = points[middle] + down(swing + sign * angles[middle])
    return Motion(
        fps=FPS,
        positions=torch.stack([points[name] for name in LANDMARKS], dim=1),
        joints=LANDMARKS,
        landmarks={name: {name: 1.0} for name in LANDMARKS},
    )


def channels(**columns):
    return Motion(fps=FPS, values=torch.stack(list(columns.values()), 1), channels=tuple(columns))


def measures(motion, spans, joints=None):
    return [segment.measures for segment in measured_sets([(motion, spans)], joints)[0]]


def deviations(motion, spans):
    return np.array([found.get("deviation", 0) for found in measures(motion, spans)])


@pytest.fixture
def squats():
    return figure(left_knee=10 + lifts(90, 90, 90), right_knee=10 + lifts(60, 60, 60))


def test_each_angle_is_the_one_that_posed_the_figure(device):
    posed = torch.tensor([[80.0, 20, 100, 5, 170, 45, 130, 0, 30]])
    motion = figure(**dict(zip(JOINT_ANGLES, posed.T, strict=True))).to(device)
    angles = curve_values(MotionBatch([motion]))[:, 0]
    torch.testing.assert_close(angles.cpu(), posed, atol=1e-3, rtol=0)


def test_measures_are_those_worked_out_by_hand(squats):
    found = measures(squats, spans(3))[1]
    expected = {
        "duration_s": 4,
        "deviation": 0,
        "out_s": 0.9 * 1,
        "hold_s": 0.05 * 1 + 0.5 + 0.05 * 2,
        "back_s": 0.9 * 2,
        "least_left_knee": 10,
        "greatest_left_knee": 100,
        "range_right_knee": 60,
        "peak_speed_left_knee": 90,
        "range_trunk": 0,
        "asymmetry_knee": 100 * 30 / 75,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.015)
    still = {"asymmetry_hip", "asymmetry_shoulder", "asymmetry_elbow"}
    assert list(found) == [name for name in measure_names(JOINT_ANGLES) if name not in still]


def test_joints_choose_what_is_measured_and_what_leads():
    motion = figure(left_knee=lifts(90, 90), left_elbow=lifts(30, 30).flip(0))
    assert measures(motion, spans(2))[0]["out_s"] < 1.2
    for joints in (["elbow"], "elbow", ["right_elbow", "left_elbow"]):
        found = measures(motion, spans(2), joints)[0]
        assert list(found) == measure_names(["left_elbow", "right_elbow"])
        assert found["out_s"] == pytest.approx(1.8, abs=0.02)
    with pytest.raises(KinesegError, match=r"no 'ankle'.*choose from hip, knee.*trunk"):
        measured_sets([(motion, [])], ["ankle"])


def test_what_is_missing_is_left_out(squats):
    squats.positions[CYCLE + 20 : 2 * CYCLE - 20, LANDMARKS.index("left_ankle")] = math.nan
    squats.positions[:, LANDMARKS.index("left_wrist")] = squats.landmark("left_elbow")
    landmarks = {name: parts for name, parts in squats.landmarks.items() if name != "right_wrist"}
    first, lost, _ = measures(replace(squats, landmarks=landmarks), spans(3))
    assert not [name for name in first if "elbow" in name]
    assert first["range_left_knee"] == lost["range_right_knee"] + 30 == 90
    assert not {"range_left_knee", "asymmetry_knee", "deviation", "out_s"} & set(lost)
    assert measures(squats, spans(3), ["left_elbow"])[0] == {"duration_s": 4}


def test_only_a_movement_out_and_back_has_all_three_phases(squats):
    (one_way,) = measures(squats, [(0, 80)])
    assert one_way["out_s"] == pytest.approx(0.9, abs=0.02)
    assert not {"hold_s", "back_s", "deviation"} & set(one_way)
    in_turn = figure(left_hip=lifts(80, 0), right_hip=lifts(0, 80))
    assert "out_s" not in measures(in_turn, [(0, 2 * CYCLE)])[0]
    assert measures(squats[:1], [(0, 1)])[0]["range_left_knee"] == 0


def test_channels_and_points_get_the_like():
    motion = channels(left_grip=lifts(0.003, 0.003), right_grip=lifts(0.001, 0.001))
    found = measures(motion, spans(2), ["grip"])[0]
    assert (found["range_left_grip"], found["asymmetry_grip"]) == (0.003, 100)
    sliding = torch.nn.functional.pad(lifts(2, 2)[:, None, None], (0, 2))
    found = measures(Motion(fps=FPS, positions=sliding, joints=("cup",)), spans(2))[0]
    assert (found["range_cup"], found["back_s"]) == pytest.approx((0, 1.8), abs=0.02)
    wide = channels(**{f"c{k}": lifts(k, k) for k in range(40)})
    assert list(measures(wide, spans(2))[0]) == measure_names(["c37", "c38", "c39"])


def test_deviation_ignores_edges_idle_time_and_pace():
    idle = torch.zeros(300)
    motion = channels(x=torch.cat([idle, lifts(1, 1, 1), lifts(1)[::2], lifts(1), idle]))
    edges = [0, 470, 725, 900, 1000, motion.frames]
    assert deviations(motion, list(pairwise(edges))).max() < 0.03


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("odd", ["shallow", "deep", "bounce", "other joint"])
def test_an_odd_repetition_stands_out_wherever_it_is(place, odd):
    knee = lifts(*[90] * 5)
    hip = lifts(*[40] * 5)
    frames = slice(*spans(5)[place])
    if odd == "other joint":
        hip[frames] = 0
    elif odd == "bounce":
        knee[frames] = lifts(90, 90)[::2]
        hip[frames] = lifts(40, 40)[::2]
    else:
        knee[frames] *= 0.6 if odd == "shallow" else 1.4
    found = deviations(figure(left_knee=knee, left_hip=hip), spans(5))
    assert found[place] > 0.2 > 0.03 > np.delete(found, place).max()


def test_edges_do_not_decide_the_deviation_of_real_takes(real_data):
    rng = np.random.default_rng(0)
    changes = []
    ends_that_stand_out = 0
    for path in sorted((real_data / "repetitions/uiprmd_vicon").glob("*.npz")):
        motion = kineseg.load(path)
        labels = read_labels(path.with_suffix(".labels.csv"))
        true = np.array([(label.start_frame, label.end_frame) for label in labels])
        moved = (true + rng.uniform(-0.1, 0.1, true.shape) * np.diff(true)).clip(0, motion.frames)
        found = deviations(motion, true.tolist())
        changes += list(abs(deviations(motion, moved.astype(int).tolist()) - found))
        ends_that_stand_out += found[[0, -1]].max() > max(0.2, 2 * np.median(found))
    assert np.median(changes) < 0.01
    assert ends_that_stand_out <= 4


def test_the_plot_has_left_and_right_on_one_scale():
    motion = figure(right_knee=lifts(90, 90), left_knee=lifts(5, 5), trunk=lifts(30, 30))
    segments = tuple(measured_sets([(motion, spans(2))])[0])
    result = Segmentation(segments=segments, fps=FPS, frames=motion.frames)
    left, right, trunk, *_ = repetitions_figure(motion, result).axes
    assert [axes.get_title() for axes in (left, right)] == ["left knee", "right knee"]
    assert left.get_ylim() == right.get_ylim() != trunk.get_ylim()
    assert left.get_ylim()[1] > 90
