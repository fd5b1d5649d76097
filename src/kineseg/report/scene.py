"""What pictures show of a recording: its points on a floor, and its curves."""

import math
from typing import NamedTuple

import numpy as np
import torch

from kineseg.body.up_axis import in_a_picture
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS, LIMBS
from kineseg.nn.angles import LimbAngles
from kineseg.signal.interpolation import fill

_TRUNK = [("pelvis", "neck"), ("neck", "head")]
_MOST_POINTS = 60
# One camera's guess at depth is several times too deep to look at.
_PICTURE_DEPTH = 0.25


class Scene(NamedTuple):
    """Attributes:
    points: (frames, points, 3) in body scales, with Y up and the floor at 0. NaN is missing.
    centres: (frames, 3), never missing.
    bones: Two points and "left", "right" or "centre" for each.
    heading: The angle about Y at which the body usually faces the viewer.
    """

    points: np.ndarray
    centres: np.ndarray
    bones: list[tuple[int, int, str]]
    heading: float


def scene(motion: Motion, frames: slice) -> Scene:
    """Show the landmarks as a figure or, without enough of them, the points themselves."""
    shown = motion.with_samples(motion.positions[frames].detach().float().cpu())
    pairs = [(*pair, "centre") for pair in _TRUNK]
    for limb, (root, middle, end) in LIMBS.items():
        side, kind = limb.split("_")
        pairs += [
            ("neck" if kind == "arm" else "pelvis", root, "centre"),
            (root, middle, side),
            (middle, end, side),
        ]
    bones = [
        (LANDMARKS.index(a), LANDMARKS.index(b), side)
        for a, b, side in pairs
        if {a, b} <= motion.landmarks.keys()
    ]
    stride = math.ceil(len(motion.joints) / _MOST_POINTS)
    points = shown.landmark_positions() if bones else shown.positions[:, ::stride]
    if bones and motion.up[1] < 0 and in_a_picture(motion.joints, points):
        points[..., 2] *= _PICTURE_DEPTH
    up = torch.tensor(motion.up)
    axes = torch.stack([torch.linalg.cross(up, up.roll(1)), up, up.roll(1)], dim=1)
    points = points @ axes / motion.scale
    lowest = points[..., 1].nan_to_num(math.inf).amin(1)
    points[..., 1] -= lowest[lowest < 1e30].median().nan_to_num() - 0.05
    left = (points[:, [6, 12]] - points[:, [3, 9]]).nansum((0, 1)) if bones else torch.ones(3)
    centres = fill(
        points[:, 0] if "pelvis" in motion.landmarks and bones else points.nanmean(1)
    ).nan_to_num()
    return Scene(points.numpy(), centres.numpy(), bones, math.atan2(-left[2], left[0]))


def curves(motion: Motion, frames: slice) -> tuple[str, tuple[str, ...], np.ndarray]:
    """Return a title, names and (frames, curves): limb angles, or else channels or heights."""
    shown = motion.with_samples(motion.samples[frames].detach().cpu())
    if motion.channels:
        return "Channels", motion.channels, shown.values.numpy()
    if not (angles := LimbAngles()(shown.landmark_positions())).isnan().all():
        return "Limb angles (°)", tuple(limb.replace("_", " ") for limb in LIMBS), angles.numpy()
    return (
        "Height",
        motion.joints,
        (shown.positions @ shown.positions.new_tensor(motion.up)).numpy(),
    )
