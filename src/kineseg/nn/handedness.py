"""Tell left-handed axes, such as Unity's, from right-handed ones by the way that joints bend."""

import torch
from torch import Tensor
from torch.nn.functional import normalize

from kineseg.nn.anatomy import GIRDLES, LANDMARKS, LIMBS
from kineseg.nn.angles import limb_bones
from kineseg.nn.frames import body_frame

# The mean sine of knee and elbow flexion within which limbs are too straight to tell.
_STRAIGHT = 0.1


def landmark_handedness(landmarks: Tensor, up: Tensor) -> int:
    """Return the `bone_handedness` of (frames, 15, 3) landmarks, whose vertical is (3,) `up`."""
    rights, lefts = (
        landmarks[:, [LANDMARKS.index(girdle[side]) for girdle in GIRDLES]] for side in (0, 1)
    )
    heading = body_frame((lefts - rights).nansum(1), up)
    return bone_handedness(limb_bones(landmarks), heading.left)


def bone_handedness(bones: Tensor, left: Tensor) -> int:
    """Knees fold backwards and elbows forwards, so a cross product shows the axes' handedness.

    Args:
        bones: (frames, 8, 3) in the order of `LIMB_BONES`, of any length. NaN is missing.
        left: (frames, 3) or (3,) unit direction of the body's left.

    Returns:
        1 for right-handed axes, -1 for left-handed ones, and 0 if the limbs do not show which.
    """
    upper, lower = normalize(bones, dim=-1).unflatten(1, (len(LIMBS), 2)).unbind(2)
    bend = (torch.linalg.cross(upper, lower) * left[..., None, :]).sum(-1)
    signs = bend.new_tensor([1 if limb.endswith("leg") else -1 for limb in LIMBS])
    flexion = float((bend * signs).nanmean())
    return (flexion > _STRAIGHT) - (flexion < -_STRAIGHT)
