"""Pattern recognition that searches all spans and warps time, in a metric found by SVD."""

import math
import statistics
from typing import Any

import torch
from torch import Tensor

from kineseg.checks import check_positive
from kineseg.nn.dtw import dtw
from kineseg.segmentation import Segment
from kineseg.segmenters.patterns.prototypes import concordance, learn_prototypes
from kineseg.segmenters.patterns.recognition import Recogniser, Templates
from kineseg.signal.resampling import LiveResampler, resample

# A pattern of typical length has this many samples, and none has fewer than the fewest.
_SAMPLES, _FEWEST = 18, 6
_VELOCITY_WEIGHT = 2.0
# Costs, in the unit of `Prototypes`. Time may slow down freely, up to the most stretch, and may
# double in speed. An unlabelled sample costs a little more than its nearest sample of any pattern.
_HOLD, _SKIP, _ENTRY, _MOST_STRETCH = 0.1, 0.4, 2.0, 3.5
_IDLE_FACTOR, _IDLE_COST = 1.25, 0.08
# Decisions are taken after every so many samples.
_BLOCK = 4


class SVDSegmenter(Recogniser):
    """Explain a stream at least cost as warped patterns with unlabelled samples between.

    Args:
        strictness: A span is unknown if its movement fits its pattern worse than this share of
            the square of how well the templates fit their own classes.
        tolerance: It is also unknown if its mean distance from the pattern is above this multiple
            of the distance between two examples of one class.
        delay: How long a segment waits for a better reading, in typical patterns.
    """

    name = "svd"
    scale: Tensor
    whitening: Tensor
    states: Tensor
    lengths: Tensor

    def __init__(
        self, *, templates: Templates, strictness: float, tolerance: float, delay: float
    ) -> None:
        super().__init__(templates)
        check_positive(strictness=strictness, tolerance=tolerance, delay=delay)
        self.tolerance, self.delay = tolerance, round(delay * _SAMPLES)
        self.rate = _SAMPLES / statistics.median(pattern.duration for pattern in self.library)
        spread = torch.cat([pattern.values for pattern in self.library]).std(0)
        typical = spread[spread > 0].median().nan_to_num(1)
        # A body's channels share a unit already. Others may not, but near-constant ones are noise.
        self.register_buffer(
            "scale", typical if self.library.body else spread.clamp(min=typical / 3)
        )
        motions = []
        for pattern in self.library:
            rate = max(self.rate, _FEWEST / pattern.duration)
            samples = resample(pattern.values, pattern.fps, rate)
            motions.append(self.describe(torch.cat([samples[:1], samples, samples[-1:]])))
        whitening, prototypes, fit = learn_prototypes(motions, self.labels)
        self.least_fit = strictness * fit * abs(fit)
        self.register_buffer("whitening", whitening)
        self.register_buffer("states", torch.cat(prototypes))
        self.register_buffer("lengths", torch.tensor([len(motion) for motion in motions]))

    def describe(self, samples: Tensor) -> Tensor:
        """Return standardised values and velocities for all but the first and last sample."""
        scores = (samples - self.mean) / self.scale
        return torch.cat([scores[1:-1], _VELOCITY_WEIGHT * (scores[2:] - scores[:-2]) / 2], dim=1)

    def decoder(self, fps: float) -> "_OnePass":
        return _OnePass(self, fps)


