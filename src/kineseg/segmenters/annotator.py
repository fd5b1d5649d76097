"""The one step from a recording and its cuts to their repetitions, measures and Effort.

`full` ends with it, and a person's corrections go through it, so the same cuts always give the same
counts. What a segment is called plays no part.
"""

from collections.abc import Sequence
from dataclasses import replace

from torch import nn

from kineseg.body.timing import evenly_timed, to_even_frames, to_own_frames
from kineseg.errors import KinesegError
from kineseg.features.cycles import RATE, CyclePose
from kineseg.features.markers import check_effort_body
from kineseg.motion import Motion
from kineseg.nn.precision import full_precision
from kineseg.segmentation import REPETITION, Segment, Segmentation
from kineseg.segmenters.effort.rating import EffortRater, with_effort_note
from kineseg.segmenters.repetitions.edges import Span
from kineseg.segmenters.repetitions.measures import measured_sets
from kineseg.segmenters.repetitions.repetitions import RepetitionSegmenter
from kineseg.segmenters.repetitions.sessions import Part, Session, count_sets


class Annotator(nn.Module):
    """Counts, measures and rates within given segments, whose frames and labels stay as they are.

    Args:
        counter: Its settings say how to count and what to measure. None is the default ones.
        rater: None is the bundled Effort model.
    """

    def __init__(
        self, counter: RepetitionSegmenter | None = None, rater: EffortRater | None = None
    ) -> None:
        super().__init__()
        self.counter = counter or RepetitionSegmenter()
        self.rater = rater or EffortRater()

    @classmethod
    def like(cls, segmenter: nn.Module) -> "Annotator":
        """Return one that uses a segmenter's own counter and Effort model, where it has them."""
        modules = list(segmenter.modules())
        counter = next((m for m in modules if isinstance(m, RepetitionSegmenter)), None)
        rater = next((m for m in modules if isinstance(m, EffortRater)), None)
        return cls(counter, rater)

    @full_precision()
    def sessions(self, motions: Sequence[Motion]) -> list[Session]:
        """Return each recording's poses, with an empty cache of its counts."""
        return list(map(Session, self.counter.poses_of(list(map(evenly_timed, motions)))))

    @full_precision()
    def forward(
        self,
        motions: Sequence[Motion],
        cuts: Sequence[Segmentation],
        *,
        among: int = 0,
        sessions: Sequence[Session] | None = None,
    ) -> list[Segmentation]:
        """Annotate a batch.

        Args:
            motions: Recordings on one device, evenly timed or not.
            cuts: Each one's segments, which may leave gaps. A segment that has `children` keeps
                those as its repetitions. If all are repetitions, they are measured as one set.
            among: The number of a recording's segments, if `cuts` are only some of its actions.
            sessions: The recordings' `sessions`, to reuse their poses and earlier counts.

        Returns:
            The same segments, with their repetitions, measures and Effort. Where Effort cannot be
            rated, a note says why.

        Raises:
            KinesegError: Some segments do not fit their recording.
        """
        takes = [_Take(motion, own, among) for motion, own in zip(motions, cuts, strict=True)]
        sessions = sessions or self.sessions(motions)
        for take, session in zip(takes, sessions, strict=True):
            session.with_parts(take.uncounted(session.pose), take.among)
        if motions:
            count_sets(sessions, motions[0].samples.device, self.counter.min_likeness)

        sets = list(map(_Take.sets, takes, sessions))
        rows = [(take.even, spans) for take, own in zip(takes, sets, strict=True) for spans in own]
        measured = iter(measured_sets(rows, self.counter.measure))
        results = [
            take.with_measures([next(measured) for _ in own])
            for take, own in zip(takes, sets, strict=True)
        ]
        return self._rated(takes, results)

    def _rated(self, takes: Sequence["_Take"], results: list[Segmentation]) -> list[Segmentation]:
        """Rate the actions of all bodies together, and tell the others why they have no Effort."""
        bodies = {}
        for index, (take, result) in enumerate(zip(takes, results, strict=True)):
            if take.is_one_set:
                continue
            try:
                check_effort_body(take.motion)
            except KinesegError as error:
                results[index] = with_effort_note(result, f"No Effort: {error}.")
            else:
                bodies[index] = take.motion, result
        for index, result in zip(bodies, self.rater.rate_all(list(bodies.values())), strict=True):
            results[index] = result
        return results


