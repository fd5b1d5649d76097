"""Exact change-point detection by dynamic programming.

`penalised_cuts` is optimal partitioning: it finds the number of change points too, given a penalty
for each. `counted_cuts` is the segment neighbourhood search, for a known number. Both maximise a
sum of span scores, which are negated costs. A cut at t falls between steps t - 1 and t.

The recursion is F(end) = max over start of F(start) + score(start, end). Beyond some width a score
splits into a term for each end of its span, so the search takes time linear in the series' length.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat

import numpy as np
import torch
from torch import Tensor


@dataclass(frozen=True)
class SpanScores:
    """Scores of all spans [start, end) of a batch of series, in memory linear in their length.

    Attributes:
        short: (batch, steps + 1, width); [end, n] scores the span of n + 1 steps before `end`.
        opening, closing: (batch, steps + 1); a longer span scores opening[start] + closing[end].
    """

    short: Tensor
    opening: Tensor
    closing: Tensor

    def between(self, starts: Tensor, ends: Tensor) -> Tensor:
        """Score the spans given by two (batch, spans) tensors; an empty span scores -inf."""
        width = self.short.shape[-1]
        lengths = ends - starts
        flat_index = ends * width + (lengths - 1).clamp(0, width - 1)
        short = self.short.flatten(1).gather(1, flat_index)
        long = self.opening.gather(1, starts) + self.closing.gather(1, ends)
        return torch.where(lengths > width, long, short).masked_fill(lengths < 1, -math.inf)


def penalised_cuts(
    scores: SpanScores, lengths: list[int], penalty: float, shortest: int
) -> list[list[int]]:
    """Find the cuts that maximise the total score minus a penalty for each (optimal partitioning).

    Args:
        scores: Of a padded batch of series.
        lengths: Each series' number of steps.
        penalty: What a cut must gain, in the unit of the scores.
        shortest: The fewest steps in a span, unless the whole series has fewer.

    Returns:
        Each series' cuts in ascending order, without 0 and its length.
    """
    recursion = _Recursion(scores, shortest)
    table = recursion.new_table()
    # These are views: an optimum written to one is read by later ends through the other.
    optima = recursion.optima(table)
    optima_at_starts = recursion.optima_at_short_starts(table)

    # No long span starts and ends within `stride` steps, and no span at all within `shortest`,
    # so that many ends are solved at once.
    stride = max(recursion.width // shortest, 1) * shortest
    best_opening = np.full((len(table), 1), -math.inf)
    for first_end in range(shortest, recursion.ends, stride):
        openings = recursion.best_openings(table, first_end, first_end + stride)
        openings = np.maximum(openings, best_opening)
        best_opening = openings[:, -1:]
        with_long_span = openings + recursion.closing[:, first_end : first_end + stride]
        for offset in range(0, with_long_span.shape[1], shortest):
            ends = slice(first_end + offset, first_end + offset + shortest)
            with_short_span = (optima_at_starts[:, ends] + recursion.short[:, ends]).max(-1)
            best = np.maximum(with_short_span, with_long_span[:, offset : offset + shortest])
            optima[:, ends] = best - penalty
    return [recursion.backtrack(row, repeat(table), length) for row, length in enumerate(lengths)]


def counted_cuts(
    scores: SpanScores, lengths: list[int], count: int, shortest: int
) -> list[list[int]]:
    """Find the cuts into a given number of spans that maximise the total score.

    Args:
        scores: Of a padded batch of series.
        lengths: Each series' number of steps.
        count: The number of spans. A series too short for them gets as many as fit.
        shortest: The fewest steps in a span, unless the whole series has fewer.

    Returns:
        Each series' cuts in ascending order, without 0 and its length.
    """
    recursion = _Recursion(scores, shortest)
    # Table k holds the optima with k spans. The last span is chosen by backtracking.
    tables = [recursion.new_table()]
    for _ in range(min(count, max(lengths) // shortest) - 1):
        previous = tables[-1]
        with_short_span = (recursion.optima_at_short_starts(previous) + recursion.short).max(-1)
        with_long_span = recursion.best_openings(previous, 0, recursion.ends) + recursion.closing
        table = recursion.new_table()
        recursion.optima(table)[:] = np.maximum(with_short_span, with_long_span)
        tables.append(table)
    return [
        recursion.backtrack(row, reversed(tables[: length // shortest]), length)
        for row, length in enumerate(lengths)
    ]


class _Recursion:
    """The steps of the dynamic programme, on the host: they are tiny and sequential.

    A table is (batch, width + ends): F for every prefix, after `width` columns of -inf.
    """

    def __init__(self, scores: SpanScores, shortest: int) -> None:
        self.batch, self.ends, self.width = scores.short.shape
        # Ordered by start, like the table, with the spans that are too short ruled out.
        self.short = scores.short.flip(-1).numpy(force=True)
        self.short[..., max(0, self.width - shortest + 1) :] = -math.inf
        self.opening = scores.opening.numpy(force=True)
        self.closing = scores.closing.numpy(force=True)
        self.min_long_length = max(self.width + 1, shortest)

    def new_table(self) -> np.ndarray:
        """Return a table in which only the empty prefix is feasible."""
        table = np.full((self.batch, self.width + self.ends), -math.inf)
        table[:, self.width] = 0
        return table

    def optima(self, table: np.ndarray) -> np.ndarray:
        """View F as (batch, ends)."""
        return table[:, self.width :]

    def optima_at_short_starts(self, table: np.ndarray) -> np.ndarray:
        """View F at the starts of each end's short spans, as (batch, ends, width)."""
        return np.lib.stride_tricks.sliding_window_view(table, self.width, 1)[:, : self.ends]

    def best_openings(self, table: np.ndarray, first_end: int, stop: int) -> np.ndarray:
        """Return the running maximum of F(start) + opening(start) for a range of ends.

        Each end admits one more start for a long span. Starts that earlier ends admitted are left
        to the caller.
        """
        starts = np.arange(first_end, min(stop, self.ends)) - self.min_long_length
        clipped = starts.clip(0)
        opened = self.optima(table)[:, clipped] + self.opening[:, clipped]
        return np.maximum.accumulate(np.where(starts < 0, -math.inf, opened), axis=1)

    def backtrack(self, row: int, tables: Iterable[np.ndarray], end: int) -> list[int]:
        """Follow one series' best spans back from `end`, with a table for each span."""
        cuts = []
        last_table = None
        for table in tables:
            if table is not last_table:
                last_table = table
                best_opened = np.maximum.accumulate(self.optima(table)[row] + self.opening[row])
            with_short_span = table[row, end : end + self.width] + self.short[row, end]
            best_short = with_short_span.max()
            last_start = end - self.min_long_length
            opened = best_opened[last_start] if last_start >= 0 else -math.inf
            best_long = opened + self.closing[row, end]
            if best_long > -math.inf and best_long >= best_short:
                end = int(best_opened.searchsorted(opened))
            elif best_short > -math.inf:
                end += int(with_short_span.argmax()) - self.width
            else:
                break
            if end <= 0:
                break
            cuts.append(end)
        return cuts[::-1]
