"""Limb angles (ARMA paper, §3.1)."""

import torch
from torch import Tensor, nn

from kineseg.nn.anatomy import LANDMARKS, LIMBS

__all__ = ["LimbAngles", "angle_between"]


def angle_between(a: Tensor, b: Tensor) -> Tensor:
    """Measure the angle between vectors (Eq. 4).

    The arctangent form stays exact, with finite gradients, where the paper's arccosine does not:
    at 0 and π.

    Args:
        a: (..., 3) vectors of any length.
        b: The same; it broadcasts with `a`.

    Returns:
        (...) radians, from 0 to π. A zero vector gives 0, and NaN gives NaN.
    """
    pair = torch.stack(torch.broadcast_tensors(a, b))
    # NaN is put back last: carried through, it would reach the gradients of the other angles.
    known = pair.isfinite().all(-1).all(0)
    pair = pair.where(known[..., None], 0)
    lengths = pair.norm(dim=-1, keepdim=True)
    a, b = pair / lengths.where(lengths > 0, 1)
    sine = torch.linalg.cross(a, b).norm(dim=-1)
    cosine = (a * b).sum(-1)
    angle = torch.atan2(sine, torch.where((sine == 0) & (cosine == 0), 1.0, cosine))
    return angle.where(known, torch.nan)


class LimbAngles(nn.Module):
    """Angles between the limbs and the central bone, from pelvis to neck.

    A limb that hangs straight down is near 180°; one with a NaN landmark is NaN.

    Args:
        degrees: False gives radians.
    """

    def __init__(self, degrees: bool = True) -> None:
        super().__init__()
        self.degrees = degrees

    def forward(self, landmarks: Tensor) -> Tensor:
        """Give each limb the mean angle of its two bones: θa to θd of Table 3.

        Args:
            landmarks: (..., 15, 3) in the order of `LANDMARKS`, in any unit.

        Returns:
            (..., 4) degrees or radians, in the order of `LIMBS`.
        """
        return self.bone_angles(landmarks).unflatten(-1, (len(LIMBS), 2)).mean(-1)

    def bone_angles(self, landmarks: Tensor) -> Tensor:
        """Give each limb bone its angle: θ1 to θ8 of Table 2.

        Args:
            landmarks: (..., 15, 3) in the order of `LANDMARKS`, in any unit.

        Returns:
            (..., 8) degrees or radians: for each of `LIMBS` its upper bone, then its lower.
        """
        if landmarks.shape[-2:] != (len(LANDMARKS), 3):
            raise ValueError(f"landmarks must have shape (..., 15, 3), got {landmarks.shape}")
        angles = angle_between(limb_bones(landmarks), central_bone(landmarks)[..., None, :])
        return angles.rad2deg() if self.degrees else angles


def central_bone(landmarks: Tensor) -> Tensor:
    """Map (..., 15, 3) landmarks to the (..., 3) vector from pelvis to neck."""
    return landmarks[..., LANDMARKS.index("neck"), :] - landmarks[..., LANDMARKS.index("pelvis"), :]


def limb_bones(landmarks: Tensor) -> Tensor:
    """Map (..., 15, 3) landmarks to the (..., 8, 3) limb bones, which point away from the trunk."""
    limbs = landmarks[..., -3 * len(LIMBS) :, :].unflatten(-2, (len(LIMBS), 3))
    return limbs.diff(dim=-2).flatten(-3, -2)
