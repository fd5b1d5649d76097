"""Describe each move of a recording by one vector, which can be compared across people."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import pad

from kineseg.features.learning import FeatureSpace
from kineseg.motion import Motion
from kineseg.nn.motion_features import RATE, MotionFeatures
from kineseg.segmentation import Segmentation

_PHASES = 3
# Most of a take's mean pose and pace is its performer's, but some is what is done in it.
_PERFORMER_SHARE = 0.75
# The groups of columns are pose, velocity, energy, travel, tracking and duration.
_WEIGHTS = (1.0, 0.5, 1.0, 1.0, 2.0, 0.6)
# Each is divided by its spread over the folder plus this, so that noise is not blown up.
_FLOORS = (0.05, 0.05, 0.05, 0.3, 1.0, 1.0)


def describe_moves(space: FeatureSpace, motion: Motion, moves: Segmentation) -> list[Tensor]:
    """Average each group of features over the thirds of each move.

    Args:
        space: One that the recording can be compared in.
        motion: An evenly timed recording.
        moves: Its segments.

    Returns:
        A (moves, columns) tensor for each group, on the host. What is missing is 0.
    """
    features = MotionFeatures.of(space.series(motion).detach().float(), space.part_width)
    pose, velocity, energy = (
        group / len(space.parts) ** 0.5
        for group in (features.pose, features.velocity, features.energy)
    )
    groups = [
        pose - _PERFORMER_SHARE * pose.nanmean(0),
        velocity,
        energy - _PERFORMER_SHARE * energy.nanmean(0),
        features.root[:, :3],
        features.tracked,
    ]
    frames = torch.tensor([(move.start_frame, move.end_frame) for move in moves])
    starts, ends = (frames * (RATE / motion.fps)).round().clamp(max=len(pose)).T
    lengths = ends - starts
    shares = torch.linspace(0, 1, _PHASES + 1)
    thirds = (starts[:, None] + (lengths[:, None] * shares).round()).long()
    durations = lengths.clamp(min=1).log()[:, None]
    return [*(_phase_means(group.cpu(), thirds) for group in groups), durations]


def column_scales(groups: Sequence[Tensor]) -> Tensor:
    """Return the factor for each column of the joined groups, from a sample of moves."""
    scales = []
    for group, weight, floor in zip(groups, _WEIGHTS, _FLOORS, strict=True):
        spread = group.var(0, correction=0).sum().sqrt()
        scales.append((weight / (spread + floor)).expand(group.shape[1]))
    return torch.cat(scales)


def _phase_means(series: Tensor, thirds: Tensor) -> Tensor:
    sums = pad(series.nan_to_num().double().cumsum(0), (0, 0, 1, 0))
    means = sums[thirds].diff(dim=1) / thirds.diff(dim=1).clamp(min=1)[..., None]
    return means.flatten(1).float() / _PHASES**0.5
