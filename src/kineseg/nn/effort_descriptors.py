"""Kinematic measurements that go with the four Effort factors.

They follow Larboulette and Gibet, "A Review of Computable Expressive Descriptors of Human Motion"
(2015), with the head, wrists, ankles and pelvis weighted alike.
"""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, max_pool1d

from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.differences import Neighbours, frames_at

__all__ = ["EffortDescriptors"]

_ENDS = ("pelvis", "head", "left_wrist", "right_wrist", "left_ankle", "right_ankle")
_PARTS = [LANDMARKS.index(name) for name in _ENDS]
# In body scales: a path much shorter than this has no shape, and counts as straight.
_LEAST_PATH = 0.05


class EffortDescriptors(nn.Module):
    """Measure Space, Time, Weight and Flow in a window around each frame.

    These are measurements of the path, not ratings: nothing is learned, and an analyst may
    disagree. Each is a mean over the parts that are there.

    | Factor | Measurement | Unit | High means |
    |---|---|---|---|
    | Space | Length of the path over the distance between its ends | 1 | Indirect |
    | Time | Mean acceleration | scales/s² | Sudden |
    | Weight | Peak squared speed, which is kinetic energy | scales²/s² | Strong |
    | Flow | Mean jerk | scales/s³ | Bound |

    Args:
        rate: The frame rate in Hz.
        window: The window's length in seconds. It is cut short at a recording's ends.

    Examples:
        >>> EffortDescriptors()(torch.zeros(2, 90, 15, 3))[0, 0]
        tensor([1., 0., 0., 0.])
    """

    def __init__(self, rate: float = 30.0, window: float = 1.0) -> None:
        super().__init__()
        self.rate = rate
        self.radius = max(1, round(window * rate / 2))

    def forward(self, landmarks: Tensor, frames: Tensor | None = None) -> Tensor:
        """Compute the curves.

        Args:
            landmarks: (..., frames, 15, 3) in body scales. Smooth them first, since derivatives
                magnify noise. A landmark with any NaN is left out.
            frames: (...) lengths, if the batch is padded with finite values.

        Returns:
            (..., frames, 4), in the order of `kineseg.effort.FACTORS`; NaN if no part is there.
        """
        points = torch.stack([landmarks[..., part, :] for part in _PARTS], dim=-2)
        is_there = points.isfinite().all(-1).all(-2, keepdim=True)
        points = points.where(is_there[..., None], 0)
        weights = is_there.to(points.dtype)
        weights = weights / weights.sum(-1, keepdim=True)

        neighbours = Neighbours(points, frames)
        is_real = neighbours.is_real.to(points.dtype)

        def over_parts(series: Tensor) -> Tensor:
            return (weights * series).sum(-1) * is_real

        velocity = neighbours.derivative(points, self.rate)
        acceleration = neighbours.derivative(velocity, self.rate)
        jerk = neighbours.derivative(acceleration, self.rate)
        real_share = self._pooled(is_real, avg_pool1d).clamp(min=1 / (2 * self.radius + 1))
        curves = [
            over_parts(_path_ratio(points, *neighbours.within(self.radius))),
            self._pooled(over_parts(acceleration.norm(dim=-1)), avg_pool1d) / real_share,
            self._pooled(over_parts(velocity.square().sum(-1)), max_pool1d),
            self._pooled(over_parts(jerk.norm(dim=-1)), avg_pool1d) / real_share,
        ]
        return torch.stack(curves, dim=-1)

    def _pooled(self, series: Tensor, pool: Callable[..., Tensor]) -> Tensor:
        rows = series.reshape(-1, 1, series.shape[-1])
        return pool(rows, 2 * self.radius + 1, 1, self.radius).view(series.shape)


def _path_ratio(points: Tensor, first: Tensor, last: Tensor) -> Tensor:
    travelled = points.diff(dim=-3, prepend=points[..., :1, :, :]).norm(dim=-1).cumsum(-2)
    path = frames_at(travelled, last) - frames_at(travelled, first)
    chord = (frames_at(points, last) - frames_at(points, first)).norm(dim=-1)
    return (path + _LEAST_PATH) / (chord + _LEAST_PATH)
