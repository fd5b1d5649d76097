"""A pose in a form that ignores where the body is, which way it faces and how big it is."""

import torch
from torch import Tensor
from torch.nn.functional import normalize

from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.angles import central_bone, limb_bones


def upwards(landmarks: Tensor) -> Tensor:
    """Return the mean direction of trunk and shins in (frames, 15, 3) landmarks; 0 without them."""
    # Shins stay upright when a person sits or bends, and thighs do not.
    shins = limb_bones(landmarks)[:, 1:4:2]
    return normalize(central_bone(landmarks).nansum(0) - shins.nansum((0, 1)), dim=0)


def bone_directions(landmarks: Tensor, up: Tensor) -> Tensor:
    """Map (..., 15, 3) landmarks to (..., 11, 3) unit vectors in the trunk's own frame.

    They are `up` (which gives the trunk's tilt), the neck, the shoulder line and the eight limb
    bones. One that needs a NaN landmark is NaN.
    """

    def span(start: str, end: str) -> Tensor:
        return landmarks[..., LANDMARKS.index(end), :] - landmarks[..., LANDMARKS.index(start), :]

    trunk = normalize(central_bone(landmarks), dim=-1)
    shoulders, hips = span("right_shoulder", "left_shoulder"), span("right_hip", "left_hip")
    left = torch.where(hips.isnan(), shoulders, hips)
    forwards = normalize(torch.linalg.cross(left, trunk), dim=-1)
    axes = torch.stack([torch.linalg.cross(trunk, forwards), trunk, forwards], dim=-1)
    central = torch.stack([up.expand_as(trunk), span("neck", "head"), shoulders], dim=-2)
    return normalize(torch.cat([central, limb_bones(landmarks)], dim=-2), dim=-1) @ axes
