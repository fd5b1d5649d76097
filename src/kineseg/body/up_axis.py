"""Find which axis points away from the floor."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor
from torch.nn.functional import normalize

from kineseg.body.rig import sample_frames
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.angles import central_bone
from kineseg.nn.pose import upwards

# +Y comes first, so that it wins a tie.
_AXES = ((0, 1, 0), (0, 0, 1), (1, 0, 0), (0, -1, 0), (0, 0, -1), (-1, 0, 0))
_USUAL_AXES = _AXES[:2]
# An axis is a candidate if the body points along it for this share of the take.
_LEAST_SHARE = 0.1
# A floor that moves by this share of the scale counts as much as half the take's frames.
_FLOOR_DRIFT = 0.1
# On all fours, as shares of the scale: how far hands and legs reach below the trunk at least,
_LEAST_REACH = 0.18
# how far from one level they, or a floor and the origin, are at most,
_LEVEL = 0.15
# and how much farther a crawler goes along the trunk than along the true up axis.
_TRAVEL = 0.3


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
    directions = upwards(landmarks[None])  # Each frame as a recording of its own.
    seen = directions.any(-1)
    if not seen.any():
        return 0.0, 1.0, 0.0
    axes = landmarks.new_tensor(_AXES)
    votes = (directions[seen] @ axes.T).argmax(-1)
    shares = torch.bincount(votes, minlength=len(axes)) / len(votes)
    floors = (landmarks[seen] @ axes.T).nan_to_num(torch.inf).amin(1)
    drift = (floors.quantile(0.95, dim=0) - floors.quantile(0.05, dim=0)) / scale
    scores = shares - drift / (2 * _FLOOR_DRIFT)
    scores = scores.masked_fill(shares < _LEAST_SHARE, -torch.inf)
    best = int(scores.argmax())

    # On all fours has the shape of sitting with the arms held out, so it takes more to tell.
    back = _all_fours_axis(landmarks[seen], axes, scale)
    # Coordinates that are normalised to a box have a side at zero that is not a floor.
    is_boxed = not ((landmarks < 0) | (landmarks > 1)).any()
    if back is not None and not is_boxed:
        is_at_origin = floors.median(0).values.abs() < _LEVEL * scale
        travels = drift[best] > drift[back] + _TRAVEL
        is_on_floor = is_at_origin[back] and not is_at_origin[best]
        is_usual = _AXES[back] in _USUAL_AXES
        is_unheard_of = _AXES[best] not in (*_USUAL_AXES, (0, -1, 0))
        if is_on_floor or (is_usual and (travels or is_unheard_of)):
            best = back
    x, y, z = map(float, _AXES[best])
    return x, y, z


def shows_up_axis(motion: Motion) -> bool:
    """Whether a body has a trunk or a shin to go by, so that its `up` is more than a default."""
    sample = replace(motion, positions=sample_frames(motion.positions))
    return bool(upwards(sample.landmark_positions()[None]).any())


def _all_fours_axis(landmarks: Tensor, axes: Tensor, scale: float) -> int | None:
    """Return the index of an axis along which hands and legs mostly prop up a level trunk."""
    heights = dict(zip(LANDMARKS, (landmarks @ axes.T / scale).unbind(1), strict=True))
    hands = torch.minimum(heights["left_wrist"], heights["right_wrist"])
    legs = [heights[f"{side}_{part}"] for side in ("left", "right") for part in ("knee", "ankle")]
    lowest_leg = torch.stack(legs).amin(0)
    is_propped = (
        (heights["neck"] - hands > _LEAST_REACH)
        & (heights["pelvis"] - lowest_leg > _LEAST_REACH)
        & ((hands - lowest_leg).abs() < _LEVEL)
        & ((heights["neck"] - heights["pelvis"]).abs() < 1.5 * _LEVEL)
    )
    share, axis = is_propped.float().mean(0).max(0)
    return int(axis) if share > 0.5 else None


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
