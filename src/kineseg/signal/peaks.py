"""The Laban paper's two peak pickers for a histogram of boundary votes (§4.2)."""

from collections.abc import Sequence
from itertools import accumulate


def threshold_peaks(histogram: Sequence[float], size: float, window: int) -> list[int]:
    """Dynamic thresholds: find the top of each rise from below the lower to above the upper.

    They lie half of `size` on each side of the mean over `window` bins. Both ends count as low.

    >>> threshold_peaks([0, 0, 9, 7, 8, 0, 0, 4, 0, 0, 9, 0], size=4, window=100)
    [2, 10]
    """
    totals = list(accumulate(histogram, initial=0.0))
    peaks = []
    above = False
    for index, count in enumerate(histogram):
        first = max(0, index - window // 2)
        last = min(len(histogram), index + window // 2 + 1)
        mean = (totals[last] - totals[first]) / (last - first)
        if count < mean - size / 2:
            above = False
        elif not above and count > mean + size / 2:
            above = True
            peaks.append(index)
        elif above and count > histogram[peaks[-1]]:
            peaks[-1] = index
    return peaks


def extrema_peaks(histogram: Sequence[float], size: float, beyond: float = 0.0) -> list[int]:
    """Pruned extrema: keep the maxima that stand more than `size` above the minima beside them.

    The histogram is `beyond` past both ends.

    >>> extrema_peaks([0, 0, 9, 7, 8, 0, 0, 4, 0, 0, 9, 0], size=3)
    [2, 7, 10]
    """
    peaks = []
    top = None  # The highest bin of the current rise; None while descending.
    bottom = beyond
    for index, count in enumerate([*histogram, min(beyond, *histogram[-1:])]):
        if top is None:
            bottom = min(bottom, count)
            top = index if count > bottom + size else None
        elif count > histogram[top]:
            top = index
        elif count < histogram[top] - size:
            peaks.append(top)
            top = None
            bottom = count
    return peaks
