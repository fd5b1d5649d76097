"""Clean joint angles and constant bone lengths from a noisy recording."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
    """Attributes:
    angles: (frames,) degrees by name, for the limbs that the body has.
    bone_lengths: In the recording's units.
    motion: The 15 landmarks that those give.
    """

    angles: dict[str, Tensor]
    bone_lengths: dict[str, float]
    motion: Motion


def filter_bodies(
    motions: Sequence[Motion], limb_filter: LimbFilter | None = None
) -> list[FilteredBody]:
    """Run the four-pass filter on recordings together. Each needs a pelvis, a neck and a limb."""
    if not motions:
        return []
    trunks = [Trunk(motion) for motion in motions]
    points = pad_sequence([trunk.limbs for trunk in trunks], batch_first=True)
    rates, frames = points.new_tensor([[m.fps, m.frames] for m in motions]).T
    states = (limb_filter or LimbFilter()).to(points.device)(points, rates, frames)
    return [
        trunk.body(own[: trunk.motion.frames]) for trunk, own in zip(trunks, states, strict=True)
    ]


class Trunk:
    """The root of the kinematic chains: smoothed, since the model has no state for it."""

    def __init__(self, motion: Motion) -> None:
        has = set(motion.landmarks).issuperset
        pair = next((p for p in ("hip", "shoulder") if has({f"left_{p}", f"right_{p}"})), None)
        if not (pair and has({"pelvis", "neck"}) and any(has(own) for own in LIMBS.values())):
            raise KinesegError(
                "the limb filter needs a trunk and a whole limb: name them with +landmarks"
            )
        self.motion = motion
        raw = without_calibration(motion, motion.landmark_positions()) / motion.scale
        smooth = resample(fill(raw), motion.fps, motion.fps, _TRUNK_SMOOTHING_S)
        named = dict(zip(LANDMARKS, smooth.unbind(1), strict=True))
        girdle = named[f"left_{pair}"] - named[f"right_{pair}"]
        left, up, forward = body_frame(girdle, named["neck"] - named["pelvis"], keep="left")
        axes = []
        for side, kind in _SIDES_AND_KINDS:
            out = left if side == "left" else -left
            axes.append(
                torch.stack([out, up, forward] if kind == "arm" else [-up, out, -forward], -1)
            )
        self.centre, self.axes = smooth[:, :3], torch.stack(axes, dim=1)
        # Many rigs put the pelvis above the hips, and the model's pelvic bones run sideways.
        seat = (named["left_hip"] + named["right_hip"]) / 2 if pair == "hip" else named["pelvis"]
        roots = [named["neck"] if kind == "arm" else seat for _, kind in _SIDES_AND_KINDS]
        self.roots = torch.stack(roots, dim=1)[:, :, None]
        self.limbs = (raw[:, 3:].unflatten(1, (len(LIMBS), 3)) - self.roots) @ self.axes

    def body(self, states: Tensor) -> FilteredBody:
        limbs = limb_points(states).unflatten(-1, (3, 3)) @ self.axes.mT + self.roots
        positions = torch.cat([self.centre, limbs.flatten(1, 2)], dim=1) * self.motion.scale
        angles: dict[str, Tensor] = {}
        lengths: dict[str, float] = {}
        for (side, kind), own in zip(_SIDES_AND_KINDS, states.unbind(1), strict=True):
            if own.isfinite().all():
                named = zip(_ANGLES[kind], own[:, :6].rad2deg().T, strict=True)
                angles |= {f"{side}_{name}": series for name, series in named if name}
                sizes = zip(_BONES[kind], (own[0, 6:] * self.motion.scale).tolist(), strict=True)
                lengths |= {f"{side}_{name}": size for name, size in sizes}
        present = positions[0, :, 0].isfinite().tolist()
        landmarks = {name: {name: 1.0} for name, has in zip(LANDMARKS, present, strict=True) if has}
        motion = replace(
            self.motion,
            positions=positions,
            joints=LANDMARKS,
            parents=(),
            landmarks=landmarks,
            gaps=(),
            animation=None,
        )
        return FilteredBody(angles, lengths, motion)
