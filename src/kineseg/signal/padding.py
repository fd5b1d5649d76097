"""Series of different lengths as one (time, batch, ...) tensor, padded by edge values.

Each series is padded by repeating, or "holding", its last sample. Any operation that pads its input
in the same way, as `resample` and `fill` do, then gives each series the same result as it would
alone. `Padding.hold` restores the padding for the next such step.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import torch
from torch import Tensor

from kineseg.nn.indexing import rows_at
from kineseg.signal.resampling import resample, sample_count
from kineseg.signal.smoothing import moving_mean


class Padding:
    """Where each series of a batch ends.

    Args:
        lengths: Each series' number of samples, at least 1.
        device: That of the series.

    >>> padding = Padding([3, 1], torch.device("cpu"))
    >>> batch = padding.stack([torch.tensor([1.0, 2, 3]), torch.tensor([7.0])])
    >>> batch.T.tolist(), padding.mean(batch).tolist()
    ([[1.0, 2.0, 3.0], [7.0, 7.0, 7.0]], [2.0, 7.0])
    """

    def __init__(self, lengths: Sequence[int], device: torch.device) -> None:
        self.lengths = list(lengths)
        self.device = device
        self.longest = max(lengths)
        self._is_needed = min(lengths) < self.longest
        self._by_step: dict[float, Padding] = {}

    @cached_property
    def ends(self) -> Tensor:
        """The (batch,) lengths, on the device."""
        return torch.tensor(self.lengths, device=self.device)

    @cached_property
    def times(self) -> Tensor:
        """The (time, batch) number of the sample that each place holds."""
        return torch.arange(self.longest, device=self.device)[:, None].minimum(self.ends - 1)

    @cached_property
    def is_real(self) -> Tensor:
        """(time, batch) flags, which are false for padding."""
        return torch.arange(self.longest, device=self.device)[:, None] < self.ends

    def stack(self, series: Sequence[Tensor]) -> Tensor:
        """Join (length, ...) series into a (time, batch, ...) batch; a single one is not copied."""
        if len(series) == 1:
            return series[0][:, None]
        starts = torch.tensor([0, *accumulate(self.lengths[:-1])], device=self.device)
        return rows_at(torch.cat(list(series)), starts + self.times)

    def unstack(self, batch: Tensor) -> list[Tensor]:
        """View a (time, batch, ...) batch as its (length, ...) series."""
        return [batch[:length, index] for index, length in enumerate(self.lengths)]

    def hold(self, batch: Tensor) -> Tensor:
        """Return a (time, batch, ...) batch with each series' last sample for its padding."""
        return samples_at(batch, self.times) if self._is_needed else batch

    def masked(self, batch: Tensor, value: float) -> Tensor:
        """Return a (time, batch, ...) batch with a value for its padding."""
        if not self._is_needed:
            return batch
        return batch.masked_fill(~_like(self.is_real, batch), value)

    def mean(self, batch: Tensor) -> Tensor:
        """Map a (time, batch, ...) batch to each series' (batch, ...) mean."""
        sums = self.masked(batch, 0).sum(0)
        return sums / _like(self.ends, sums)

    def moving_mean(self, batch: Tensor, radius: int) -> Tensor:
        """Average (time, batch, ...) over `radius` samples each way, as far as each series goes."""
        means = moving_mean(self.masked(batch, 0).flatten(1), radius).reshape(batch.shape)
        if not self._is_needed:
            return means
        real_share = moving_mean(self.is_real.to(batch.dtype), radius)
        return self.hold(means / _like(real_share, means))

    def at_rate(self, fps: float, rate: float) -> "Padding":
        """Return the padding of the series once they are resampled from `fps` to `rate`, in Hz."""
        step = fps / rate
        if step not in self._by_step:
            lengths = [sample_count(length, step) for length in self.lengths]
            self._by_step[step] = Padding(lengths, self.device)
        return self._by_step[step]

    def smooth(self, batch: Tensor, rate: float, seconds: float) -> Tensor:
        """Smooth each series of a (time, batch, ...) batch at `rate` Hz, as `resample` does."""
        return self.hold(resample(batch, rate, rate, seconds))


def samples_at(batch: Tensor, times: Tensor) -> Tensor:
    """Pick each series' own (picks, batch) times from (time, batch, ...): (picks, batch, ...)."""
    count = batch.shape[1]
    return rows_at(batch.flatten(0, 1), times * count + torch.arange(count, device=batch.device))


def _like(leading: Tensor, batch: Tensor) -> Tensor:
    """Add trailing dimensions to a tensor, so that it broadcasts with `batch`."""
    return leading.view(*leading.shape, *[1] * (batch.ndim - leading.ndim))
