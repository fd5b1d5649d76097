"""Actions, each with its repetitions and its Effort."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from os import PathLike

import torch
from torch import nn

from kineseg.body.timing import evenly_timed, to_own_frames
from kineseg.checks import check_boolean
from kineseg.features.cycles import RATE, CyclePose
from kineseg.motion import Motion
from kineseg.nn.precision import full_precision
from kineseg.segmentation import REST, Segment, Segmentation
from kineseg.segmenters.actions.auto import AutoSegmenter
from kineseg.segmenters.actions.tuning import SETS
from kineseg.segmenters.annotator import Annotator
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.effort.rating import EffortRater
from kineseg.segmenters.labelling import relettered
from kineseg.segmenters.repetitions.repetitions import RepetitionSegmenter
from kineseg.segmenters.repetitions.sessions import (
    Part,
    Session,
    count_sets,
    join_scattered,
    join_sets,
)


class FullSegmenter(Segmenter):
    """Find the actions, count the repetitions within each, and rate its Effort.

    Args:
        count: The number of actions, if you know it.
        min_duration: The shortest action, in seconds. None is a sixth of the time scale.
        detail: Above 1 cuts finer, below 1 coarser.
        duration: The typical length of an action or a set, in seconds. None finds it.
        alternation: "pair" or "each", as for `RepetitionSegmenter`.
        measure: The joint angles or channels to measure; None is all of them.
        rests: Make the time between sets one segment, labelled "rest". With `count`, the actions
            keep their boundaries, and so none is joined.
        checkpoint: From `kineseg train experiment=effort`; None is the bundled one.
        factors: The Effort factors to rate, as for `LMASegmenter`.
    """

    name = "full"
    learns_from = "effort"
    model_kind = "effort"
    nests_repetitions = True

    def __init__(
        self,
        *,
        count: int | None = None,
        min_duration: float | None = None,
        detail: float = 1.0,
        duration: float | None = None,
        alternation: str = "pair",
        checkpoint: str | PathLike[str] | None = None,
        measure: Sequence[str] | str | None = None,
        rests: bool = True,
        factors: Sequence[str] | str | None = None,
    ) -> None:
        super().__init__()
        check_boolean(rests=rests)
        self.rests = rests
        self.actions = AutoSegmenter(count, min_duration, detail, duration)
        self.sets = AutoSegmenter(count, min_duration, detail, duration)
        self.sets.tuning = SETS
        self.repetitions = RepetitionSegmenter(alternation=alternation, measure=measure)
        self.rater = EffortRater(checkpoint, factors)

    def __call__(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Leave uneven timing to `forward`, which counts within cuts on the recordings' frames."""
        with full_precision():
            results: list[Segmentation] = nn.Module.__call__(self, motions)
        return results

    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Find the actions, cut them into sets and rests, and annotate those cuts.

        Args:
            motions: Recordings, evenly timed or not.

        Returns:
            For each, actions that tile it, with repetitions as `children`. Where Effort cannot be
            rated, a note says why.
        """
        if not motions:
            return []
        even = [evenly_timed(motion) for motion in motions]
        actions = self.sets.cut(even)
        sessions = list(map(_session, self.repetitions.poses_of(even), actions))
        self._find_sets(sessions, motions[0].samples.device)
        if self.actions.duration is None:
            self._recut_takes_without_sets(even, actions, sessions)
        cuts = list(map(to_own_frames, motions, map(_cuts, actions, sessions)))
        annotated = Annotator.like(self)(motions, cuts, sessions=sessions)
        return list(map(self._finished, annotated, map(to_own_frames, motions, actions)))

    def describe_cuts(self, motion: Motion, cuts: Segmentation, among: int = 0) -> Segmentation:
        """Count, measure and rate within given segments, whose frames and labels stay as they are.

        This is the last step of `forward`, so a result's own cuts give its own counts.

        Args:
            motion: The recording, evenly timed or not.
            cuts: Its segments, which may leave gaps. One that has `children` keeps those as its
                repetitions. If all are labelled "repetition", they are measured as one set.
            among: The number of the take's segments, if `cuts` are only some of its actions.

        Returns:
            The same segments, with their repetitions, measures and Effort.
        """
        results: list[Segmentation] = Annotator.like(self)([motion], [cuts], among=among)
        return results[0]

    def _find_sets(self, sessions: Sequence[Session], device: torch.device) -> None:
        """Join the actions that are one set, give like sets one label, and mark the rests."""
        count_sets(sessions, device, self.repetitions.min_likeness)
        if self.actions.count is None:
            join_sets(sessions, device, self.repetitions.min_likeness)
        for session in sessions:
            session.share_labels()
        if self.actions.count is None and self.actions.duration is None:
            join_scattered(sessions, device, self.repetitions.min_likeness)
        if self.actions.count is None and self.rests:
            for session in sessions:
                session.mark_rests()

    def _recut_takes_without_sets(
        self, motions: Sequence[Motion], actions: list[Segmentation], sessions: list[Session]
    ) -> None:
        """Give each take in which nothing was counted its own time scale: it is no routine."""
        others = [i for i, s in enumerate(sessions) if not any(p.repetitions for p in s.parts)]
        recut = self.actions.cut([motions[index] for index in others])
        for index, found in zip(others, recut, strict=True):
            actions[index] = found
            sessions[index] = _session(sessions[index].pose, found)

    def _finished(self, annotated: Segmentation, actions: Segmentation) -> Segmentation:
        """Letter the segments, and add the notes. A rest that has repetitions is an action."""
        labels = relettered(
            [str(s.start_frame) if s.label == REST and s.children else s.label for s in annotated]
        )
        segments = [replace(s, label=label) for s, label in zip(annotated, labels, strict=True)]
        annotators_notes = annotated.notes[len(actions.notes) :]
        return replace(
            annotated,
            segments=tuple(segments),
            segmenter=self.name,
            settings=dict(self.settings),
            notes=(*actions.notes, *_notes(actions, segments), *annotators_notes),
        )


def _by_first_sample(actions: Segmentation) -> dict[int, Segment]:
    return {round(action.start_frame * RATE / actions.fps): action for action in actions}


def _session(pose: CyclePose, actions: Segmentation) -> Session:
    starts = _by_first_sample(actions)
    edges = pairwise([*starts, len(pose.values)])
    parts = [Part(start, end, starts[start].label) for start, end in edges]
    return Session(pose).with_parts(parts, among=len(parts))


def _cuts(actions: Segmentation, session: Session) -> Segmentation:
    """Return a session's parts in frames, without their repetitions."""
    starts = _by_first_sample(actions)
    # The actions keep their own frames, which samples would round.
    frames = {len(session.pose.values): actions.frames}
    frames |= {sample: action.start_frame for sample, action in starts.items()}
    segments = []
    for part in session.parts:
        start, end = (frames.get(at, round(at * actions.fps / RATE)) for at in part[:2])
        confidence = starts[part.start].confidence if part.start in starts else None
        segments.append(Segment(start, min(end, actions.frames), part.label, confidence=confidence))
    return replace(actions, segments=tuple(segments))


def _notes(actions: Segmentation, segments: Sequence[Segment]) -> list[str]:
    if not any(segment.children for segment in segments):
        return ["No repetitions: no action has regular cycles that are alike."]
    rests = [segment for segment in segments if segment.label == REST]
    if any(r.start_frame < cut < r.end_frame for r in rests for cut in actions.boundaries):
        return ["What is done between two sets is one rest; segmenter.rests=false keeps its parts."]
    return []
