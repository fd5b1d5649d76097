"""Exact search for the best cuts, whatever scores the spans."""

import math
from dataclasses import dataclass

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
    # No span starts and ends within `shortest` steps, so that many ends are settled at once.
    for first in range(shortest, search.size, shortest):
        ends = slice(first, first + shortest)
        totals, search.starts[:, ends] = search.extend(ends)
        search.settle(ends, totals - penalty)
    return [
        _trace([starts] * length, length)
        for starts, length in zip(search.starts.tolist(), lengths, strict=True)
    ]


def counted_cuts(
    scores: SpanScores, lengths: list[int], count: int, shortest: int
) -> list[list[int]]:
    """Return each series' best cuts into `count` spans, or as many as fit `shortest`."""
    search = _Search(scores, shortest)
    everywhere = slice(0, search.size)
    layers = []
    for _ in range(max(1, min(count, max(lengths) // shortest))):
        totals, starts = search.extend(everywhere)
        search.settle(everywhere, totals)
        layers.append(starts)
    by_series = torch.stack(layers, dim=1).tolist()
    return [
        _trace(starts[: length // shortest], length)
        for starts, length in zip(by_series, lengths, strict=True)
    ]


def _trace(layers: list[list[int]], end: int) -> list[int]:
    cuts = []
    for starts in reversed(layers):
        end = starts[end]
        if end == 0:
            break
        cuts.append(end)
    return cuts[::-1]


class _Search:
    """The best total for each prefix, and the step of adding one more span to it."""

    def __init__(self, scores: SpanScores, shortest: int) -> None:
        batch, self.size, self.width = scores.short.shape
        self.scores = scores
        # A long span starts at least this many steps before its end.
        self.lag = max(self.width + 1, shortest)
        places = torch.arange(self.size, device=scores.short.device)
        too_short = torch.arange(self.width, device=places.device) < shortest - 1
        self.short = scores.short.masked_fill(too_short, -math.inf).flip(-1)
        self.places = places.expand(batch, -1)
        self.starts = torch.zeros_like(self.places)
        self.totals = scores.short.new_full((batch, self.width + self.size), -math.inf)
        # The best start of a long span so far, and its total, shifted right by `lag`.
        self.long_totals = scores.short.new_full((batch, self.lag + self.size), -math.inf)
        self.long_starts = torch.zeros_like(self.long_totals, dtype=torch.long)
        self.settle(slice(0, self.size), torch.where(self.places == 0, 0.0, -math.inf))

    def extend(self, ends: slice) -> tuple[Tensor, Tensor]:
        """Return the best total with one more span, and that span's start, for each end."""
        ends = slice(ends.start, min(ends.stop, self.size))
        windows = self.totals.unfold(1, self.width, 1)[:, ends]
        short, slot = (windows + self.short[:, ends]).max(-1)
        long = self.long_totals[:, ends] + self.scores.closing[:, ends]
        short_starts = self.places[:, ends] - self.width + slot
        starts = torch.where(long >= short, self.long_starts[:, ends], short_starts)
        return torch.maximum(short, long), starts

    def settle(self, ends: slice, totals: Tensor) -> None:
        """Record the totals of the prefixes that end at `ends`."""
        first, stop = ends.start, ends.start + totals.shape[1]
        self.totals[:, self.width + first : self.width + stop] = totals
        shifted = slice(self.lag + first - 1, self.lag + stop)
        self.long_totals[:, shifted][:, 1:] = totals + self.scores.opening[:, ends]
        self.long_starts[:, shifted][:, 1:] = self.places[:, ends]
        self.long_totals[:, shifted], best = self.long_totals[:, shifted].cummax(1)
        self.long_starts[:, shifted] = self.long_starts[:, shifted].gather(1, best)
