"""A user's labels as the classes of samples, and back."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Any, Self

import torch
from torch import Tensor

from kineseg.motion import Motion
from kineseg.nn.label_grammar import UNLABELLED
from kineseg.nn.motion_features import RATE
from kineseg.nn.semi_markov import Span
from kineseg.segmentation import Segment, Segmentation

# A label needs about this many samples to be recognised; a shorter one is widened to learn from.
_FEWEST_SAMPLES = 5
# A label that directly follows itself this often marks each repetition of an action.
_REPEATING_SHARE = 0.3


@dataclass(frozen=True)
class LabelClasses:
    """The classes that stand for some labels. Class 0 is unlabelled time.

    Attributes:
        names: The label of each class from 1. A label that follows itself has two classes in a
            row, for its first and second half, so that the cut between two of them shows.
        instants: The usual seconds of each label that marks a moment, such as a heel strike.
    """

    names: tuple[str, ...]
    instants: Mapping[str, float]

    @classmethod
    def of(cls, truths: Sequence[Segmentation]) -> Self:
        """Make classes for the labels of some takes."""
        seconds: dict[str, list[float]] = {}
        repeats: Counter[str] = Counter()
        for truth in truths:
            for segment in truth:
                frames = segment.end_frame - segment.start_frame
                seconds.setdefault(segment.label, []).append(frames / truth.fps)
            for before, after in pairwise(truth):
                gap = (after.start_frame - before.end_frame) * RATE / truth.fps
                repeats[after.label] += before.label == after.label and gap < _FEWEST_SAMPLES
        names: list[str] = []
        instants = {}
        for label, durations in sorted(seconds.items()):
            if max(durations) * RATE < _FEWEST_SAMPLES - 1:
                instants[label] = median(durations)
            is_repeating = repeats[label] >= _REPEATING_SHARE * len(durations)
            names += [label] * (2 if is_repeating and label not in instants else 1)
        return cls(tuple(names), instants)

    def to_dict(self) -> dict[str, Any]:
        """Return built-in types, for a checkpoint. `LabelClasses(**entry)` undoes it."""
        return {"names": self.names, "instants": dict(self.instants)}

    def __len__(self) -> int:
        return 1 + len(self.names)

    def spans(self, truth: Segmentation, samples: int) -> list[Span]:
        """Return the labelled spans of a take of `samples`, without labels that have no class."""
        known = [segment for segment in truth if segment.label in self.names]
        edges = [
            [round(frame * RATE / truth.fps) for frame in (segment.start_frame, segment.end_frame)]
            for segment in known
        ]
        next_starts = [start for start, _ in edges[1:]] + [samples]
        spans: list[Span] = []
        for segment, (start, end), next_start in zip(known, edges, next_starts, strict=False):
            # Widen it into the unlabelled time on each side.
            lacking = max(0, _FEWEST_SAMPLES - (end - start))
            end = min(end + (lacking + 1) // 2, next_start, samples)
            start = max(start - lacking // 2, spans[-1].end if spans else 0)
            if start >= end:
                # There is no room, so it takes a sample from a neighbour.
                start = min(start, samples - 1)
                end = start + 1
                if spans and spans[-1].end > start:
                    shortened = spans.pop()._replace(end=start)
                    spans += [shortened] if shortened.start < start else []
            first_class = 1 + self.names.index(segment.label)
            if self.names.count(segment.label) == 2 and end - start > 1:
                middle = (start + end) // 2
                spans += [Span(start, middle, first_class), Span(middle, end, first_class + 1)]
            else:
                spans.append(Span(start, end, first_class))
        return spans

    def segments(self, motion: Motion, path: Sequence[Span], confidence: Tensor) -> list[Segment]:
        """Turn decoded spans into segments in a recording's frames.

        Args:
            motion: The evenly timed recording.
            path: Spans that tile its samples.
            confidence: (samples,) probability that each sample's label is right.
        """

        def frame(sample: int) -> int:
            return motion.frames if sample == path[-1].end else round(sample * motion.fps / RATE)

        segments = []
        for start, end, state in self._join_halves(path):
            label = self.names[state - 1]
            start_frame = frame(start)
            end_frame = frame(end)
            if label in self.instants:
                frames = max(1, round(self.instants[label] * motion.fps))
                start_frame += max(0, end_frame - start_frame - frames) // 2
                end_frame = min(end_frame, start_frame + frames)
            if start_frame < end_frame:
                mean = round(float(confidence[start:end].mean()), 3)
                segments.append(Segment(start_frame, end_frame, label, confidence=mean))
        return segments

    def shared_with(self, other: Self) -> tuple[list[int], list[int]]:
        """Return the classes here and in `other` that stand for the same, pair by pair."""

        def by_meaning(names: tuple[str, ...]) -> dict[tuple[str, bool], int]:
            is_second_half = [names.index(name) != place for place, name in enumerate(names)]
            meanings = zip(names, is_second_half, strict=True)
            return {meaning: 1 + place for place, meaning in enumerate(meanings)}

        ours = by_meaning(self.names)
        theirs = by_meaning(other.names)
        shared = [meaning for meaning in ours if meaning in theirs]
        our_classes = [UNLABELLED, *(ours[meaning] for meaning in shared)]
        their_classes = [UNLABELLED, *(theirs[meaning] for meaning in shared)]
        return our_classes, their_classes

    def same_label(self) -> Tensor:
        """Return (classes, classes) flags for the pairs of classes that stand for one label."""
        labels = torch.tensor([UNLABELLED, *(1 + self.names.index(name) for name in self.names)])
        return labels[:, None] == labels

    def _join_halves(self, path: Sequence[Span]) -> list[Span]:
        """Return the labelled spans, with each second half joined to its first."""
        joined: list[Span] = []
        for span in path:
            if span.state == UNLABELLED:
                continue
            first_class = 1 + self.names.index(self.names[span.state - 1])
            follows_first = joined and joined[-1][1:] == (span.start, first_class)
            if span.state != first_class and follows_first:
                span = span._replace(start=joined.pop().start)
            joined.append(span)
        return joined
