"""One search for cuts, with the time scale as its argument, and the choice of that scale."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from kineseg.features.description import Describer, Description
from kineseg.features.pose import PoseTracks
from kineseg.nn.changepoint.partition import counted_cuts, penalised_cuts
from kineseg.segmenters.actions.cycles import Cycles, find_cycles
from kineseg.segmenters.actions.span_costs import SpanCosts
from kineseg.segmenters.actions.tuning import DURATIONS, SAMPLES_A_SEGMENT, Tuning
from kineseg.segmenters.labelling import label_features

_FEWEST_SAMPLES = 2
# A cut is placed at its posterior mean over this many samples each way,
_PLACING_REACH = 2
# where this much cost makes a place e times less likely.
_TEMPERATURE = 0.5


class Request(NamedTuple):
    """What is asked of a search at one time scale.

    Attributes:
        min_duration: The shortest segment, in seconds; None is two samples.
        detail: Divides the cost of a cut.
        segments: Their number; None finds it.
    """

    min_duration: float | None = None
    detail: float = 1.0
    segments: int | None = None


class Cuts(NamedTuple):
    """One recording's best cuts.

    Attributes:
        edges: In samples, from 0 to the series' length.
        seconds: The inner edges, placed between the samples.
        confidences: Of the inner edges, from 0 to 1.
        score: The objective: the sum of the spans' scores, less their penalties.
    """

    edges: list[int]
    seconds: list[float]
    confidences: list[float]
    score: float


class Scale:
    """The search of a batch at one time scale.

    Args:
        description: At `SAMPLES_A_SEGMENT` samples to the `duration`.
        duration: The typical length of a segment, in seconds.
        tuning: The objective's numbers.

    Attributes:
        lengths: Each recording's number of samples.
        scores: Of all spans, on the host.
    """

    def __init__(self, description: Description, duration: float, tuning: Tuning) -> None:
        self.description = description
        self.duration = duration
        self.tuning = tuning
        self.lengths = description.padding.lengths
        costs = SpanCosts(description, tuning)
        self._groups = costs.groups
        self.scores = costs.scores()
        self._cuts: dict[Request, list[Cuts]] = {}

    @cached_property
    def features(self) -> Tensor:
        """The (batch, samples, columns) features for `label_spans`, on the host."""
        return label_features(self._groups)

    @cached_property
    def parts(self) -> np.ndarray:
        """The (batch, samples, parts, width) pose and place, in their own units."""
        return self.description.parts().transpose(0, 1).numpy(force=True)

    @cached_property
    def is_tracked(self) -> np.ndarray:
        """(batch, samples) flags for the samples with data."""
        return self.description.is_tracked.T.numpy(force=True)

    def shortest(self, min_duration: float | None) -> int:
        """Return the fewest samples in a segment, given a limit in seconds."""
        return max(math.ceil((min_duration or 0) * self.description.rate), _FEWEST_SAMPLES)

    def cuts(self, request: Request) -> list[Cuts]:
        """Return each recording's best cuts, by an exact search."""
        if request not in self._cuts:
            self._cuts[request] = self._search(request)
        return self._cuts[request]

    def gain_over_grid(self, take: int) -> float:
        """Return how much better a take's best cuts score than even ones, for each typical segment.

        The even grid's score is a mean over all its offsets.
        """
        length = self.lengths[take]
        spans = self.scores.short[take, SAMPLES_A_SEGMENT : length + 1, SAMPLES_A_SEGMENT - 1]
        grid = float(spans.mean()) - self.tuning.penalty
        best = self.cuts(Request())[take].score
        return (best - self.tuning.chance_gain) * SAMPLES_A_SEGMENT / length - grid

    @cached_property
    def local_gains(self) -> list[list[float]]:
        """For people to look at: what a cut before each sample gains, within one typical duration.

        The unit is the penalty.
        """
        ends = torch.tensor(self.lengths)[:, None]
        cut = torch.arange(max(self.lengths) + 1).minimum(ends)
        start = (cut - SAMPLES_A_SEGMENT).clamp(min=0)
        end = (cut + SAMPLES_A_SEGMENT).minimum(ends)
        rows = self._gains(start, cut, end).tolist()
        return [row[: length + 1] for row, length in zip(rows, self.lengths, strict=True)]

    def _search(self, request: Request) -> list[Cuts]:
        penalty = self.tuning.penalty / request.detail
        scores = self.scores
        shortest = min(self.shortest(request.min_duration), max(self.lengths) + 1)
        if request.segments is None:
            found = penalised_cuts(scores, self.lengths, penalty, shortest)
        else:
            found = counted_cuts(scores, self.lengths, request.segments, shortest)

        rows = [[0, *cuts, length] for cuts, length in zip(found, self.lengths, strict=True)]
        edges = pad_sequence([torch.tensor(row) for row in rows], batch_first=True)
        span_scores = scores.between(edges[:, :-1], edges[:, 1:]) - penalty
        totals = span_scores.nan_to_num(neginf=0).sum(1).tolist()
        neighbours = edges[:, :-2], edges[:, 1:-1], edges[:, 2:]
        # Sample k is the mean around k / rate, so a cut before it is half a step earlier.
        seconds = ((self._placed(*neighbours) - 0.5) / self.description.rate).tolist()
        odds = self._gains(*neighbours).square()
        confidences = (odds / (1 + odds)).round(decimals=3).tolist()
        results = []
        for take, row in enumerate(rows):
            inner = slice(len(row) - 2)
            results.append(Cuts(row, seconds[take][inner], confidences[take][inner], totals[take]))
        return results

    def _gains(self, start: Tensor, cut: Tensor, end: Tensor) -> Tensor:
        """Return what cutting (batch, spans) would gain, in penalties; 0 if nothing."""
        between = self.scores.between
        gains = between(start, cut) + between(cut, end) - between(start, end)
        return gains.nan_to_num(0, posinf=0).clamp(min=0) / self.tuning.penalty

    def _placed(self, start: Tensor, cut: Tensor, end: Tensor) -> Tensor:
        """Return the (batch, cuts) posterior means, with each cut's neighbours held."""
        shifts = torch.arange(-_PLACING_REACH, _PLACING_REACH + 1)
        places = (cut[..., None] + shifts).clamp(0, max(self.lengths))
        starts, ends = (side[..., None].expand_as(places).flatten(1) for side in (start, end))
        before = self.scores.between(starts, places.flatten(1))
        after = self.scores.between(places.flatten(1), ends)
        posterior = ((before + after).view_as(places) / _TEMPERATURE).softmax(2)
        return (posterior * places).sum(2)


