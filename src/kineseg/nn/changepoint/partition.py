"""Exact search for the best cuts, whatever scores the spans."""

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
        width, lengths = self.short.shape[-1], ends - starts
        short = self.short.flatten(1).gather(1, ends * width + (lengths - 1).clamp(0, width - 1))
        long = self.opening.gather(1, starts) + self.closing.gather(1, ends)
        return torch.where(lengths > width, long, short).masked_fill(lengths < 1, -math.inf)


def penalised_cuts(
    scores: SpanScores, lengths: list[int], penalty: float, shortest: int
) -> list[list[int]]:
    """Return each series' cuts that maximise the total score less `penalty` per cut.

    No span has fewer than `shortest` steps, unless the whole series has.
    """
    search = _Search(scores, shortest)
    totals, stride = search.beginning(), search.width // shortest * shortest or shortest
    windows, settled = search.windows(totals), totals[:, search.width :]
    # No long span starts and ends within `stride` steps, and no span at all within `shortest`,
    # so that many ends are settled at once.
    for block in range(shortest, search.size, stride):
        long = search.long_totals(totals, block, block + stride)
        for at in range(0, long.shape[1], shortest):
            ends = slice(block + at, block + at + shortest)
            short = (windows[:, ends] + search.short[:, ends]).max(-1)
            settled[:, ends] = np.maximum(short, long[:, at : at + shortest]) - penalty
    return [search.trace(row, repeat(totals), length) for row, length in enumerate(lengths)]


def counted_cuts(
    scores: SpanScores, lengths: list[int], count: int, shortest: int
) -> list[list[int]]:
    """Return each series' best cuts into `count` spans, or as many as fit `shortest`."""
    search = _Search(scores, shortest)
    layers = [search.beginning()]
    for _ in range(min(count, max(lengths) // shortest) - 1):
        short = (search.windows(layers[-1]) + search.short).max(-1)
        totals = search.beginning()
        totals[:, search.width :] = np.maximum(
            short, search.long_totals(layers[-1], 0, search.size, anew=True)
        )
        layers.append(totals)
    return [
        search.trace(row, reversed(layers[: length // shortest]), length)
        for row, length in enumerate(lengths)
    ]


class _Search:
    """Steps of the search, on the host: each is tiny and must wait for the last.

    A table of totals holds the best total for each prefix, after `width` places of padding.
    """

    def __init__(self, scores: SpanScores, shortest: int) -> None:
        self.batch, self.size, self.width = scores.short.shape
        self.short = scores.short.flip(-1).numpy(force=True)
        self.short[..., max(0, self.width - shortest + 1) :] = -math.inf
        self.opening, self.closing = (
            scores.opening.numpy(force=True),
            scores.closing.numpy(force=True),
        )
        # A long span starts at least this many steps before its end.
        self.lag = max(self.width + 1, shortest)
        self._best_opening: np.ndarray = np.full((self.batch, 1), -math.inf)

    def beginning(self) -> np.ndarray:
        totals = np.full((self.batch, self.width + self.size), -math.inf)
        totals[:, self.width] = 0
        return totals

    def windows(self, totals: np.ndarray) -> np.ndarray:
        """View, for each end, the totals at the starts of its short spans."""
        return np.lib.stride_tricks.sliding_window_view(totals, self.width, 1)[:, : self.size]

    def long_totals(
        self, totals: np.ndarray, first: int, stop: int, anew: bool = False
    ) -> np.ndarray:
        """Return the best totals with a long last span, for ends after those of the last call."""
        starts = np.arange(first, min(stop, self.size)) - self.lag
        opened = totals[:, self.width + starts.clip(0)] + self.opening[:, starts.clip(0)]
        best = np.maximum.accumulate(np.where(starts < 0, -math.inf, opened), axis=1)
        best = best if anew else np.maximum(best, self._best_opening)
        self._best_opening = best[:, -1:]
        return best + self.closing[:, first:stop]

    def trace(self, row: int, layers: Iterable[np.ndarray], end: int) -> list[int]:
        """Follow the best spans back from `end`, with a table of totals for each."""
        cuts = []
        for totals in layers:
            short = totals[row, end : end + self.width] + self.short[row, end]
            count = max(0, end - self.lag + 1)
            long = (
                totals[row, self.width :][:count]
                + self.opening[row, :count]
                + self.closing[row, end]
            )
            is_long = count and -math.inf < long.max() >= short.max()
            end = int(long.argmax() if is_long else end - self.width + short.argmax())
            if end <= 0 or not (is_long or short.max() > -math.inf):
                break
            cuts.append(end)
        return cuts[::-1]
