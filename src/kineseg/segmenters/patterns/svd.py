"""Pattern recognition that searches all spans and warps time, in a metric found by SVD."""

import math
import statistics
from collections.abc import Mapping
from typing import Any, NamedTuple

import torch
from torch import Tensor

from kineseg.checks import check_positive
from kineseg.nn.dtw import dtw
from kineseg.segmentation import Segment
from kineseg.segmenters.patterns.prototypes import concordance, learn_prototypes
from kineseg.segmenters.patterns.recognition import Recogniser, Templates
from kineseg.signal.resampling import LiveResampler, resample

# A pattern of typical length has this many samples, and none has fewer than the fewest.
_SAMPLES = 18
_FEWEST = 6
_VELOCITY_WEIGHT = 2.0
# Transition costs, in the unit of `Prototypes`: to stay in a state, skip one, or enter a pattern.
_HOLD_COST = 0.1
_SKIP_COST = 0.4
_ENTRY_COST = 2.0
# A match lasts at most this many times as long as its pattern.
_MOST_STRETCH = 3.5
# An unlabelled sample costs a little more than its nearest sample of any pattern.
_IDLE_FACTOR = 1.25
_IDLE_COST = 0.08
# Decisions are taken after every so many samples.
_BLOCK = 4


class SVDSegmenter(Recogniser):
    """Explain a stream at least cost as warped patterns with unlabelled samples between.

    Args:
        templates: A `PatternLibrary`, a saved one, or examples as for `read_examples`.
        strictness: A span is unknown if its movement fits its pattern worse than this share of
            the square of how well the templates fit their own classes.
        tolerance: It is also unknown if its mean distance from the pattern is above this multiple
            of the distance between two examples of one class.
        delay: The decision delay, in multiples of the median pattern's duration.
        reading: Arguments of `kineseg.load` for the recordings, as for `Recogniser`.
    """

    name = "svd"
    scale: Tensor
    whitening: Tensor
    states: Tensor
    lengths: Tensor

    def __init__(
        self,
        *,
        templates: Templates = None,
        strictness: float = 0.7,
        tolerance: float = 3.0,
        delay: float = 1.0,
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(templates, reading)
        check_positive(strictness=strictness, tolerance=tolerance, delay=delay)
        self.tolerance = tolerance
        self.delay = round(delay * _SAMPLES)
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
        """Compute the features in which patterns are compared, before whitening.

        Args:
            samples: (samples, channels) of the library, at the working `rate`.

        Returns:
            (samples - 2, 2 × channels): standardised values, then weighted central differences,
            for all but the first and last sample.
        """
        scores = (samples - self.mean) / self.scale
        return torch.cat([scores[1:-1], _VELOCITY_WEIGHT * (scores[2:] - scores[:-2]) / 2], dim=1)

    def decoder(self, fps: float) -> "_Viterbi":
        """Start the search of one stream of the library's channels, at `fps` Hz."""
        return _Viterbi(self, fps)


class _Match(NamedTuple):
    """The pattern that best ends at some sample."""

    start: int
    pattern: int
    mean_distance: float


class _Viterbi:
    """Viterbi search over every sample of every prototype, and one unlabelled state.

    Costs are kept relative to the best path that is between patterns, so they stay small.
    """

    def __init__(self, method: SVDSegmenter, fps: float) -> None:
        self.method = method
        self.fps = fps
        self.resampler = LiveResampler(fps, method.rate)
        lengths = method.lengths
        states = method.states
        self.lasts = lengths.cumsum(0) - 1
        self.firsts = self.lasts - lengths + 1
        self.squares = states.square().sum(1)
        self.longest = (_MOST_STRETCH * lengths).repeat_interleave(lengths).long()
        # What it costs to come from two states back, from one, and from the same.
        self.moves = states.new_tensor([[0], [0], [_HOLD_COST]]).repeat(1, len(states))
        self.moves[0, (self.firsts + 1).clamp(max=len(states) - 1)] = math.inf
        self.moves[:2, self.firsts] = math.inf
        # For each state: the cost, the first sample and the summed distance of its best path.
        self.costs = torch.full_like(self.squares, math.inf)
        self.starts = torch.zeros_like(self.longest)
        self.distances = torch.zeros_like(self.squares)
        self.waiting = states.new_empty(0, len(method.mean))
        self.unsettled = states[:0]
        self.price = states.new_full((), 0.5)
        self.time = self.settled = 0
        #: By end sample, where a pattern explains it better than leaving it unlabelled.
        self.endings: dict[int, _Match] = {}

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
        self.waiting = torch.cat([before, samples])
        segments = []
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
        states = torch.arange(len(self.costs), device=table.device)
        found = [
            self._step(time, distances, least, states)
            for time, (distances, least) in enumerate(
                zip(table, table.amin(1), strict=True), self.time
            )
        ]
        # The steps stay on the device, and their outcomes reach the host together.
        columns = (torch.cat(column).tolist() for column in zip(*found, strict=True))
        for has_match, *match in zip(*columns, strict=True):
            self.time += 1
            if has_match:
                self.endings[self.time] = _Match(*match)

    def _step(
        self, time: int, distances: Tensor, least: Tensor, states: Tensor
    ) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Advance by one sample, given its distance from each state and the least of those.

        Returns whether a pattern ends here, and the fields of its `_Match`, each of shape (1,).
        """
        # Close matches gain little over staying unlabelled, so they must not pay much either.
        self.price = self.price.lerp((least + _IDLE_COST).clamp(max=1), 2 / _SAMPLES)
        unlabelled = _IDLE_FACTOR * least + _IDLE_COST

        padded = torch.nn.functional.pad(self.costs, (2, 0), value=math.inf)
        skip, step, hold = padded.unfold(0, len(states), 1) + self.moves
        skip = skip + _SKIP_COST * self.price
        step = step.index_put((self.firsts,), _ENTRY_COST * self.price)
        moving = skip.minimum(step)
        states_back = (moving <= hold) * (1 + (skip < step))
        origins = (states - states_back).clamp(min=0)
        entered = torch.zeros_like(hold, dtype=torch.bool)
        entered = entered.index_put((self.firsts,), states_back[self.firsts] == 1)

        self.starts = self.starts[origins].masked_fill(entered, time)
        self.distances = self.distances[origins].masked_fill(entered, 0) + distances
        too_long = time - self.starts >= self.longest
        costs = (moving.minimum(hold) + distances).masked_fill(too_long, math.inf)

        means = self.distances[self.lasts] / (time + 1 - self.starts[self.lasts])
        exit_costs = costs[self.lasts].masked_fill(means > self.method.tolerance, math.inf)
        cost, pattern = exit_costs.min(0, keepdim=True)
        self.costs = costs - cost.minimum(unlabelled)
        return cost < unlabelled, self.starts[self.lasts[pattern]], pattern, means[pattern]

    def _settle(self, newest: int, until: int) -> list[Segment]:
        """Trace the best path back from `newest`, and make final what ends by `until`."""
        final_ends = []
        traced_to = newest
        for end in sorted(self.endings, reverse=True):
            if end <= traced_to:
                traced_to = self.endings[end].start
                if end <= until:
                    final_ends.append(end)
                else:
                    until = min(until, traced_to)
        segments = [self._verified(end, self.endings[end]) for end in reversed(final_ends)]

        self.settled = max(self.settled, min(until, newest) - _SAMPLES, *final_ends[:1])
        self.costs = self.costs.masked_fill(self.starts < self.settled, math.inf)
        self.endings = {
            end: match for end, match in self.endings.items() if match.start >= self.settled
        }
        self.unsettled = self.unsettled[len(self.unsettled) - (self.time - self.settled) :]
        return [segment for segment in segments if segment]

    def _verified(self, end: int, match: _Match) -> Segment | None:
        """Return the match as a segment, unless its movement is too unlike its pattern's."""
        offset = self.time - len(self.unsettled)
        span = self.unsettled[match.start - offset : end - offset]
        prototype = self.method.states[self.firsts[match.pattern] : self.lasts[match.pattern] + 1]
        _, path, mask = dtw((span - span.mean(0))[None], (prototype - prototype.mean(0))[None])
        in_span, in_prototype = path[mask].T
        fit = concordance(span[in_span], prototype[in_prototype]).item()
        start_frame = self._frame(match.start)
        end_frame = self._frame(end)
        if fit < self.method.least_fit or start_frame >= end_frame:
            return None
        label = self.method.labels[match.pattern]
        measures = {"distance": round(match.mean_distance, 3), "fit": round(fit, 3)}
        return Segment(start_frame, end_frame, label, measures=measures, fps=self.fps)

    def _frame(self, sample: int) -> int:
        """Return the frame half way between a sample and the one before it."""
        frame = round((sample - 0.5) * self.fps / self.method.rate + 0.5)
        return max(0, min(frame, self.resampler.frames))
