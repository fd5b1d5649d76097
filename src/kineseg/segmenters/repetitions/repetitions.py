"""Repetitions in real takes."""

from collections.abc import Sequence

import numpy as np
from torch import Tensor

from kineseg.checks import check_positive
from kineseg.errors import KinesegError
from kineseg.features.cycles import RATE, cycle_pose
from kineseg.motion import Motion
from kineseg.segmentation import Evidence, Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.repetitions.cycles import (
    Cycles,
    Span,
    close_short_gaps,
    find_cycles,
    half_cycles,
)
from kineseg.segmenters.repetitions.measures import measured_repetitions
from kineseg.segmenters.repetitions.thresholds import THRESHOLDS
from kineseg.segmenters.tiling import source_spans


class RepetitionSegmenter(Segmenter):
    """Find one set of repetitions, and leave idle frames and other movement out.

    Args:
        alternation: Where the sides take turns, "pair" counts left and right as one repetition,
            and "each" as two.
        min_likeness: Cycles that are usually less alike than this, of 1, are no repetitions.
    """

    name = "repetitions"
    has_fixed_labels = True

    def __init__(self, *, alternation: str = "pair", min_likeness: float = 0.58) -> None:
        super().__init__()
        if alternation not in ("pair", "each"):
            raise KinesegError(f"alternation must be pair or each, got {alternation!r}")
        check_positive(min_likeness=min_likeness)
        self.alternation = alternation
        self.min_likeness = min_likeness

    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Count in each recording by itself.

        Args:
            motions: Evenly timed recordings.

        Returns:
            For each, its repetitions with their measures; none if nothing repeats.
        """
        results = []
        for motion in motions:
            spans, evidence = self.find(motion)
            segments = measured_repetitions(motion, spans)
            results.append(self.result(motion, segments, evidence=evidence))
        return results

    def find(self, motion: Motion) -> tuple[list[Span], Evidence]:
        """Locate the repetitions without measuring them.

        Args:
            motion: One evenly timed recording.

        Returns:
            Their (start, end) frames, end excluded, and the signal that they peak in with its rate
            in Hz. Both are empty if nothing repeats.
        """
        pose = cycle_pose(motion)
        poses = _on_host(pose.values)
        cycles = find_cycles(poses, None if pose.flight is None else _on_host(pose.flight))
        if cycles is None or not self._is_repetitive(poses, cycles):
            return [], {}

        spans = cycles.spans
        sides = None if pose.mirror is None else half_cycles(poses, cycles, _on_host(pose.mirror))
        if sides and self.alternation == "each":
            spans = sides
        elif sides and len(sides) >= 4 and abs(len(sides) - 2 * len(spans)) <= 2:
            pairs = zip(sides[::2], sides[1::2], strict=False)
            spans = [(start, end) for (start, _), (_, end) in pairs]
        evidence = {"Cycle signal": (cycles.signal.tolist(), RATE)}
        return source_spans(motion, close_short_gaps(spans), RATE, len(poses)), evidence

    def _is_repetitive(self, poses: np.ndarray, cycles: Cycles) -> bool:
        path = np.linalg.norm(np.diff(poses[:: THRESHOLDS.path_stride], axis=0), axis=1).sum()
        dominant = cycles.explained >= THRESHOLDS.min_explained_share * path
        alike = np.median(cycles.likeness) >= self.min_likeness
        regular = cycles.irregularity.mean() <= THRESHOLDS.max_irregularity
        return bool(dominant and alike and (regular or poses.shape[1] > THRESHOLDS.few_channels))


def _on_host(values: Tensor) -> np.ndarray:
    return values.cpu().double().numpy()