class _Take:
    """A recording and its cuts, mapped between its own frames, even frames and pose samples."""

    def __init__(self, motion: Motion, cuts: Segmentation, among: int) -> None:
        motion.check_segments(cuts)
        self.motion = motion
        self.cuts = cuts
        self.even = evenly_timed(motion)
        self.even_cuts = to_even_frames(motion, cuts).segments
        self.among = among or max(1, len(cuts))
        self.is_one_set = not among and all(segment.label == REPETITION for segment in cuts)

    def uncounted(self, pose: CyclePose) -> list[Part]:
        """Return the segments that have to be counted."""
        uncounted = [] if self.is_one_set else [s for s in self.even_cuts if not s.children]
        spans = dict.fromkeys(self._samples(segment, pose) for segment in uncounted)
        return [Part(start, end, "") for start, end in spans if start < end]

    def sets(self, counted: Session) -> list[list[Span]]:
        """Return the even frames of each set's repetitions: those given, or else those counted."""
        if self.is_one_set:
            return [self._spans(self.even_cuts)]
        found = {(part.start, part.end): part.repetitions for part in counted.parts}
        sets = []
        for segment in self.even_cuts:
            samples = self._samples(segment, counted.pose)
            spans = [self._frames(span, segment, samples) for span in found.get(samples, ())]
            sets.append(self._spans(segment.children) or [(a, b) for a, b in spans if a < b])
        return sets

    def with_measures(self, measured: Sequence[Sequence[Segment]]) -> Segmentation:
        """Put the measured repetitions of `sets` into the cuts, in the recording's own frames."""
        if self.is_one_set:
            return replace(self.cuts, segments=_with_measures(self.cuts.segments, measured[0]))
        segments = []
        for segment, repetitions in zip(self.cuts, measured, strict=True):
            if segment.children:
                children = _with_measures(segment.children, repetitions)
            else:
                even = replace(self.cuts, segments=tuple(repetitions), frames=self.even.frames)
                children = to_own_frames(self.motion, even).segments
            segments.append(replace(segment, children=children))
        return replace(self.cuts, segments=tuple(segments))

    def _samples(self, segment: Segment, pose: CyclePose) -> Span:
        start, end = (
            round(f * RATE / self.even.fps) for f in (segment.start_frame, segment.end_frame)
        )
        is_last = segment.end_frame >= self.even.frames
        return start, len(pose.values) if is_last else min(end, len(pose.values))

    def _frames(self, span: Span, segment: Segment, samples: Span) -> Span:
        """Map a span within a segment's `samples` back. Its edges keep their exact frames."""
        edges = dict(zip(samples, (segment.start_frame, segment.end_frame), strict=True))
        start, end = (edges.get(sample, round(sample * self.even.fps / RATE)) for sample in span)
        return max(start, segment.start_frame), min(end, segment.end_frame, self.even.frames)

    def _spans(self, segments: Sequence[Segment]) -> list[Span]:
        """Return segments' spans, which mapping to even frames may have taken past the end."""
        frames = self.even.frames
        return [(min(s.start_frame, frames - 1), min(s.end_frame, frames)) for s in segments]


def _with_measures(given: Sequence[Segment], measured: Sequence[Segment]) -> tuple[Segment, ...]:
    pairs = zip(given, measured, strict=True)
    return tuple(replace(one, measures=found.measures) for one, found in pairs)
