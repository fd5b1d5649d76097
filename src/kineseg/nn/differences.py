"""Central differences of points' tracks, which become one-sided at each recording's own ends."""

import torch
from torch import Tensor

from kineseg.nn.indexing import rows_at


class Neighbours:
    """The frames before and after each frame of (..., frames, points, 3) tracks.

    Args:
        points: The tracks, for their shape and device.
        frames: (...) lengths, if the batch is padded.

    Attributes:
        is_real: (..., frames) flags, which are false for padding.
    """

    def __init__(self, points: Tensor, frames: Tensor | None = None) -> None:
        self._steps = torch.arange(points.shape[-3], device=points.device).expand(points.shape[:-2])
        self._last = self._steps[..., -1:] if frames is None else frames[..., None] - 1
        self.is_real = self._steps <= self._last
        self._before, self._after = self.within(1)
        self._intervals = (self._after - self._before).clamp(min=1)[..., None, None]

    def within(self, reach: int) -> tuple[Tensor, Tensor]:
        """Return the (..., frames) first and last frame that are up to `reach` from each."""
        first = (self._steps.minimum(self._last) - reach).clamp(min=0)
        return first, (self._steps + reach).minimum(self._last)

    def derivative(self, series: Tensor, rate: float) -> Tensor:
        """Return the time derivative of (..., frames, points, 3) series at `rate` Hz."""
        change = frames_at(series, self._after) - frames_at(series, self._before)
        return change * rate / self._intervals


def frames_at(series: Tensor, frames: Tensor) -> Tensor:
    """Pick (..., frames) frames from each of (..., frames, ...) series."""
    count = frames.shape[-1]
    starts = torch.arange(0, frames.numel(), count, device=frames.device)
    rows = frames.reshape(-1, count) + starts[:, None]
    return rows_at(series.flatten(0, frames.ndim - 1), rows).view(series.shape)
