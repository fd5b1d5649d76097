"""Markers and their kinematic time series: the Laban paper's §4.1 and Table 4 (a) and (b)."""

from typing import NamedTuple

import torch
from torch import Tensor

from kineseg.nn.anatomy import LANDMARKS, LIMBS
from kineseg.nn.differences import Neighbours
from kineseg.nn.frames import body_frame

#: Each marker's weights on the landmarks. The sternum is a quarter of the way down the trunk.
MARKERS: dict[str, dict[str, float]] = {
    "sternum": {"neck": 0.75, "pelvis": 0.25},
    **{name: {name: 1.0} for name in LANDMARKS if name != "neck"},
    **{f"{limb}_centroid": dict.fromkeys(parts, 1 / 3) for limb, parts in LIMBS.items()},
}
DIRECTIONS = ("out", "up", "forward")
#: The series that do not depend on where a span starts or ends.
FRAME_SERIES = (
    *(f"displacement_{direction}" for direction in DIRECTIONS),
    "velocity",
    "acceleration",
    "zero_crossing",
    "distance_from_sternum",
    "distance_from_shoulder",
    "curvature",
    "torsion",
    *(f"acceleration_{direction}" for direction in DIRECTIONS),
    *(f"place_{direction}" for direction in DIRECTIONS),
)
_WEIGHTS = [[marker.get(name, 0.0) for name in LANDMARKS] for marker in MARKERS.values()]
_SIDES = [name.startswith("left") - name.startswith("right") for name in MARKERS]
_LEFT = list(MARKERS).index("left_shoulder")
_RIGHT = list(MARKERS).index("right_shoulder")
# In body scales and seconds. Far below these, a path's direction and plane are ill-defined.
_REST_SPEED = 0.1
_REST_ACCELERATION = 1.0


class MarkerTracks(NamedTuple):
    """All `MARKERS` through time, in units of body scales and seconds.

    Attributes:
        places: (..., frames, markers, 3) about the sternum; the sternum's own are in the world.
        series: (..., frames, markers, 16), in the order of `FRAME_SERIES`.
    """

    places: Tensor
    series: Tensor


def marker_tracks(
    landmarks: Tensor, up: Tensor, rate: float, frames: Tensor | None = None
) -> MarkerTracks:
    """Follow all `MARKERS` in the heading frame, about the sternum.

    The sternum itself would then never move, so its series are those of its path through the world.
    Displacements, and accelerations by direction, are through the world too, along the body's axes.

    Args:
        landmarks: (..., frames, 15, 3) in body scales. The shoulders give the heading.
        up: (..., 3) unit vertical.
        rate: The frame rate in Hz.
        frames: (...) lengths, if the batch is padded.

    Returns:
        The tracks. A marker that needs a NaN landmark is NaN.
    """
    known = ~landmarks.isnan().any(-1, keepdim=True)
    weights = torch.tensor(_WEIGHTS, dtype=landmarks.dtype).to(landmarks.device)
    sides = torch.tensor(_SIDES, dtype=landmarks.dtype).to(landmarks.device)
    world = weights @ landmarks.where(known, 0)
    absent = weights @ (~known).to(weights.dtype) > 0
    neighbours = Neighbours(world, frames)

    def derivative(series: Tensor) -> Tensor:
        return neighbours.derivative(series, rate)

    def mirrored(vectors: Tensor) -> list[Tensor]:
        left, rise, ahead = vectors.unbind(-1)
        return [torch.where(sides == 0, left.abs(), left * sides), rise, ahead]

    axes = body_frame(world[..., _LEFT, :] - world[..., _RIGHT, :], up[..., None, :]).matrix
    local = (world - world[..., :1, :]) @ axes
    places = torch.cat([world[..., :1, :], local[..., 1:, :]], dim=-2)
    velocity = derivative(places)
    acceleration = derivative(velocity)
    leftness = (sides[:, None] + 1) / 2
    shoulder = leftness * local[..., _LEFT, None, :] + (1 - leftness) * local[..., _RIGHT, None, :]
    world_velocity = derivative(world)
    series = [
        *mirrored(world_velocity @ axes / rate),
        velocity.norm(dim=-1),
        acceleration.norm(dim=-1),
        _zero_crossings(velocity, acceleration),
        local.norm(dim=-1),
        (local - shoulder).norm(dim=-1),
        *curvature_and_torsion(velocity, acceleration, derivative(acceleration)),
        *(derivative(world_velocity) @ axes).abs().unbind(-1),
        *mirrored(local),
    ]
    return MarkerTracks(
        places.masked_fill(absent, torch.nan),
        torch.stack(series, dim=-1).masked_fill(absent, torch.nan),
    )


def curvature_and_torsion(
    velocity: Tensor, acceleration: Tensor, jerk: Tensor
) -> tuple[Tensor, Tensor]:
    """Return |v × a| / |v|³ and |(v × a)·j| / |v × a|², which both fade to 0 at rest."""
    normal = torch.linalg.cross(velocity, acceleration)
    curvature = normal.norm(dim=-1) / (velocity.norm(dim=-1) ** 3 + _REST_SPEED**3)
    flat = (_REST_SPEED * _REST_ACCELERATION) ** 2
    return curvature, (normal * jerk).sum(-1).abs() / (normal.square().sum(-1) + flat)


def _zero_crossings(velocity: Tensor, acceleration: Tensor) -> Tensor:
    """Return 1 where the acceleration along the path changes sign; softly, so that rest gives 0."""
    sign = ((velocity * acceleration).sum(-1) / (0.1 * _REST_SPEED * _REST_ACCELERATION)).tanh()
    return sign.diff(dim=-2, prepend=sign[..., :1, :]).abs() / 2
