"""The default segmenter: it finds the actions, how many there are, and their time scale."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import torch

from kineseg.checks import check_positive, check_positive_or_none, check_whole
from kineseg.errors import KinesegError
from kineseg.features.batch import motion_batches
from kineseg.features.pose import pose_tracks
from kineseg.motion import Motion
from kineseg.segmentation import (
    DURATION,
    NAMED_STATES,
    OTHER_SCALES,
    UNTRACKED,
    OtherScale,
    Segment,
    Segmentation,
)
from kineseg.segmenters.actions.search import Request, Scale, Search, finest_duration
from kineseg.segmenters.actions.tuning import ACTIONS, DURATIONS, Tuning
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.labelling import label_spans, relettered

# Another scale is shown if it is within this many octaves, and has more or fewer segments.
_MOST_OCTAVES = 3


class Piece(NamedTuple):
    """A segment before it has a letter.

    Attributes:
        frames, samples: Its start and end, in the recording and in the search's series.
        confidence: Of the cut before it.
        state: "untracked" or "hold"; None for an action.
    """

    frames: tuple[int, int]
    samples: tuple[int, int]
    confidence: float | None
    state: str | None


class AutoSegmenter(Segmenter):
    """Cut a take where its motion changes, and give recurring actions the same label.

    Args:
        count: The number of segments, if you know it.
        min_duration: The shortest segment, in seconds. None is a sixth of the time scale.
        detail: Above 1 cuts finer, below 1 coarser. `count` overrides it.
        duration: The typical length of a segment, in seconds. None finds it for each recording.

    Attributes:
        tuning: The search's numbers.
    """

    name = "auto"
    tuning: Tuning = ACTIONS

    def __init__(
        self,
        count: int | None = None,
        min_duration: float | None = None,
        detail: float = 1.0,
        duration: float | None = None,
    ) -> None:
        super().__init__()
        check_whole(1, count=1 if count is None else count)
        check_positive(detail=detail)
        check_positive_or_none(min_duration=min_duration, duration=duration)
        self.count = count
        self.min_duration = min_duration
        self.detail = detail
        self.duration = duration

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Search the recordings of each rig and rate as one batch.

        Returns:
            For each, segments that tile it. A recurring action keeps its letter, and a stretch with
            no data is "untracked". All but the first have the `confidence` of the cut before them,
            from 0 to 1. The result has its `duration`, and the cuts at `other_scales`.

        Raises:
            KinesegError: The `duration` is too short for a recording's rate.
        """
        results: dict[Motion, Segmentation] = {}
        for search, take, scale in self._searches(motions):
            result = self._result(search.motions[take], scale, take)
            result = self._with_other_scales(result, search, take)
            results[search.motions[take]] = self._with_advice(result, search, take)
        return [results[motion] for motion in motions]

    @torch.no_grad()
    def cut(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Do as `forward`, without other scales or advice, for a segmenter that builds on cuts."""
        results = {
            search.motions[take]: self._result(search.motions[take], scale, take)
            for search, take, scale in self._searches(motions)
        }
        return [results[motion] for motion in motions]

    def states(self, scale: Scale, take: int, edges: list[int]) -> list[str | None]:
        """Name the spans between a take's edges, in samples, that are no actions."""
        is_tracked = scale.is_tracked[take]
        return [UNTRACKED if is_tracked[a:b].mean() < 0.5 else None for a, b in pairwise(edges)]

    def _searches(self, motions: Sequence[Motion]) -> Iterator[tuple[Search, int, Scale]]:
        """Yield each recording's batch, its place in that, and its time scale."""
        for batch in motion_batches(motions):
            if self.duration is not None and self.duration < finest_duration(batch.fps):
                raise KinesegError(
                    f"duration is {self.duration:g} s, but a recording at {batch.fps:.4g} Hz needs "
                    f"{math.ceil(100 * finest_duration(batch.fps)) / 100:g} s or more"
                )
            for tracks in pose_tracks(batch):
                search = Search(tracks, self.tuning)
                for take in range(len(search.motions)):
                    if self.duration is None:
                        yield search, take, search.found(take, self.count)
                    else:
                        yield search, take, search.at(self.duration)

    def _pieces(self, motion: Motion, scale: Scale, take: int) -> list[Piece]:
        """Place a take's cuts on its frames, and join neighbours that are in the same state."""
        cuts = scale.cuts(Request(self.min_duration, self.detail, self.count))[take]
        shortest = math.ceil((self.min_duration or 0) * motion.fps - 1e-6)
        inner = [round(seconds * motion.fps) for seconds in cuts.seconds]
        frames = pairwise(_kept_apart(inner, motion.frames, max(shortest, 1)))
        states = self.states(scale, take, cuts.edges)
        pieces: list[Piece] = []
        for piece in map(Piece, frames, pairwise(cuts.edges), [None, *cuts.confidences], states):
            if pieces and self._is_one_state(scale, take, pieces[-1], piece):
                pieces.append(_joined(pieces.pop(), piece))
            elif piece.frames[0] < piece.frames[1]:
                pieces.append(piece)
        return pieces

    def _is_one_state(self, scale: Scale, take: int, first: Piece, second: Piece) -> bool:
        """Whether two pieces are one gap or one hold. Holds in different poses stay apart."""
        if self.count or not first.state or first.state != second.state:
            return False
        return self.states(scale, take, [first.samples[0], second.samples[1]]) == [first.state]

    def _result(self, motion: Motion, scale: Scale, take: int) -> Segmentation:
        pieces = self._pieces(motion, scale, take)
        spans = [piece.samples for piece in pieces]
        # A given duration may ask for each cycle of one action.
        letters = label_spans(scale.features[take], spans, may_repeat=self.duration is not None)
        labels = relettered([p.state or letter for p, letter in zip(pieces, letters, strict=True)])
        segments = [
            Segment(*piece.frames, label, confidence=piece.confidence)
            for piece, label in zip(pieces, labels, strict=True)
        ]
        evidence = {"Gain of a cut": (scale.local_gains[take], scale.description.rate)}
        notes = self._notes(motion, scale, len(segments))
        return self.result(motion, segments, notes, {DURATION: scale.duration}, evidence)

    def _notes(self, motion: Motion, scale: Scale, found: int) -> list[str]:
        shortest = scale.shortest(self.min_duration) / scale.description.rate
        limit = f"segments last at least {self.min_duration or shortest:.2g} s"
        limit += " (min_duration)" if self.min_duration else ""
        if motion.duration < 2 * shortest:
            return [f"Too short to cut: {limit}."]
        if self.count and found < self.count:
            return [f"Only {found} of {self.count} segments fit: {limit}."]
        return []

    def _with_other_scales(self, result: Segmentation, search: Search, take: int) -> Segmentation:
        """Add the cuts at the nearest coarser and finer `duration` that change their number."""
        if self.count is not None:
            return result
        nearest = (self._other_scale(result, search, take, factor) for factor in (2.0, 0.5))
        others = [other._asdict() for other in nearest if other]
        return replace(result, details={**result.details, OTHER_SCALES: others})

    def _other_scale(
        self, result: Segmentation, search: Search, take: int, factor: float
    ) -> OtherScale | None:
        """Multiply a result's time scale by `factor` until it gives fewer segments, or more."""
        motion = search.motions[take]
        is_coarser = factor > 1
        if is_coarser and len(result) == 1:
            return None
        finest = max(DURATIONS[0] if self.duration is None else 0, finest_duration(motion.fps))
        for octaves in range(1, _MOST_OCTAVES + 1):
            duration = result.details[DURATION] * factor**octaves
            if duration < finest:
                break
            pieces = self._pieces(motion, search.at(duration), take)
            differs = len(pieces) < len(result) if is_coarser else len(pieces) > len(result)
            if differs:
                cuts_s = [round(piece.frames[0] / motion.fps, 4) for piece in pieces[1:]]
                return OtherScale(duration, cuts_s)
        return None

    def _with_advice(self, result: Segmentation, search: Search, take: int) -> Segmentation:
        """Say what else to run, if the take came back as one action."""
        actions = {segment.label for segment in result} - set(NAMED_STATES)
        if self.count or self.duration or len(actions) != 1:
            return result
        finer = [
            other for other in result.other_scales if other.duration < result.details[DURATION]
        ]
        ways = [f"segmenter.{s.setting} gives {len(s.cuts_s) + 1} parts" for s in finer]
        if search.cycles[take].share:
            ways.insert(0, "segmenter=repetitions or segmenter=full counts its repetitions")
        if not ways:
            return result
        advice = f"One action: {'; '.join(ways)}."
        return replace(result, notes=(*result.notes, advice))


def _joined(first: Piece, second: Piece) -> Piece:
    return first._replace(
        frames=(first.frames[0], second.frames[1]), samples=(first.samples[0], second.samples[1])
    )


def _kept_apart(cuts: list[int], frames: int, shortest: int) -> list[int]:
    """Return edges, with cuts pushed `shortest` frames apart, or as far as there is room."""
    shortest = min(shortest, frames // (len(cuts) + 1))
    edges = [0, *cuts, frames]
    for index in range(1, len(edges) - 1):
        edges[index] = max(edges[index], edges[index - 1] + shortest)
    for index in range(len(edges) - 2, 0, -1):
        edges[index] = min(edges[index], edges[index + 1] - shortest)
    return edges