class _OnePass:
    """Viterbi search over every sample of every prototype, and one unlabelled state.

    Costs are kept relative to the best reading that is between patterns, so they stay small.
    """

    def __init__(self, method: SVDSegmenter, fps: float) -> None:
        self.method, self.fps, self.resampler = method, fps, LiveResampler(fps, method.rate)
        lengths, states = method.lengths, method.states
        self.lasts = lengths.cumsum(0) - 1
        self.firsts = self.lasts - lengths + 1
        self.squares = states.square().sum(1)
        self.longest = (_MOST_STRETCH * lengths).repeat_interleave(lengths).long()
        # What it costs to come from two states back, from one, and from the same.
        self.moves = states.new_tensor([[0], [0], [_HOLD]]).repeat(1, len(states))
        self.moves[0, (self.firsts + 1).clamp(max=len(states) - 1)] = math.inf
        self.moves[:2, self.firsts] = math.inf
        # For each state: the cost, the first sample and the summed distance of its best path.
        self.costs = torch.full_like(self.squares, math.inf)
        self.starts, self.distances = torch.zeros_like(self.longest), torch.zeros_like(self.squares)
        self.waiting = states.new_empty(0, len(method.mean))
        self.unsettled, self.price = states[:0], states.new_full((), 0.5)
        self.time = self.settled = 0
        #: By end sample: the start, pattern and mean distance of a pattern that best ends there.
        self.endings: dict[int, tuple[int, int, float]] = {}

    def push(self, frames: Tensor) -> list[Segment]:
        return self._advance(self.resampler.push(frames))

    def finish(self) -> list[Segment]:
        segments = self._advance(self.resampler.finish())
        if len(self.waiting) > 1:
            self._search(torch.cat([self.waiting, self.waiting[-1:]]))
        return segments + self._settle(self.time, self.time)

    def details(self) -> dict[str, Any]:
        return {"least_fit": round(self.method.least_fit, 3)}

    def _advance(self, samples: Tensor) -> list[Segment]:
        before = self.waiting if len(self.waiting) else samples[:1]
        self.waiting, segments = torch.cat([before, samples]), []
        while len(self.waiting) >= _BLOCK + 2:
            self._search(self.waiting[: _BLOCK + 2])
            self.waiting = self.waiting[_BLOCK:]
            cost, state = self.costs.min(0)
            newest = int(self.starts[state]) if cost < 0 else self.time
            segments += self._settle(newest, self.time - self.method.delay)
        return segments

    def _search(self, samples: Tensor) -> None:
        queries = self.method.describe(samples) @ self.method.whitening
        self.unsettled = torch.cat([self.unsettled, queries])
        table = self.squares.addmm(queries, self.method.states.T, alpha=-2)
        table = (table + queries.square().sum(1, keepdim=True)).clamp(min=0).sqrt()
        nearest = table.amin(1)
        found, states = [], torch.arange(len(self.costs), device=table.device)
        for time, (distances, least) in enumerate(zip(table, nearest, strict=True), self.time):
            # Close matches gain little over staying unlabelled, so they must not pay much either.
            self.price = self.price.lerp((least + _IDLE_COST).clamp(max=1), 2 / _SAMPLES)
            price, unlabelled = self.price, _IDLE_FACTOR * least + _IDLE_COST
            padded = torch.nn.functional.pad(self.costs, (2, 0), value=math.inf)
            skip, step, hold = padded.unfold(0, len(states), 1) + self.moves
            skip, step = skip + _SKIP * price, step.index_put((self.firsts,), _ENTRY * price)
            moving = skip.minimum(step)
            back = (moving <= hold) * (1 + (skip < step))
            origins = (states - back).clamp(min=0)
            entered = torch.zeros_like(hold, dtype=torch.bool).index_put(
                (self.firsts,), back[self.firsts] == 1
            )
            self.starts = self.starts[origins].masked_fill(entered, time)
            self.distances = self.distances[origins].masked_fill(entered, 0) + distances
            costs = (moving.minimum(hold) + distances).masked_fill(
                time - self.starts >= self.longest, math.inf
            )
            means = self.distances[self.lasts] / (time + 1 - self.starts[self.lasts])
            cost, pattern = (
                costs[self.lasts].masked_fill(means > self.method.tolerance, math.inf).min(0, True)
            )
            self.costs = costs - cost.minimum(unlabelled)
            found.append(
                (cost < unlabelled, self.starts[self.lasts[pattern]], pattern, means[pattern])
            )
        for ends, start, pattern, mean in zip(
            *(torch.cat(c).tolist() for c in zip(*found, strict=True)), strict=True
        ):
            self.time += 1
            if ends:
                self.endings[self.time] = start, pattern, mean

    def _settle(self, newest: int, until: int) -> list[Segment]:
        """Trace the best reading back from `newest`, and make final what ends by `until`."""
        final, end = [], newest
        for ending in sorted(self.endings, reverse=True):
            if ending <= end:
                end = self.endings[ending][0]
                final += [(ending, *self.endings[ending])] if ending <= until else []
                until = min(until, end) if ending > until else until
        self.settled = max(self.settled, min(until, newest) - _SAMPLES, final[0][0] if final else 0)
        self.costs = self.costs.masked_fill(self.starts < self.settled, math.inf)
        self.endings = {end: e for end, e in self.endings.items() if e[0] >= self.settled}
        segments = [self._verified(*found) for found in reversed(final)]
        self.unsettled = self.unsettled[len(self.unsettled) - (self.time - self.settled) :]
        return [segment for segment in segments if segment]

    def _verified(self, end: int, start: int, pattern: int, distance: float) -> Segment | None:
        offset = self.time - len(self.unsettled)
        span = self.unsettled[start - offset : end - offset]
        prototype = self.method.states[self.firsts[pattern] : self.lasts[pattern] + 1]
        _, path, mask = dtw((span - span.mean(0))[None], (prototype - prototype.mean(0))[None])
        own, theirs = path[mask].T
        fit, first, last = (
            concordance(span[own], prototype[theirs]).item(),
            *map(self._frame, (start, end)),
        )
        if fit < self.method.least_fit or first >= last:
            return None
        measures = {"distance": round(distance, 3), "fit": round(fit, 3)}
        return Segment(first, last, self.method.labels[pattern], measures=measures, fps=self.fps)

    def _frame(self, sample: int) -> int:
        """Return the frame half way between a sample and the one before it."""
        return max(
            0, min(round((sample - 0.5) * self.fps / self.method.rate + 0.5), self.resampler.frames)
        )
