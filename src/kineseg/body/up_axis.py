"""Find which axis points away from the floor."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import normalize

from kineseg.nn.angles import central_bone, limb_bones

# +Y comes first, so that it wins a tie.
_AXES = ((0, 1, 0), (0, 0, 1), (1, 0, 0), (0, -1, 0), (0, 0, -1), (-1, 0, 0))
# An axis is a candidate if the body points along it for this share of the take.
_LEAST_SHARE = 0.1
# A floor that moves by this share of the scale counts as much as half the take's frames.
_FLOOR_DRIFT = 0.1


def up_axis(landmarks: Tensor, scale: float) -> tuple[float, float, float]:
    """Choose the signed coordinate axis that points away from the floor.

    A body that both stands and lies points along two axes. Only along the true one does its
    lowest point stay at one level.

    Args:
        landmarks: (frames, 15, 3), NaN for any not found.
        scale: The body's size, in the same units.

    Returns:
        A unit vector; +Y if there are neither trunk nor shins to go by.
    """
    # Shins stay upright when a person sits or bends, and thighs do not.
    shins = limb_bones(landmarks)[:, 1:4:2]
    upwards = normalize(central_bone(landmarks).nan_to_num() - shins.nansum(1), dim=-1)
    seen = upwards.any(-1)
    if not seen.any():
        return 0.0, 1.0, 0.0
    axes = landmarks.new_tensor(_AXES)
    votes = (upwards[seen] @ axes.T).argmax(-1)
    shares = torch.bincount(votes, minlength=len(axes)) / len(votes)
    floors = (landmarks[seen] @ axes.T).nan_to_num(torch.inf).amin(1)
    drift = (floors.quantile(0.95, dim=0) - floors.quantile(0.05, dim=0)) / scale
    scores = shares - drift / (2 * _FLOOR_DRIFT)
    scores = scores.masked_fill(shares < _LEAST_SHARE, -torch.inf)
    x, y, z = map(float, _AXES[int(scores.argmax())])
    return x, y, z


def in_a_picture(joints: Sequence[str], landmarks: Tensor) -> bool:
    """Whether a face is tracked in normalised image coordinates, where y runs downwards.

    One camera's guess at depth is too rough for `up_axis`.

    Args:
        joints: The recording's joint names.
        landmarks: (frames, 15, 3), NaN for any not found.
    """
    # The hips are in the picture or just below it, at a depth of 0.
    pelvis = landmarks[:, 0].nanmedian(0).values
    offset = pelvis - landmarks.new_tensor([0.5, 0.75, 0])
    inside = (offset.abs() < landmarks.new_tensor([0.5, 0.75, 0.1])).all()
    rise = normalize(central_bone(landmarks), dim=-1)[:, 1].nanmedian()
    has_nose = any(name.lower().endswith("nose") for name in joints)
    return bool(has_nose and inside and rise < -0.1)
