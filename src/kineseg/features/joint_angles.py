"""The joint angles that people report for a movement."""

import torch
from torch import Tensor

from kineseg.features.batch import MotionBatch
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

#: The order of the angles in `curve_values`, and in tables.
JOINT_ANGLES = tuple(_BONES)


def has_joint_angles(motion: Motion) -> bool:
    """Whether a recording has the landmarks for at least one of `JOINT_ANGLES`."""
    return any(
        all(landmark in motion.landmarks for bone in bones for landmark in bone)
        for bones in _BONES.values()
    )


def _joint_angles(batch: MotionBatch) -> Tensor:
    """Measure a body's hips, knees, shoulders, elbows and trunk.

    Hips and shoulders are 0 when the limb hangs along the trunk, knees and elbows when straight,
    and the trunk when upright. The angles have no sign: flexion, extension and abduction all add.

    Args:
        batch: Recordings of joint positions.

    Returns:
        (frames, batch, 9) degrees from 0 to 180, in the order of `JOINT_ANGLES`, on the batch's
        device. NaN where a landmark is missing, or a bone has no length.
    """
    # With frames last, and without `angle_between`'s care for gradients, this is much faster.
    landmarks = batch.landmarks(LANDMARKS).detach().permute(3, 2, 1, 0).contiguous()
    pairs = [bone for bones in _BONES.values() for bone in bones]
    starts = [LANDMARKS.index(start) for start, _ in pairs]
    ends = [LANDMARKS.index(end) for _, end in pairs]
    bones = (landmarks[:, ends] - landmarks[:, starts]) / batch.scales[:, 0]
    vertical = batch.ups.T[:, None, :, None].expand_as(bones[:, :1])
    first, second = torch.cat([bones, vertical], dim=1).unflatten(1, (-1, 2)).unbind(2)
    sine = torch.linalg.cross(first, second, dim=0).square().sum(0).sqrt()
    cosine = (first * second).sum(0)
    has_length = sine + cosine.abs() > 0
    return torch.atan2(sine, cosine).rad2deg().where(has_length, torch.nan).permute(2, 1, 0)


def curve_names(motion: Motion) -> tuple[str, ...]:
    """Return the names of `curve_values`: `JOINT_ANGLES`, or else the channels or points."""
    return JOINT_ANGLES if has_joint_angles(motion) else motion.channels or motion.joints


def curve_values(batch: MotionBatch) -> Tensor:
    """Return (frames, batch, curves): joint angles, or else plain channels or points' heights."""
    if has_joint_angles(batch.like):
        return _joint_angles(batch)
    if batch.like.channels:
        return batch.samples.detach()
    return (batch.samples.detach() * batch.ups[:, None]).sum(3)
