"""Turn what a reader found into a recording that segmenters can use."""

import math
from dataclasses import replace

import torch
from torch import Tensor

from kineseg.body.gaps import bridge_gaps
from kineseg.body.landmarks import LandmarkMapping, find_landmarks
from kineseg.body.rig import median_length, sample_frames
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.angles import central_bone, limb_bones
from kineseg.nn.pose import upwards

# Usual share of leg plus trunk: the trunk, then the bones in the order of `limb_bones`.
_PROPORTIONS = (0.38, *(0.31,) * 4, *(0.21, 0.18) * 2)
# Frame 0 is a calibration pose if joints then jump this share of the scale, and this many times
# as far as they typically do in the next steps.
_CALIBRATION_JUMP, _CALIBRATION_RATIO = 0.03, 4.0


def prepare(motion: Motion, landmarks: LandmarkMapping | None = None) -> Motion:
    """Bridge gaps, and find the landmarks, up axis, scale and calibration pose.

    `kineseg.load` does this. Call it on a `Motion` that you have built from arrays.
    """
    motion = bridge_gaps(motion)
    if not motion.joints:
        return motion
    motion = replace(motion, landmarks=find_landmarks(motion, landmarks or {}))
    sample = replace(motion, positions=sample_frames(motion.positions).detach())
    points = sample.landmark_positions()
    bones = torch.cat([central_bone(points)[:, None], limb_bones(points)], dim=1)
    scale = _scale(bones, sample.positions)
    calibrated = _starts_with_calibration(motion.positions, scale)
    notes = list(motion.notes)
    if calibrated:
        notes.append("Frame 0 holds a calibration pose and is not analysed.")
    if absent := [name for name in LANDMARKS if name not in motion.landmarks]:
        listed = ", ".join(absent) if motion.landmarks else "any landmark"
        notes.append(f"No joint found for {listed}; name joints with +landmarks.left_knee=JOINT.")
    return replace(
        motion,
        up=_nearest_axis(upwards(points).tolist()),
        scale=scale,
        calibration_frames=int(calibrated),
        notes=tuple(notes),
    )


def _nearest_axis(direction: list[float]) -> tuple[float, float, float]:
    """Return the signed axis nearest a direction; +Y for a zero vector."""
    axis = max((1, 0, 2), key=lambda index: abs(direction[index]))
    x, y, z = (math.copysign(1, direction[axis]) if index == axis else 0.0 for index in range(3))
    return x, y, z


def _scale(bones: Tensor, positions: Tensor) -> float:
    lengths = zip(map(median_length, bones.unbind(1)), _PROPORTIONS, strict=True)
    known = [(length, share) for length, share in lengths if length > 0]
    if known := known[:5] if len(known) == len(_PROPORTIONS) else known:
        return sum(length for length, _ in known) / sum(share for _, share in known)
    # With no bones to go by: a person's joints lie about a third of the scale from their centre.
    spread = 3 * median_length(positions - positions.nanmean(1, keepdim=True))
    return spread if spread > 0 else 1.0


def _starts_with_calibration(positions: Tensor, scale: float) -> bool:
    steps = positions[:12].diff(dim=0).norm(dim=-1).nanmean(1)
    if len(steps) < 2:
        return False
    return bool(
        steps[0] > (_CALIBRATION_RATIO * steps[1:].median()).clamp(_CALIBRATION_JUMP * scale)
    )
