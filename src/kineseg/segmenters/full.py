"""Actions, each with its repetitions and its Effort."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from kineseg.body.timing import evenly_timed, to_even_frames, to_own_frames
from kineseg.errors import KinesegError
from kineseg.features.cycles import RATE
from kineseg.motion import Motion
from kineseg.nn.precision import full_precision
from kineseg.segmentation import NAMED_STATES, REPETITION, REST, Segment, Segmentation
from kineseg.segmenters.actions.auto import AutoSegmenter
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.effort.rating import EffortRater
from kineseg.segmenters.labelling import relettered
from kineseg.segmenters.repetitions.measures import measured_repetitions
from kineseg.segmenters.repetitions.repetitions import RepetitionSegmenter
from kineseg.segmenters.repetitions.sessions import Part, Session


class FullSegmenter(Segmenter):
    """Find the actions, count the repetitions within each, and rate its Effort.

    Args:
        count, min_duration, detail: As for `AutoSegmenter`.
        alternation, measure: As for `RepetitionSegmenter`.
        rests: Make the time between sets one segment, labelled "rest". With `count`, the actions
            keep their boundaries, and so none is joined.
        checkpoint: From `kineseg train experiment=effort`; None is the bundled one.
        factors: The Effort factors to rate, as for `LMASegmenter`.
    """

    name = "full"

    def __init__(
        self,
        *,
        count: int | None,
        min_duration: float,
        detail: float,
        alternation: str,
        checkpoint: str | PathLike[str] | None,
        measure: Sequence[str] | str | None = None,
        rests: bool = True,
        factors: Sequence[str] | str | None = None,
    ) -> None:
        super().__init__()
        if not isinstance(rests, bool):
            raise KinesegError(f"rests must be true or false, got {rests!r}")
        self.rests = rests
        self.actions = AutoSegmenter(count=count, min_duration=min_duration, detail=detail)
        self.repetitions = RepetitionSegmenter(alternation=alternation, measure=measure)
        self.rater = EffortRater(checkpoint, factors)

    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Run the three methods in turn.

        Args:
            motions: Evenly timed recordings.

        Returns:
            For each, actions that tile it, with repetitions as `children`. Where Effort cannot be
            rated, a note says why.
        """
        pairs = zip(motions, self.actions(motions), strict=True)
        return [self._rated(motion, self._with_sets(motion, actions)) for motion, actions in pairs]

    @full_precision()
    def describe_cuts(self, motion: Motion, cuts: Segmentation, among: int = 0) -> Segmentation:
        """Count, measure and rate within given segments, whose frames and labels stay as they are.

        Args:
            motion: The recording, evenly timed or not.
            cuts: Its segments, which may leave gaps. One that has `children` keeps those as its
                repetitions. If all are labelled "repetition", they are measured as one set.
            among: The number of the take's segments, if `cuts` are only some of its actions.

        Returns:
            The same segments, with their repetitions, measures and Effort.
        """
        if not cuts.segments:
            return cuts
        even = evenly_timed(motion)
        even_cuts = to_even_frames(motion, cuts).segments
        if not among and all(segment.label == REPETITION for segment in cuts):
            return replace(cuts, segments=self._measured(even, cuts.segments, even_cuts))

        segments = []
        found = self._count_within(even, even_cuts, among or len(cuts))
        for segment, even_segment, counted in zip(cuts, even_cuts, found, strict=True):
            if segment.children:
                children = self._measured(even, segment.children, even_segment.children)
            else:
                measured = measured_repetitions(even, counted, self.repetitions.measure)
                in_even_frames = replace(cuts, segments=tuple(measured), frames=even.frames)
                children = to_own_frames(motion, in_even_frames).segments
            segments.append(replace(segment, children=children))
        return self._rated(motion, replace(cuts, segments=tuple(segments)))

    def _measured(
        self, even: Motion, repetitions: Sequence[Segment], in_even_frames: Sequence[Segment]
    ) -> tuple[Segment, ...]:
        """Measure repetitions that are given both in the file's frames and in those of `even`."""
        spans = [
            (min(one.start_frame, even.frames - 1), min(one.end_frame, even.frames))
            for one in in_even_frames
        ]
        measured = measured_repetitions(even, spans, self.repetitions.measure)
        pairs = zip(repetitions, measured, strict=True)
        return tuple(replace(given, measures=found.measures) for given, found in pairs)

    def _count_within(
        self, even: Motion, cuts: Sequence[Segment], among: int
    ) -> list[list[tuple[int, int]]]:
        """Return the frames of the repetitions in each segment that is an action without any."""
        pose = self.repetitions.pose_of(even)
        samples_per_frame = RATE / even.fps
        parts = {}
        for index, segment in enumerate(cuts):
            start = round(segment.start_frame * samples_per_frame)
            end = min(round(segment.end_frame * samples_per_frame), len(pose.values))
            if start < end and segment.label not in NAMED_STATES and not segment.children:
                parts[index] = Part(start, end, segment.label)
        found: list[list[tuple[int, int]]] = [[] for _ in cuts]
        if not parts:
            return found
        likeness = self.repetitions.min_likeness
        session = Session(pose, list(parts.values()), even.samples.device, likeness, among)
        for index, part in zip(parts, session.parts, strict=True):
            for first, last in part.repetitions:
                start = max(round(first / samples_per_frame), cuts[index].start_frame)
                end = min(round(last / samples_per_frame), cuts[index].end_frame, even.frames)
                if start < end:
                    found[index].append((start, end))
        return found

    def _rated(self, motion: Motion, result: Segmentation) -> Segmentation:
        try:
            return self.rater(motion, result)
        except KinesegError as error:
            return replace(result, notes=(*result.notes, f"No Effort: {error}."))

    def _with_sets(self, motion: Motion, actions: Segmentation) -> Segmentation:
        pose = self.repetitions.pose_of(motion)
        samples = len(pose.values)
        # The actions keep their own frames, which samples would round.
        starts = {round(action.start_frame * RATE / motion.fps): action for action in actions}
        frames = {samples: motion.frames} | {at: a.start_frame for at, a in starts.items()}
        ends = [*list(starts)[1:], samples]
        parts = [Part(at, end, starts[at].label) for at, end in zip(starts, ends, strict=True)]

        session = Session(pose, parts, motion.samples.device, self.repetitions.min_likeness)
        if self.actions.count is None:
            session.join_sets()
        session.share_labels()
        if self.actions.count is None and self.rests:
            session.mark_rests()

        def in_frames(start: int, end: int) -> tuple[int, int]:
            first, last = (frames.get(at, round(at * motion.fps / RATE)) for at in (start, end))
            return first, min(last, motion.frames)

        labels = relettered([part.label for part in session.parts])
        segments = []
        for part, label in zip(session.parts, labels, strict=True):
            spans = [in_frames(*span) for span in part.repetitions]
            children = measured_repetitions(
                motion,
                [(start, end) for start, end in spans if start < end],
                self.repetitions.measure,
            )
            segments.append(
                Segment(
                    *in_frames(part.start, part.end),
                    label,
                    confidence=starts[part.start].confidence if part.start in starts else None,
                    children=tuple(children),
                )
            )
        return replace(
            actions,
            segments=tuple(segments),
            segmenter=self.name,
            settings=dict(self.settings),
            notes=(*actions.notes, *_notes(actions, segments)),
        )


def _notes(actions: Segmentation, segments: Sequence[Segment]) -> list[str]:
    if not any(segment.children for segment in segments):
        return ["No repetitions: no action has regular cycles that are alike."]
    rests = [segment for segment in segments if segment.label == REST]
    if any(r.start_frame < cut < r.end_frame for r in rests for cut in actions.boundaries):
        return ["What is done between two sets is one rest; segmenter.rests=false keeps its parts."]
    return []
