"""Measure a body's size."""

import torch
from torch import Tensor

from kineseg.body.rig import median_length
from kineseg.nn.angles import central_bone, limb_bones

# Usual share of leg plus trunk: the trunk, then the bones in the order of `limb_bones`.
_PROPORTIONS = (0.38, 0.31, 0.31, 0.31, 0.31, 0.21, 0.18, 0.21, 0.18)


def body_scale(landmarks: Tensor, positions: Tensor) -> float:
    """Estimate the length of leg plus trunk from whatever bones there are.

    Args:
        landmarks: (frames, 15, 3), NaN for any not found.
        positions: (frames, joints, 3), used only if the landmarks give no bone.

    Returns:
        A positive length, in the units of the input.
    """
    vectors = torch.cat([central_bone(landmarks)[:, None], limb_bones(landmarks)], dim=1)
    lengths = [median_length(bone) for bone in vectors.unbind(1)]
    bones = list(zip(lengths, _PROPORTIONS, strict=True))
    trunk_and_legs = bones[:5]
    if all(length > 0 for length, _ in trunk_and_legs):
        bones = trunk_and_legs
    if known := [(length, share) for length, share in bones if length > 0]:
        return sum(length for length, _ in known) / sum(share for _, share in known)
    # With no bones to go by: a person's joints lie about a third of the scale from their centre.
    spread = 3 * median_length(positions - positions.nanmean(1, keepdim=True))
    return spread if spread > 0 else 1.0
