"""Repetitions in real takes."""

from collections.abc import Sequence

import numpy as np

from kineseg.checks import check_positive
from kineseg.errors import KinesegError
from kineseg.features.cycles import RATE, CyclePose, cycle_pose
from kineseg.motion import Motion
from kineseg.segmentation import Evidence, Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.repetitions.counting import Count, count_repetitions
from kineseg.segmenters.repetitions.edges import Span
from kineseg.segmenters.repetitions.measures import measured_repetitions
from kineseg.segmenters.repetitions.shapes import cycle_signal
from kineseg.segmenters.repetitions.single import single_movement
from kineseg.segmenters.tiling import source_spans


class RepetitionSegmenter(Segmenter):
    """Find one exercise's repetitions, and leave idle frames and other movement out.

    Args:
        alternation: Where the sides take turns, "pair" counts left and right as one repetition,
            and "each" as two.
        min_likeness: Cycles that are usually less alike than this, of 1, are no repetitions.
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
        if alternation not in ("pair", "each"):
            raise KinesegError(f"alternation must be pair or each, got {alternation!r}")
        if not isinstance(single, bool):
            raise KinesegError(f"single must be true or false, got {single!r}")
        check_positive(min_likeness=min_likeness)
        self.alternation = alternation
        self.min_likeness = min_likeness
        self.single = single
        if measure is not None and not isinstance(measure, list | tuple):
            measure = [str(measure)]
        self.measure = None if measure is None else [str(name) for name in measure]

    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Count in each recording.

        Args:
            motions: Evenly timed recordings.

        Returns:
            For each, its repetitions with their measures; or none, with a note that says why.
        """
        results = []
        for motion, pose, count in self._count(motions):
            spans = source_spans(motion, count.spans, RATE, len(pose.values))
            segments = measured_repetitions(motion, spans, self.measure)
            notes = [count.reason] if count.reason else []
            results.append(
                self.result(motion, segments, notes, evidence=_evidence(pose, count.spans))
            )
        return results

    def find(self, motion: Motion) -> tuple[list[Span], Evidence]:
        """Locate the repetitions without measuring them.

        Args:
            motion: One evenly timed recording.

        Returns:
            Their (start, end) frames, end excluded, and the signal that they peak in with its rate
            in Hz. Both are empty if nothing repeats.
        """
        ((_, pose, count),) = self._count([motion])
        return source_spans(motion, count.spans, RATE, len(pose.values)), _evidence(
            pose, count.spans
        )

    def pose_of(self, motion: Motion) -> CyclePose:
        """Return the series in which an evenly timed recording's repetitions are looked for."""
        return cycle_pose(motion, either_side=self.alternation == "each")

    def _count(self, motions: Sequence[Motion]) -> list[tuple[Motion, CyclePose, Count]]:
        """Count in a batch. Each count's `reason` becomes a whole note."""
        if not motions:
            return []
        poses = [self.pose_of(motion) for motion in motions]
        counts = count_repetitions(poses, motions[0].samples.device, self.min_likeness)
        counts = [
            count if count.spans else self._without(pose, count.reason)
            for pose, count in zip(poses, counts, strict=True)
        ]
        return list(zip(motions, poses, counts, strict=True))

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


def _evidence(pose: CyclePose, spans: Sequence[Span]) -> Evidence:
    if not spans:
        return {}
    return {"Cycle signal": (cycle_signal(pose.values, np.array(spans)).tolist(), RATE)}
