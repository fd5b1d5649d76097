"""The features that `examples` and `labeller` learn from, derived from a pose series."""

from typing import NamedTuple, Self

import torch
from torch import Tensor
from torch.nn.functional import avg_pool1d

#: The rate of a pose series, in Hz.
RATE = 15.0
#: After the pose, a series has the root's velocity (3), its rate of turn and a tracked flag.
ROOT_COLUMNS = slice(-5, -1)
EXTRA_COLUMNS = 5

# In pose units a second: slower than this, a part counts as still.
_STILL = 0.5
# Energy is a mean over this many samples each way.
_ENERGY_RADIUS = 3


class MotionFeatures(NamedTuple):
    """Groups of features, each (..., samples, columns). NaN is missing.

    Attributes:
        pose: The series' own pose columns.
        velocity: Their rate of change a second, compressed by asinh to limit a tracker's outliers.
        energy: Each part's log root-mean-square speed over half a second.
        root: The root's velocity (3) and rate of turn, its speed, and its unsigned rate of turn.
        tracked: 1 where anything was recorded, and 0 where all is lost.
    """

    pose: Tensor
    velocity: Tensor
    energy: Tensor
    root: Tensor
    tracked: Tensor

    @classmethod
    def of(cls, series: Tensor, part_width: int, is_real: Tensor | None = None) -> Self:
        """Derive the features of a pose series.

        Args:
            series: (..., samples, parts × part_width + 5) at `RATE`.
            part_width: The columns of each part of the pose.
            is_real: For a batch in which shorter series hold their last sample, (..., samples)
                flags that are false for that padding. The features there are invalid.
        """
        pose = series[..., :-EXTRA_COLUMNS]
        velocity = central_difference(pose)
        squared_speed = velocity.unflatten(-1, (-1, part_width)).square().sum(-1)
        if is_real is None:
            mean_square = _local_mean(squared_speed)
        else:
            flags = is_real[..., None]
            real_share = _local_mean(flags.to(series.dtype))
            mean_square = _local_mean(squared_speed.where(flags, 0)) / real_share
        energy = 0.5 * (mean_square + _STILL**2).log()
        travel, turn = series[..., ROOT_COLUMNS].split([3, 1], dim=-1)
        root = torch.cat([travel, turn, travel.norm(dim=-1, keepdim=True), turn.abs()], dim=-1)
        return cls(pose, velocity.asinh(), energy, root, series[..., -1:])


def central_difference(series: Tensor) -> Tensor:
    """Return the time derivative of a (..., samples, columns) series at `RATE`."""
    held = torch.cat([series[..., :1, :], series, series[..., -1:, :]], dim=-2)
    return (held[..., 2:, :] - held[..., :-2, :]) * (RATE / 2)


def _local_mean(series: Tensor) -> Tensor:
    rows = series.mT.reshape(-1, 1, series.shape[-2])
    width = 2 * _ENERGY_RADIUS + 1
    means = avg_pool1d(rows, width, stride=1, padding=_ENERGY_RADIUS, count_include_pad=False)
    return means.view(series.mT.shape).mT
