"""A pose in a form that ignores where the body is, which way it faces and how big it is."""

import torch
from torch import Tensor
from torch.nn.functional import normalize

from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.angles import central_bone, limb_bones
from kineseg.nn.frames import body_frame


def upwards(landmarks: Tensor) -> Tensor:
    """Return the mean direction of trunk and shins in (frames, ..., 15, 3) landmarks, or 0."""
    # Shins stay upright when a person sits or bends, and thighs do not.
    shins = limb_bones(landmarks)[..., 1:4:2, :]
    return normalize(central_bone(landmarks).nansum(0) - shins.nansum((0, -2)), dim=-1)


def bone_directions(landmarks: Tensor, up: Tensor) -> Tensor:
    """Describe a pose by directions in the trunk's frame, whose axes are left, up and forward.

    Args:
        landmarks: (..., 15, 3) in the order of `LANDMARKS`, in any unit.
        up: (3,) or (..., 3) vertical of the world.

    Returns:
        (..., 11, 3) unit vectors: `up`, which gives the trunk's tilt, the neck, the shoulder line
        and the eight `LIMB_BONES`. One that needs a NaN landmark is NaN.
    """

    def span(start: str, end: str) -> Tensor:
        return landmarks[..., LANDMARKS.index(end), :] - landmarks[..., LANDMARKS.index(start), :]

    trunk = central_bone(landmarks)
    shoulders = span("right_shoulder", "left_shoulder")
    hips = span("right_hip", "left_hip")
    axes = body_frame(torch.where(hips.isnan(), shoulders, hips), trunk, unit_length=False)
    central = torch.stack([*axes, up.expand_as(trunk), span("neck", "head"), shoulders], dim=-2)
    vectors = torch.cat([central, limb_bones(landmarks)], dim=-2)

    # As (3, vectors, ...), sums over coordinates run along whole rows, several times faster.
    vectors = vectors.movedim((-1, -2), (0, 1)).contiguous()
    x, y, z = vectors * vectors.square().sum(0).clamp(min=1e-30).rsqrt()
    # The dot product of every other vector with the first three, which are the axes.
    products = (x[3:, None] * x[:3]).addcmul(y[3:, None], y[:3]).addcmul(z[3:, None], z[:3])
    return products.movedim((0, 1), (-2, -1))
