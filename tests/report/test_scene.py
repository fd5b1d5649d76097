"""What is drawn of bodies, hands and other points, and in which colours."""

import base64
from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.spatial.transform import Rotation

import kineseg
from kineseg import Motion, Segmentation
from kineseg.data.synthetic import perform
from kineseg.effort import Effort
from kineseg.report import palette
from kineseg.report.pages.payload import editable_spans, viewer_payload
from kineseg.report.scene import curves, scene


def test_a_hand_in_a_picture_stands_upright_with_its_fingers_joined():
    fingers = ("thumb", "index", "middle", "ring", "pinky")
    joints = ("wrist", *(f"{finger}_{n}" for finger in fingers for n in range(1, 5)))
    # In pixels, so the fingers point towards smaller y.
    pose = [(2, 10, 0), *((x, 8 - n, 0) for x in range(5) for n in range(4))]
    hand = Motion(fps=30, positions=torch.tensor(pose).float().expand(9, -1, -1), joints=joints)
    shown = scene(hand, slice(None))
    assert not shown.is_figure
    assert shown.points[0, joints.index("middle_4"), 1] > shown.points[0, 0, 1]
    links = {(joints[first], joints[second]) for first, second, _ in shown.bones}
    assert {("wrist", "thumb_1"), ("ring_3", "ring_4"), ("index_1", "middle_1")} <= links
    assert len(links) == 21
    _, names, reach = curves(hand, slice(None))
    assert reach[0, names.index("middle")] == 5


def test_other_points_are_joined_where_they_keep_their_distance():
    wander = torch.randn(50, 2, 1, 3)
    positions = (wander + torch.tensor([[0, 0, 0], [1.0, 0, 0]])).flatten(1, 2)
    shown = scene(Motion(fps=30, positions=positions, joints=tuple("abcd")), slice(None))
    assert sorted(sorted(bone[:2]) for bone in shown.bones) == [[0, 1], [2, 3]]


def test_unnamed_markers_on_a_z_floor_stand_up():
    pose = torch.tensor([[0, -0.2, 0.02], [0, 0.2, 0.03], [0, 0, 1.7]])
    markers = Motion(fps=30, positions=pose.expand(9, -1, -1), joints=tuple("abc"))
    heights = scene(markers, slice(None)).points[0, :, 1]
    assert heights[2] - heights[0] == pytest.approx(1.68)
    assert curves(markers, slice(None))[2][0] == pytest.approx(pose[:, 2].numpy())


@pytest.mark.parametrize("degrees", [60, -120])
def test_the_heading_is_the_bodys_turn_about_the_vertical(degrees):
    motion = perform([("stand", 1)], fps=30).motion
    turn = torch.from_numpy(Rotation.from_euler("y", degrees, degrees=True).as_matrix()).float()
    turned = motion.with_samples(motion.positions @ turn.T)
    change = scene(turned, slice(None)).heading - scene(motion, slice(None)).heading
    assert np.exp(1j * change) == pytest.approx(np.exp(1j * np.radians(degrees)), abs=1e-4)


def test_curves_have_their_sides_colours_and_a_true_scale(take):
    (chart,) = viewer_payload(take.motion, take.truth, ())["charts"]
    _, names, angles = curves(take.motion, slice(None))
    for side in ("left", "right"):
        curve = chart["curves"][names.index(f"{side} leg")]
        assert curve["colour"] == palette.SIDE_COLOURS[side]
        assert curve["colour"] not in palette.COLOURS + palette.CURVE_COLOURS
        levels = np.frombuffer(base64.b64decode(curve["levels"]), np.uint8)
        degrees = curve["low"] + levels / 254 * (curve["high"] - curve["low"])
        assert degrees == pytest.approx(angles[:, names.index(f"{side} leg")], abs=0.5)


def test_a_blank_effort_is_no_text():
    result = Segmentation.from_frame_labels("AB", fps=1)
    efforts = (Effort(), Effort(time="sudden"))
    rated = tuple(replace(s, effort=effort) for s, effort in zip(result, efforts, strict=True))
    assert [s["effort"] for s in editable_spans(replace(result, segments=rated))] == ["", "sudden"]


def test_the_page_has_the_frames_that_another_scale_gives(take):
    tracks = viewer_payload(take.motion, kineseg.segment(take.motion), ())["otherScales"]
    assert len(tracks) == 2
    for track in tracks:
        given = kineseg.segment(
            take.motion, duration=float(track["name"].removeprefix("duration="))
        )
        assert [span["start"] for span in track["spans"]] == [0, *given.boundaries]