class Search:
    """The search of a batch at any time scale. Each scale is computed once, when it is needed.

    Args:
        tracks: The recordings' poses.
        tuning: The objective's numbers.
    """

    def __init__(self, tracks: PoseTracks, tuning: Tuning) -> None:
        self.motions = tracks.batch.motions
        self.tuning = tuning
        self._describer = Describer(tracks)
        self._scales: dict[tuple[float, bool], Scale] = {}

    @cached_property
    def cycles(self) -> list[Cycles]:
        """How each recording repeats."""
        return find_cycles(self._describer, self.tuning)

    def at(self, duration: float, is_routine: bool = False) -> Scale:
        """Return the search for segments that typically last `duration` seconds."""
        if (duration, is_routine) not in self._scales:
            description = self._describer.at(SAMPLES_A_SEGMENT / duration)
            tuning = self.tuning.for_routines() if is_routine else self.tuning
            self._scales[duration, is_routine] = Scale(description, duration, tuning)
        return self._scales[duration, is_routine]

    def found(self, take: int, count: int | None = None) -> Scale:
        """Return the search at a take's own time scale.

        Args:
            take: Its place in the batch.
            count: Its number of segments, if that is known.
        """
        motion = self.motions[take]
        finest = max(DURATIONS[0], finest_duration(motion.fps))
        is_routine = self._is_routine(take)
        if count is not None:
            # Whole octaves let recordings of different lengths share a search.
            octave = 2.0 ** math.floor(math.log2(motion.duration / count))
            return self.at(max(octave, finest), is_routine)
        if is_routine:
            return self.at(max(self.tuning.routine_duration, finest), is_routine)

        def merit(duration: float) -> float:
            prior = math.log(duration / self.tuning.usual_duration) ** 2
            return self.at(duration).gain_over_grid(take) - self.tuning.duration_prior * prior

        possible = [d for d in DURATIONS if finest <= d <= motion.duration / 2]
        return self.at(max(possible, key=merit, default=finest))

    def _is_routine(self, take: int) -> bool:
        if not self.tuning.routine_share:
            return True
        share, is_vibration = self.cycles[take]
        return is_vibration or share >= self.tuning.routine_share


def finest_duration(fps: float) -> float:
    """Return the least time scale, in seconds, that a rate in Hz resolves: two samples a frame."""
    return SAMPLES_A_SEGMENT / (2 * fps)
