"""Costs of short spans, from a band of the distances between a series' samples.

A band is (batch, samples, width), and [i, k] relates sample i to sample i - k. A table of spans has
the same layout: [i, k] is for the k + 1 samples that end with sample i. Entries that would reach
before the first sample hold finite values with no meaning.
"""

import torch
from torch import Tensor
from torch.nn.functional import pad

from kineseg.nn.kernels import rbf_keys, rbf_queries

# Distances are computed for this many samples at a time, about their own mean for precision.
_TILE = 64


def distance_band(series: Tensor, width: int) -> Tensor:
    """Map (batch, samples, features) to the band of squared Euclidean distances."""
    samples = series.shape[1]
    rows = torch.arange(1 - width, samples + -samples % _TILE, device=series.device)
    held = series[:, rows.clamp(0, samples - 1)]
    # (batch, tiles, `_TILE` + width - 1, features): each tile's samples, after those they reach.
    windows = held.unfold(1, _TILE + width - 1, _TILE).mT
    windows = windows - windows[:, :, width - 1 : width]
    tiles = -(rbf_queries(windows[:, :, width - 1 :]) @ rbf_keys(windows).mT)
    # Reshaping with rows one element longer turns the diagonals into columns.
    skewed = pad(tiles.flatten(2), (0, _TILE)).unflatten(2, (_TILE, _TILE + width))
    return skewed[..., :width].flip(3).flatten(1, 2)[:, :samples].clamp(min=0)


def forward_band(band: Tensor) -> Tensor:
    """Reverse a symmetric relation's band: [i, k] then relates sample i to i + k, or is 0."""
    return _sheared(pad(band, (0, 0, 0, band.shape[2] - 1)))


def by_last_sample(table: Tensor) -> Tensor:
    """Map a table of the spans that start with each sample to one of those that end with it."""
    return _sheared(pad(table, (0, 0, table.shape[2] - 1, 0)).flip(2)).flip(2)


def _sheared(table: Tensor) -> Tensor:
    """View a table so that [i, k] is its [i + k, k]."""
    batch, rows, width = table.shape
    strides = (rows * width, width, width + 1)
    return table.contiguous().as_strided((batch, rows - width + 1, width), strides)


def kernel_scatter(kernel: Tensor) -> Tensor:
    """Map a kernel's band to each span's scatter: the cost of kernel change-point detection.

    That is the summed squared distance of its samples from their mean, in the kernel's space.
    """
    lengths = torch.arange(1, kernel.shape[2] + 1, device=kernel.device)
    # Half the squared distances from a sample to the k before it.
    to_earlier = (kernel[..., :1] - kernel).cumsum(2)
    # A span's pairs are those of each of its samples with the ones before it in the span.
    return by_last_sample(2 * forward_band(to_earlier).cumsum(2) / lengths)


def excursion(distances: Tensor, closure: float, least: float) -> Tensor:
    """Rate each span, from 0 to 1, as a pose that is left and regained.

    Args:
        distances: A band of distances, not squared.
        closure: The weight of the distance between a span's ends, against its reach: the mean
            distance of its samples from the nearer end.
        least: The reach at which a span that closes rates a half.
    """
    lengths = torch.arange(1, distances.shape[2] + 1, device=distances.device)
    from_last = distances.cumsum(2) / lengths
    from_first = by_last_sample(forward_band(distances).cumsum(2) / lengths)
    reach = from_first.minimum(from_last)
    return ((reach - closure * distances) / (reach + least)).clamp(min=0)


def repeating(squares: Tensor, lengths: Tensor, tolerance: float, least: float) -> Tensor:
    """Flag the samples that lie well inside two and a half cycles of any period in the band.

    The test is YIN's: the difference at the period, over its mean at all shorter lags.

    Args:
        squares: A band of squared distances.
        lengths: (batch, 1) numbers of samples.
        tolerance: The greatest such ratio in a cycle.
        least: The least such mean, below which the series holds still.

    Returns:
        (batch, samples) flags.
    """
    batch, samples, width = squares.shape
    lags = torch.arange(width, device=squares.device)
    last = torch.arange(samples, device=squares.device)[:, None]
    window = 3 * lags // 2
    # YIN's difference function and its cumulative mean, summed over each lag's window.
    cumulative_mean = squares.cumsum(2) / (lags + 1)
    sums = torch.stack([squares, cumulative_mean]).cumsum(2)
    before = (last - window).clamp(min=0).expand(2, batch, -1, -1)
    at_period, at_any_lag = sums - sums.gather(2, before)
    first = last - window - lags
    is_periodic = at_period < tolerance * at_any_lag
    is_moving = at_any_lag > least * window
    is_inside = (first >= 0) & (last < lengths[..., None])
    period = ((is_periodic & is_moving & is_inside) * lags).amax(2)

    # The cycles may reach a little into what comes before or after them.
    last = last[:, 0]
    margin = period // 3
    first = last - 3 * period // 2 - period
    starts = (first + margin).where(first > 0, 0)
    ends = (last - margin).where(last < lengths - 1, last + 1)
    counts = (period > 0).long()
    changes = counts.new_zeros(batch, samples + 1)
    changes = changes.scatter_add(1, starts, counts).scatter_add(1, ends, -counts)
    return changes.cumsum(1)[:, :-1] > 0
