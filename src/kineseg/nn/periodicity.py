"""How well series repeat at each period: a local, self-similarity form of the autocorrelation."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import avg_pool1d, pad

from kineseg.nn.linalg import safe_divide, widest_float_dtype

# A period is compared with the next in this many cells, so that all periods show the same detail.
_CELLS = 8
# A window's vote grows with this power of its variance: sway counts for less than the exercise, and
# one large move does not outvote many small ones.
_VARIANCE_POWER = 0.15


class SeriesBatch:
    """Series of any lengths, which can be averaged over any intervals.

    Args:
        series: Each (samples, features) on one device, with at least two samples.
        device: Where to move them, all at once; None leaves them where they are.

    Attributes:
        lengths: Each one's number of samples.
    """

    def __init__(self, series: Sequence[Tensor], device: torch.device | None = None) -> None:
        self.lengths = [len(values) for values in series]
        self.device = device or series[0].device
        self.dtype = widest_float_dtype(self.device)
        # One running integral for all, since only differences within a series are used.
        self._values = torch.cat(list(series)).to(self.dtype).to(self.device)
        self._integral = self._values.cumsum(0) - self._values
        self._lengths = torch.tensor(self.lengths).to(self.device)
        self._firsts = self._lengths.cumsum(0) - self._lengths

    def means(self, which: Tensor, edges: Tensor, width: Tensor) -> Tensor:
        """Average between neighbouring edges. Beyond a series, its edge samples are repeated.

        Args:
            which: The series of each edge; it broadcasts with `edges`.
            edges: (..., cells + 1) in samples, where sample k lasts from k to k + 1.
            width: The cells' length in samples; it broadcasts with (..., cells).

        Returns:
            (..., cells, features) in float32.
        """
        sample = edges.floor().long().clamp(min=0).minimum(self._lengths[which] - 1)
        rows = self._firsts[which] + sample
        integral = torch.addcmul(
            self._integral[rows], (edges - sample)[..., None], self._values[rows]
        )
        return integral.diff(dim=-2).float() / width.float()[..., None]


class Periodogram(NamedTuple):
    """Each is (series, periods).

    Attributes:
        strength: The summed similarity of each window to the next; 0 where two do not fit.
        best_start: The sample at which that similarity is greatest.
    """

    strength: Tensor
    best_start: Tensor


def periodogram(batch: SeriesBatch, periods: Sequence[float]) -> Periodogram:
    """Compare every window of each period, in samples, with the window after it.

    Similarity is Lin's concordance about each window's own mean, so drift and a change of pose
    between cycles cost little. The work is linear in the series' total length.
    """
    device = batch.device
    lengths = torch.tensor(batch.lengths, dtype=torch.float64)[:, None]
    widths = torch.tensor(periods, dtype=torch.float64) / _CELLS
    # Two cycles may be a little longer than their take.
    fits = lengths >= 1.8 * _CELLS * widths
    cells = (lengths / widths).long().clamp(min=2 * _CELLS) * fits
    strength = torch.zeros(cells.numel(), device=device)
    if not fits.any():
        return Periodogram(strength.view(cells.shape), strength.view(cells.shape))

    # The cells of all series and periods lie end to end, each run with one more for its last edge.
    sizes = (cells + fits).flatten()
    run = torch.repeat_interleave(sizes.to(device), output_size=int(sizes.sum()))
    place = torch.arange(len(run), device=device) - (sizes.cumsum(0) - sizes).to(device)[run]
    width = widths.to(batch.dtype).to(device)[run % len(periods)]
    values = batch.means(run // len(periods), place * width, width[:-1])

    means = _window_means(values)
    variance = _window_means(values.square().sum(1, keepdim=True))[:, 0] - means.square().sum(1)
    products = (values[:-_CELLS] * values[_CELLS:]).sum(1, keepdim=True)
    covariance = _window_means(products)[:, 0] - (means[:-_CELLS] * means[_CELLS:]).sum(1)
    first = variance[:-_CELLS].clamp(min=0)
    second = variance[_CELLS:].clamp(min=0)
    concordance = safe_divide(2 * covariance, first + second).clamp(0, 1)
    votes = pad(concordance.square() * first.minimum(second) ** _VARIANCE_POWER, (0, 2 * _CELLS))
    is_whole = place + 2 * _CELLS <= cells.flatten().to(device)[run]
    votes = votes.where(is_whole, 0)

    # A mean over the pairs that fit, which favours periods that fit many times.
    pairs = (cells - _CELLS).clamp(min=1).flatten().float().to(device)
    strength = strength.index_add(0, run, votes) / pairs
    steady = avg_pool1d(votes[None], _CELLS + 1, stride=1, padding=_CELLS // 2)[0].where(
        is_whole, -1
    )
    highest = torch.zeros_like(strength).scatter_reduce(0, run, steady, "amax")
    starts = (place * width).float().where(steady >= highest[run], 0)
    best_start = torch.zeros_like(strength).scatter_reduce(0, run, starts, "amax")
    return Periodogram(strength.view(cells.shape), best_start.view(cells.shape))


def _window_means(values: Tensor) -> Tensor:
    """Average (cells, features) over each `_CELLS` in a row, by doubling."""
    for shift in (1, 2, 4):
        values = values[:-shift] + values[shift:]
    return values / _CELLS
