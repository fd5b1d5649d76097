"""What pictures show of a recording: its points on a floor, and its curves."""

import math
from typing import NamedTuple

import numpy as np
import torch

from kineseg.body.up_axis import in_a_picture
from kineseg.motion import Motion
from kineseg.nn.anatomy import BONES, LANDMARKS, LIMBS
from kineseg.nn.angles import LimbAngles
from kineseg.report.point_sets import find_hands, likely_up, links_between
from kineseg.signal.interpolation import fill

_HIPS_AND_SHOULDERS = {
    side: [LANDMARKS.index(f"{side}_{joint}") for joint in ("hip", "shoulder")]
    for side in ("left", "right")
}
_MOST_POINTS = 60
# The height, in body scales, at which cameras aim.
_EYE_LEVEL = 0.72
# Monocular depth estimates are several times too large, so they are scaled down for display.
_PICTURE_DEPTH = 0.25


class Scene(NamedTuple):
    """A recording made ready to draw.

    Attributes:
        points: (frames, points, 3) in body scales, with Y up and the floor at 0. NaN is missing.
        centres: (frames, 3), never missing.
        bones: Two indices of points and "left", "right" or "centre" for each.
        heading: The angle about Y, in radians, at which the body usually faces the viewer.
        is_figure: Whether the points are the landmarks. Any others float, and have no floor.
    """

    points: np.ndarray
    centres: np.ndarray
    bones: list[tuple[int, int, str]]
    heading: float
    is_figure: bool = True


def scene(motion: Motion, frames: slice) -> Scene:
    """Show the landmarks as a figure or, without enough of them, the points themselves."""
    shown = motion.with_samples(motion.positions[frames].detach().float().cpu())
    bones = [
        (LANDMARKS.index(parent), LANDMARKS.index(child), _side(parent))
        for parent, child in BONES
        if {parent, child} <= motion.landmarks.keys()
    ]
    if not bones:
        return _point_scene(motion, shown)
    points = shown.landmark_positions()
    if motion.up[1] < 0 and in_a_picture(motion.joints, points):
        points[..., 2] *= _PICTURE_DEPTH
    points = _on_the_floor(_upright(points, motion.up, motion.scale))

    across = points[:, _HIPS_AND_SHOULDERS["left"]] - points[:, _HIPS_AND_SHOULDERS["right"]]
    left = across.nansum((0, 1))
    centres = points[:, 0] if "pelvis" in motion.landmarks else points.nanmean(1)
    centres = fill(centres).nan_to_num()
    return Scene(points.numpy(), centres.numpy(), bones, heading=math.atan2(-left[2], left[0]))


def _point_scene(motion: Motion, shown: Motion) -> Scene:
    """Show the frames in `shown` of points that are not a body, about their mean height."""
    stride = math.ceil(len(motion.joints) / _MOST_POINTS)
    points = _upright(shown.positions[:, ::stride], likely_up(motion), motion.scale)
    if stride == 1 and motion.up[1] > 0 and (hands := find_hands(motion.joints)):
        knuckles = [finger[0] for finger in hands[0].fingers.values()]
        if (points[:, knuckles, 1] - points[:, hands[0].wrist, 1, None]).nanmean() < 0:
            points[..., 1:] *= -1  # A camera's y runs downwards.
    points[..., 1] += _EYE_LEVEL - points[..., 1].nanmean().nan_to_num()
    centres = fill(points.nanmean(1)).nan_to_num()
    bones = [(*link, "centre") for link in links_between(motion, stride)]
    return Scene(points.numpy(), centres.numpy(), bones, _widest_heading(points), is_figure=False)


def _widest_heading(points: torch.Tensor) -> float:
    """Return the angle about Y, within a right angle of Z, from which points look widest."""
    x, _, z = (points - points.nanmean(1, keepdim=True)).nan_to_num().unbind(-1)
    return -0.5 * math.atan2(2 * (x * z).sum(), (x * x - z * z).sum())


def curves(motion: Motion, frames: slice) -> tuple[str, tuple[str, ...], np.ndarray]:
    """Return a title, names and (frames, curves): limb angles, or what else the take has."""
    shown = motion.with_samples(motion.samples[frames].detach().cpu())
    if motion.channels:
        return "Channels", motion.channels, shown.values.numpy()
    angles = LimbAngles()(shown.landmark_positions())
    if not angles.isnan().all():
        return "Limb angles (°)", tuple(limb.replace("_", " ") for limb in LIMBS), angles.numpy()
    if len(hands := find_hands(motion.joints)) == 1:
        wrist, fingers = hands[0]
        tips = shown.positions[:, [finger[-1] for finger in fingers.values()]]
        reach = (tips - shown.positions[:, wrist, None]).norm(dim=-1)
        return "Tip to wrist", tuple(fingers), reach.numpy()
    heights = shown.positions @ shown.positions.new_tensor(likely_up(motion))
    return "Height", motion.joints, heights.numpy()


def _side(landmark: str) -> str:
    prefix = landmark.partition("_")[0]
    return prefix if prefix in ("left", "right") else "centre"


def _upright(points: torch.Tensor, up_axis: tuple[float, ...], scale: float) -> torch.Tensor:
    """Turn (frames, points, 3) so that Y is up, and give them in body scales."""
    up = torch.tensor(up_axis)
    horizontal = up.roll(1)
    axes = torch.stack([torch.linalg.cross(up, horizontal), up, horizontal], dim=1)
    return points @ axes / scale


def _on_the_floor(points: torch.Tensor) -> torch.Tensor:
    """Stand upright (frames, points, 3) just above 0."""
    lowest = points[..., 1].nan_to_num(math.inf).amin(1)
    points[..., 1] -= lowest[lowest < 1e30].median().nan_to_num() - 0.05
    return points
