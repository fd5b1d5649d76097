"""Actions, each with its repetitions and its Effort."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from os import PathLike

from kineseg.body.timing import evenly_timed, to_even_frames, to_own_frames
from kineseg.errors import KinesegError
from kineseg.features.cycles import RATE, CyclePose
from kineseg.features.markers import check_effort_body
from kineseg.motion import Motion
from kineseg.nn.precision import full_precision
from kineseg.segmentation import NAMED_STATES, REPETITION, REST, Segment, Segmentation
from kineseg.segmenters.actions.auto import AutoSegmenter
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.effort.rating import EffortRater
from kineseg.segmenters.labelling import relettered
from kineseg.segmenters.repetitions.measures import measured_sets
from kineseg.segmenters.repetitions.repetitions import RepetitionSegmenter
from kineseg.segmenters.repetitions.sessions import Part, Session, count_sets, join_sets


class FullSegmenter(Segmenter):
    """Find the actions, count the repetitions within each, and rate its Effort.

    Args:
        count: The number of actions, if you know it.
        min_duration: The shortest action, in seconds.
        detail: Above 1 cuts finer, below 1 coarser.
        alternation: "pair" or "each", as for `RepetitionSegmenter`.
        measure: The joint angles or channels to measure; None is all of them.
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
        if not motions:
            return []
        actions = self.actions(motions)
        sessions = self._sessions(motions, actions)
        cuts = list(map(_session_segments, motions, actions, sessions))
        sets = [(m, _spans(s.children)) for m, own in zip(motions, cuts, strict=True) for s in own]
        measured = iter(measured_sets(sets, self.repetitions.measure))
        results = [
            replace(
                own_actions,
                segments=tuple(replace(s, children=tuple(next(measured))) for s in segments),
                segmenter=self.name,
                settings=dict(self.settings),
                notes=(*own_actions.notes, *_notes(own_actions, segments)),
            )
            for own_actions, segments in zip(actions, cuts, strict=True)
        ]
        return self._rated(motions, results)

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
        measure = self.repetitions.measure
        if not among and all(segment.label == REPETITION for segment in cuts):
            (measured,) = measured_sets([(even, _spans_within(even, even_cuts))], measure)
            return replace(cuts, segments=_with_measures(cuts.segments, measured))

        found = self._count_within(even, even_cuts, among or len(cuts))
        sets = [
            (even, _spans_within(even, cut.children) or counted)
            for cut, counted in zip(even_cuts, found, strict=True)
        ]
        segments = []
        for segment, measured in zip(cuts, measured_sets(sets, measure), strict=True):
            if segment.children:
                children = _with_measures(segment.children, measured)
            else:
                in_even_frames = replace(cuts, segments=tuple(measured), frames=even.frames)
                children = to_own_frames(motion, in_even_frames).segments
            segments.append(replace(segment, children=children))
        return self._rated([motion], [replace(cuts, segments=tuple(segments))])[0]

    def _count_within(
        self, even: Motion, cuts: Sequence[Segment], among: int
    ) -> list[list[tuple[int, int]]]:
        """Return the frames of the repetitions in each segment that is an action without any."""
        (pose,) = self.repetitions.poses_of([even])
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
        session = Session(pose, list(parts.values()), among)
        count_sets([session], even.samples.device, self.repetitions.min_likeness)
        for index, part in zip(parts, session.parts, strict=True):
            for first, last in part.repetitions:
                start = max(round(first / samples_per_frame), cuts[index].start_frame)
                end = min(round(last / samples_per_frame), cuts[index].end_frame, even.frames)
                if start < end:
                    found[index].append((start, end))
        return found

    def _rated(
        self, motions: Sequence[Motion], results: Sequence[Segmentation]
    ) -> list[Segmentation]:
        """Rate the results of all bodies together, and tell the others why they have no Effort."""
        finished = list(results)
        bodies = []
        for index, (motion, result) in enumerate(zip(motions, results, strict=True)):
            try:
                check_effort_body(motion)
            except KinesegError as error:
                finished[index] = replace(result, notes=(*result.notes, f"No Effort: {error}."))
            else:
                bodies.append(index)
        rated = self.rater.rate_all([(motions[index], results[index]) for index in bodies])
        for index, result in zip(bodies, rated, strict=True):
            finished[index] = result
        return finished

    def _sessions(
        self, motions: Sequence[Motion], actions: Sequence[Segmentation]
    ) -> list[Session]:
        """Count within each action, and find the sets and the rests."""
        sessions = list(map(_session, self.repetitions.poses_of(motions), actions))
        device = motions[0].samples.device
        count_sets(sessions, device, self.repetitions.min_likeness)
        if self.actions.count is None:
            join_sets(sessions, device, self.repetitions.min_likeness)
        for session in sessions:
            session.share_labels()
            if self.actions.count is None and self.rests:
                session.mark_rests()
        return sessions


def _by_first_sample(actions: Segmentation) -> dict[int, Segment]:
    return {round(action.start_frame * RATE / actions.fps): action for action in actions}


def _session(pose: CyclePose, actions: Segmentation) -> Session:
    starts = _by_first_sample(actions)
    edges = pairwise([*starts, len(pose.values)])
    return Session(pose, [Part(start, end, starts[start].label) for start, end in edges])


def _session_segments(motion: Motion, actions: Segmentation, session: Session) -> list[Segment]:
    """Return a session's parts in the recording's frames, with repetitions not yet measured."""
    starts = _by_first_sample(actions)
    # The actions keep their own frames, which samples would round.
    frames = {len(session.pose.values): motion.frames}
    frames |= {sample: action.start_frame for sample, action in starts.items()}

    def in_frames(start: int, end: int) -> tuple[int, int]:
        first, last = (frames.get(at, round(at * motion.fps / RATE)) for at in (start, end))
        return first, min(last, motion.frames)

    labels = relettered([part.label for part in session.parts])
    segments = []
    for part, label in zip(session.parts, labels, strict=True):
        spans = [in_frames(*span) for span in part.repetitions]
        segments.append(
            Segment(
                *in_frames(part.start, part.end),
                label,
                confidence=starts[part.start].confidence if part.start in starts else None,
                children=tuple(Segment(start, end) for start, end in spans if start < end),
            )
        )
    return segments


def _spans(segments: Sequence[Segment]) -> list[tuple[int, int]]:
    return [(segment.start_frame, segment.end_frame) for segment in segments]


def _spans_within(even: Motion, segments: Sequence[Segment]) -> list[tuple[int, int]]:
    """Return segments' spans, which mapping to even frames may have taken past the end."""
    return [(min(start, even.frames - 1), min(end, even.frames)) for start, end in _spans(segments)]


def _with_measures(given: Sequence[Segment], measured: Sequence[Segment]) -> tuple[Segment, ...]:
    pairs = zip(given, measured, strict=True)
    return tuple(replace(one, measures=found.measures) for one, found in pairs)


def _notes(actions: Segmentation, segments: Sequence[Segment]) -> list[str]:
    if not any(segment.children for segment in segments):
        return ["No repetitions: no action has regular cycles that are alike."]
    rests = [segment for segment in segments if segment.label == REST]
    if any(r.start_frame < cut < r.end_frame for r in rests for cut in actions.boundaries):
        return ["What is done between two sets is one rest; segmenter.rests=false keeps its parts."]
    return []
