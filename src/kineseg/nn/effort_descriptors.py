"""Kinematic measurements that go with the four Effort factors.

They follow Larboulette and Gibet, "A Review of Computable Expressive Descriptors of Human Motion"
(2015), with the head, wrists, ankles and pelvis weighted alike.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, max_pool1d

from kineseg.nn.anatomy import LANDMARKS

__all__ = ["EffortDescriptors"]

_ENDS = ("pelvis", "head", "left_wrist", "right_wrist", "left_ankle", "right_ankle")
_PARTS = [LANDMARKS.index(name) for name in _ENDS]
# In body scales: a path much shorter than this has no shape, and counts as straight.
_LEAST_PATH = 0.05


class EffortDescriptors(nn.Module):
    """Measure Space, Time, Weight and Flow in a window around each frame.

    These are measurements of the path, not ratings: nothing is learned, and an analyst may see
    otherwise. Each is a mean over the parts that are there.

    | Factor | Measurement | Unit | High is taken as |
    |---|---|---|---|
    | Space | Length of the path over the distance between its ends | 1 | Indirect |
    | Time | Mean acceleration | scales/s² | Sudden |
    | Weight | Peak squared speed, which is kinetic energy | scales²/s² | Strong |
    | Flow | Mean jerk | scales/s³ | Bound |

    Args:
        rate: The frame rate in Hz.
        window: The window's length in seconds. It is cut short at a recording's ends.

    >>> EffortDescriptors()(torch.zeros(2, 90, 15, 3))[0, 0]
    tensor([1., 0., 0., 0.])
    """

    def __init__(self, rate: float = 30.0, window: float = 1.0) -> None:
        super().__init__()
        self.rate = rate
        self.radius = max(1, round(window * rate / 2))

    def forward(self, landmarks: Tensor) -> Tensor:
        """Compute the curves.

        Args:
            landmarks: (..., frames, 15, 3) in body scales. Smooth them first, since derivatives
                magnify noise. A landmark with any NaN is left out.

        Returns:
            (..., frames, 4), in the order of `kineseg.effort.FACTORS`; NaN if no part is there.
        """
        points = torch.stack([landmarks[..., part, :] for part in _PARTS], dim=-2)
        is_there = points.isfinite().all(-1).all(-2, keepdim=True)
        points = points.where(is_there[..., None], 0)
        weights = is_there.to(points.dtype)
        weights = weights / weights.sum(-1, keepdim=True)

        velocity = self._derivative(points)
        acceleration = self._derivative(velocity)
        jerk = self._derivative(acceleration)
        energy = (weights * velocity.square().sum(-1)).sum(-1)
        curves = [
            (weights * self._path_ratio(points)).sum(-1),
            self._pooled((weights * acceleration.norm(dim=-1)).sum(-1), peak=False),
            self._pooled(energy, peak=True),
            self._pooled((weights * jerk.norm(dim=-1)).sum(-1), peak=False),
        ]
        return torch.stack(curves, dim=-1)

    def _neighbours(self, points: Tensor, reach: int) -> tuple[Tensor, Tensor]:
        frames = torch.arange(points.shape[-3], device=points.device)
        return (frames - reach).clamp(min=0), (frames + reach).clamp(max=len(frames) - 1)

    def _derivative(self, points: Tensor) -> Tensor:
        before, after = self._neighbours(points, 1)
        change = points.index_select(-3, after) - points.index_select(-3, before)
        return change * self.rate / (after - before).clamp(min=1)[:, None, None]

    def _path_ratio(self, points: Tensor) -> Tensor:
        first, last = self._neighbours(points, self.radius)
        travelled = points.diff(dim=-3, prepend=points[..., :1, :, :]).norm(dim=-1).cumsum(-2)
        path = travelled.index_select(-2, last) - travelled.index_select(-2, first)
        chord = (points.index_select(-3, last) - points.index_select(-3, first)).norm(dim=-1)
        return (path + _LEAST_PATH) / (chord + _LEAST_PATH)

    def _pooled(self, series: Tensor, peak: bool) -> Tensor:
        rows = series.reshape(-1, 1, series.shape[-1])
        size = 2 * self.radius + 1
        if peak:
            return max_pool1d(rows, size, 1, self.radius).view(series.shape)
        return avg_pool1d(rows, size, 1, self.radius, count_include_pad=False).view(series.shape)
