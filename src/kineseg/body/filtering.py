"""Clean joint angles and constant bone lengths from a noisy recording."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from kineseg.body.calibration import without_calibration
from kineseg.errors import KinesegError
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS, LIMBS
from kineseg.nn.frames import body_frame
from kineseg.nn.limb_model import limb_points
from kineseg.nn.ukf import LimbFilter
from kineseg.signal.interpolation import fill
from kineseg.signal.resampling import resample

__all__ = ["FilteredBody", "filter_bodies"]

_TRUNK_SMOOTHING_S = 0.04
# Names for `limb_model.ANGLES`. A leg's girdle is fixed, so its two angles have none.
_ANGLES = {
    "arm": (
        "scapula_up",
        "scapula_forward",
        "shoulder_up",
        "shoulder_forward",
        "shoulder_twist",
        "elbow",
    ),
    "leg": ("", "", "hip_out", "hip_back", "hip_twist", "knee"),
}
_BONES = {"arm": ("clavicle", "humerus", "radius"), "leg": ("pelvis", "femur", "tibia")}
_SIDES_AND_KINDS = [name.split("_") for name in LIMBS]


@dataclass(frozen=True, eq=False)
class FilteredBody:
    """A recording as the limb filter explains it.

    Attributes:
        angles: (frames,) degrees by name, such as "left_elbow", for the limbs that the body has.
        bone_lengths: By name, such as "left_femur", in the recording's units.
        motion: The 15 landmarks that those give, at the recording's rate and in its units.
    """

    angles: dict[str, Tensor]
    bone_lengths: dict[str, float]
    motion: Motion


def filter_bodies(
    motions: Sequence[Motion], limb_filter: LimbFilter | None = None
) -> list[FilteredBody]:
    """Fit limbs of constant length to recordings, by the four-pass unscented Kalman filter.

    Args:
        motions: Recordings on one device, of any rates and lengths. They run as one batch.
        limb_filter: For other noise levels than `LimbFilter`'s defaults.

    Returns:
        One result for each recording, in order.

    Raises:
        KinesegError: If one lacks a pelvis, a neck, both hips or both shoulders, or a whole limb.
    """
    if not motions:
        return []
    trunks = [Trunk(motion) for motion in motions]
    points = pad_sequence([trunk.limbs for trunk in trunks], batch_first=True)
    rates, frames = points.new_tensor([[m.fps, m.frames] for m in motions]).T
    states = (limb_filter or LimbFilter()).to(points.device)(points, rates, frames)
    return [trunk.body(states[row, : trunk.motion.frames]) for row, trunk in enumerate(trunks)]


class Trunk:
    """The root of the kinematic chains: smoothed, since the model has no state for it.

    Attributes:
        centre: (frames, 3, 3) pelvis, neck and head. All lengths are in body scales.
        roots: (frames, 4, 1, 3) point from which each of `LIMBS` starts.
        axes: (frames, 4, 3, 3) axes of each limb as columns, as `limb_model` defines them.
        limbs: (frames, 4, 3, 3) unsmoothed joints in those frames: the input of `LimbFilter`.
    """

    def __init__(self, motion: Motion) -> None:
        has = set(motion.landmarks).issuperset
        girdle = next((g for g in ("hip", "shoulder") if has({f"left_{g}", f"right_{g}"})), None)
        if not (girdle and has({"pelvis", "neck"}) and any(map(has, LIMBS.values()))):
            raise KinesegError(
                "the limb filter needs a trunk and a whole limb: name them with +landmarks"
            )
        self.motion = motion
        raw = without_calibration(motion, motion.landmark_positions()) / motion.scale
        smooth = resample(fill(raw), motion.fps, motion.fps, _TRUNK_SMOOTHING_S)
        self.centre = smooth[:, :3]

        named = dict(zip(LANDMARKS, smooth.unbind(1), strict=True))
        across = named[f"left_{girdle}"] - named[f"right_{girdle}"]
        left, up, forward = body_frame(across, named["neck"] - named["pelvis"], keep="left")
        # In left-handed axes, the cross product points backwards.
        forward = forward * (motion.handedness or 1)
        # Many rigs put the pelvis above the hips, and the model's pelvic bones run sideways.
        seat = (named["left_hip"] + named["right_hip"]) / 2 if girdle == "hip" else named["pelvis"]
        axes = []
        roots = []
        for side, kind in _SIDES_AND_KINDS:
            out = left if side == "left" else -left
            columns = [out, up, forward] if kind == "arm" else [-up, out, -forward]
            axes.append(torch.stack(columns, dim=-1))
            roots.append(named["neck"] if kind == "arm" else seat)
        self.axes = torch.stack(axes, dim=1)
        self.roots = torch.stack(roots, dim=1)[:, :, None]
        self.limbs = (raw[:, 3:].unflatten(1, (len(LIMBS), 3)) - self.roots) @ self.axes

    def body(self, states: Tensor) -> FilteredBody:
        """Put the (frames, 4, 9) states of `LimbFilter` back on the trunk, and name them."""
        angles: dict[str, Tensor] = {}
        lengths: dict[str, float] = {}
        for (side, kind), limb in zip(_SIDES_AND_KINDS, states.unbind(1), strict=True):
            if limb.isfinite().all():
                degrees = zip(_ANGLES[kind], limb[:, :6].rad2deg().T, strict=True)
                angles |= {f"{side}_{name}": series for name, series in degrees if name}
                sizes = zip(_BONES[kind], (limb[0, 6:] * self.motion.scale).tolist(), strict=True)
                lengths |= {f"{side}_{name}": size for name, size in sizes}

        limbs = limb_points(states).unflatten(-1, (3, 3)) @ self.axes.mT + self.roots
        positions = torch.cat([self.centre, limbs.flatten(1, 2)], dim=1) * self.motion.scale
        present = compress(LANDMARKS, positions[0, :, 0].isfinite().tolist())
        motion = replace(
            self.motion,
            positions=positions,
            joints=LANDMARKS,
            parents=(),
            landmarks={name: {name: 1.0} for name in present},
            gaps=(),
            bridged=None,
            animation=None,
        )
        return FilteredBody(angles, lengths, motion)
