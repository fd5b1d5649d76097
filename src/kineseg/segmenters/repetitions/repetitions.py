"""Repetitions in real takes."""

from collections.abc import Sequence

import numpy as np

from kineseg.checks import check_boolean, check_choice, check_positive
from kineseg.features.cycles import RATE, CyclePose, cycle_poses
from kineseg.motion import Motion
from kineseg.segmentation import Evidence, Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.repetitions.counting import Count, count_repetitions
from kineseg.segmenters.repetitions.edges import Span
from kineseg.segmenters.repetitions.measures import measured_sets
from kineseg.segmenters.repetitions.shapes import cycle_signal
from kineseg.segmenters.repetitions.single import single_movement
from kineseg.segmenters.tiling import source_spans


class RepetitionSegmenter(Segmenter):
    """Find one exercise's repetitions, and leave idle frames and other movement out.

    Args:
        alternation: Where the sides take turns, "pair" counts left and right as one repetition,
            and "each" as two.
        min_likeness: The least median similarity of the cycles, from 0 to 1.
        single: Where nothing repeats, measure one clear movement away from rest.
        measure: The joint angles or channels to measure, such as "knee"; None is all of them.
    """

    name = "repetitions"
    has_fixed_labels = True

    def __init__(
        self,
        *,
        alternation: str = "pair",
        min_likeness: float = 0.58,
        single: bool = False,
        measure: Sequence[str] | str | None = None,
    ) -> None:
        super().__init__()
        check_choice(("pair", "each"), alternation=alternation)
        check_boolean(single=single)
        check_positive(min_likeness=min_likeness)
        self.alternation = alternation
        self.min_likeness = min_likeness
        self.single = single
        if measure is not None and not isinstance(measure, list | tuple):
            measure = [str(measure)]
        self.measure = None if measure is None else [str(name) for name in measure]

    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Give each recording's measured repetitions; or none, with a note that says why."""
        poses = self.poses_of(motions)
        counts = self._count(motions, poses)
        spans = map(_source_spans, motions, poses, counts)
        sets = measured_sets(list(zip(motions, spans, strict=True)), self.measure)
        results = []
        for motion, pose, count, segments in zip(motions, poses, counts, sets, strict=True):
            notes = [count.reason] if count.reason else []
            evidence = _evidence(pose, count.spans)
            results.append(self.result(motion, segments, notes, evidence=evidence))
        return results

    def find(self, motion: Motion) -> tuple[list[Span], Evidence]:
        """Locate the repetitions without measuring them.

        Args:
            motion: One evenly timed recording.

        Returns:
            Their (start, end) frames, end excluded, and the signal that they peak in with its rate
            in Hz. Both are empty if nothing repeats.
        """
        (pose,) = self.poses_of([motion])
        (count,) = self._count([motion], [pose])
        return _source_spans(motion, pose, count), _evidence(pose, count.spans)

    def poses_of(self, motions: Sequence[Motion]) -> list[CyclePose]:
        """Return the series in which evenly timed recordings' repetitions are looked for."""
        return cycle_poses(motions, either_side=self.alternation == "each")

    def _count(self, motions: Sequence[Motion], poses: Sequence[CyclePose]) -> list[Count]:
        """Count in a batch. Each count's `reason` becomes a whole note."""
        if not motions:
            return []
        counts = count_repetitions(poses, motions[0].samples.device, self.min_likeness)
        return [
            count if count.spans else self._without(pose, count.reason)
            for pose, count in zip(poses, counts, strict=True)
        ]

    def _without(self, pose: CyclePose, reason: str) -> Count:
        movement = single_movement(pose)
        if movement and self.single:
            return Count([movement], "Nothing repeats, so its one movement is measured.")
        note = f"No repetitions: {reason}."
        if movement:
            note += " To measure its one movement, give segmenter.single=true."
        elif self.single:
            note += " Nor is there one clear movement away from rest."
        return Count([], note)


def _source_spans(motion: Motion, pose: CyclePose, count: Count) -> list[Span]:
    return source_spans(motion, count.spans, RATE, len(pose.values))


def _evidence(pose: CyclePose, spans: Sequence[Span]) -> Evidence:
    if not spans:
        return {}
    return {"Cycle signal": (cycle_signal(pose.values, np.array(spans)).tolist(), RATE)}
