"""The joint angles that people report for a movement."""

import torch
from torch import Tensor

from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS

_TRUNK_DOWN = ("neck", "pelvis")
_LIMB_JOINTS = {
    "hip": (_TRUNK_DOWN, ("{}_hip", "{}_knee")),
    "knee": (("{}_hip", "{}_knee"), ("{}_knee", "{}_ankle")),
    "shoulder": (_TRUNK_DOWN, ("{}_shoulder", "{}_elbow")),
    "elbow": (("{}_shoulder", "{}_elbow"), ("{}_elbow", "{}_wrist")),
}
# Each angle is between two bones, each from one landmark to another. The trunk has only one, and
# is measured against the vertical.
_BONES = {
    f"{side}_{joint}": [(start.format(side), end.format(side)) for start, end in bones]
    for joint, bones in _LIMB_JOINTS.items()
    for side in ("left", "right")
} | {"trunk": [("pelvis", "neck")]}

#: The order of the angles in `joint_angles`, and in tables.
JOINT_ANGLES = tuple(_BONES)


def has_joint_angles(motion: Motion) -> bool:
    """Whether a recording has the landmarks for at least one of `JOINT_ANGLES`."""
    return any(
        all(landmark in motion.landmarks for bone in bones for landmark in bone)
        for bones in _BONES.values()
    )


def joint_angles(motion: Motion) -> Tensor:
    """Measure a body's hips, knees, shoulders, elbows and trunk.

    Hips and shoulders are 0 when the limb hangs along the trunk, knees and elbows when straight,
    and the trunk when upright. The angles have no sign: flexion, extension and abduction all add.

    Args:
        motion: A recording of joint positions.

    Returns:
        (frames, 9) degrees from 0 to 180, in the order of `JOINT_ANGLES`, on the recording's
        device. NaN where a landmark is missing, or a bone has no length.
    """
    # With frames last, and without `angle_between`'s care for gradients, this is much faster.
    landmarks = motion.landmark_positions().detach().permute(1, 2, 0).contiguous()
    pairs = [bone for bones in _BONES.values() for bone in bones]
    starts = [LANDMARKS.index(start) for start, _ in pairs]
    ends = [LANDMARKS.index(end) for _, end in pairs]
    bones = (landmarks[ends] - landmarks[starts]) / motion.scale
    vertical = bones.new_tensor(motion.up)[None, :, None].expand(1, 3, motion.frames)
    first, second = torch.cat([bones, vertical]).unflatten(0, (-1, 2)).unbind(1)
    sine = torch.linalg.cross(first, second, dim=1).square().sum(1).sqrt()
    cosine = (first * second).sum(1)
    has_length = sine + cosine.abs() > 0
    return torch.atan2(sine, cosine).rad2deg().where(has_length, torch.nan).T


def curve_names(motion: Motion) -> tuple[str, ...]:
    """Return the names of `curve_values`: `JOINT_ANGLES`, or else the channels or points."""
    return JOINT_ANGLES if has_joint_angles(motion) else motion.channels or motion.joints


def curve_values(motion: Motion) -> Tensor:
    """Return (frames, curves): `joint_angles`, or else plain channels or points' heights."""
    if has_joint_angles(motion):
        return joint_angles(motion)
    if motion.channels:
        return motion.values.detach()
    return motion.positions.detach() @ motion.positions.new_tensor(motion.up)


def named_curves(motion: Motion) -> dict[str, Tensor]:
    """Return the (frames,) columns of `curve_values` by name, less any that is never known."""
    curves = zip(curve_names(motion), curve_values(motion).T, strict=True)
    return {name: curve for name, curve in curves if curve.isfinite().any()}
