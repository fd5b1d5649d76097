"""Trackers' faults, and postures that hide the up axis."""

import math

import pytest
import torch

from kineseg import Motion
from kineseg.body import prepare
from kineseg.body.up_axis import shows_up_axis
from kineseg.data.synthetic import perform
from kineseg.nn import LANDMARKS

WALK = perform([("walk", 8)], fps=30).motion.landmark_positions()
LEGS = [3, 4, 5], [6, 7, 8]
ARMS = [9, 10, 11], [12, 13, 14]


def prepared(positions):
    return prepare(Motion(fps=30, positions=positions, joints=LANDMARKS))


def swapped(sides, *spans):
    right, left = sides
    positions = WALK.clone()
    for start, end in spans:
        positions[start:end, right + left] = WALK[start:end, left + right]
    return positions


@pytest.mark.parametrize(("sides", "kind"), [(LEGS, "legs"), (ARMS, "arms")])
@pytest.mark.parametrize("spans", [[(40, 130), (171, 175)], [(0, 33)], [(200, 240)]])
def test_swapped_sides_are_mended_and_noted(sides, kind, spans):
    motion = prepared(swapped(sides, *spans))
    torch.testing.assert_close(motion.positions, WALK)
    (note,) = motion.notes
    assert f"{kind} were swapped in frames {spans[0][0]} to {spans[0][1]}" in note


def test_a_flip_that_cannot_be_settled_is_only_noted():
    positions = swapped((LEGS[0] + ARMS[0], LEGS[1] + ARMS[1]), (100, 240))
    motion = prepared(positions)
    torch.testing.assert_close(motion.positions, positions)
    assert "legs may be swapped at frames 100" in motion.notes[0]


def test_a_walk_seen_from_the_side_has_no_swaps():
    side_view = WALK[..., [2, 1, 0]] * torch.tensor([1, 1, 0]) + torch.randn(len(WALK), 15, 3) / 2
    assert prepared(side_view).notes == ()


@pytest.mark.parametrize(("turn", "start"), [(360, -180), (360, 0), (math.tau, -math.pi)])
def test_wrapped_angles_are_unwrapped(turn, start):
    angles = start + turn * (0.98 + 0.05 * torch.sin(torch.arange(200) / 9))
    wrapped = (angles - start) % turn + start
    wrapped[100] = torch.nan
    motion = prepare(Motion(fps=30, values=wrapped[:, None], channels=("thigh",)))
    torch.testing.assert_close(motion.values[:, 0], angles, atol=turn / 1000, rtol=0)
    assert motion.notes == ("Angles that jump by a whole turn are unwrapped: thigh.",)


def test_steps_and_noise_are_not_unwrapped():
    square = 300.0 * (torch.arange(500) // 50 % 2)
    values = torch.stack([square, 360 * torch.rand(500)], dim=1)
    motion = prepare(Motion(fps=30, values=values, channels=("force", "noise")))
    assert torch.equal(motion.values, values)


def on_all_fours():
    """Return (frames, 15, 3) centimetres of a body that faces +Z, with +Y up."""
    centre = [[0, 47, 0], [0, 55, 50], [0, 58, 65]]
    legs = [[[x, 47, 0], [x, 5, 3], [x, 7, -38]] for x in (-9, 9)]
    arms = [[[x, 55, 47], [x, 28, 47], [x, 3, 50]] for x in (-18, 18)]
    pose = torch.cat([torch.tensor(part) for part in (centre, *legs, *arms)]).float()
    return pose.repeat(60, 1, 1)


@pytest.mark.parametrize(("travel", "floor"), [(0, 0), (3, 0), (3, 90)])
def test_up_is_right_for_crawling(travel, floor):
    positions = on_all_fours() + torch.tensor([0, floor, 200])
    positions[..., 2] += travel * torch.arange(60)[:, None]
    assert prepared(positions).up == (0, 1, 0)
    assert prepared(positions[..., [2, 0, 1]]).up == (0, 0, 1)


def test_sitting_with_the_arms_held_out_is_not_crawling():
    seated = on_all_fours()[..., [0, 2, 1]] + torch.tensor([0, 42, 150])
    assert prepared(seated).up == (0, 1, 0)


def test_an_up_axis_with_nothing_to_go_by_is_known_to_be_a_default():
    assert shows_up_axis(prepared(WALK))
    assert not shows_up_axis(prepare(Motion(fps=30, positions=WALK[:, :3], joints=tuple("abc"))))
