"""Repetitions in real takes."""

from collections.abc import Sequence

import numpy as np

from kineseg.checks import check_positive
from kineseg.errors import KinesegError
from kineseg.features.cycles import RATE, cycle_pose
from kineseg.motion import Motion
from kineseg.segmentation import Evidence, Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.repetitions.cycles import Cycles, Span, close_up, find_cycles, halves
from kineseg.segmenters.repetitions.measures import measured_repetitions
from kineseg.segmenters.tiling import source_spans

# In body scales, or in deviations of plain channels: anything smaller is sway or noise.
_LEAST_HEIGHT = 0.04
# Repetitions must explain this share of all the movement in a take.
_LEAST_SHARE = 0.18
# In this few channels any two bumps have one shape, so their sizes must be regular too.
_FEW_CHANNELS, _MOST_ODDNESS = 3, 0.25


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
        self.alternation, self.min_likeness = alternation, min_likeness

    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        return [
            self.result(motion, measured_repetitions(motion, spans), evidence=evidence)
            for motion, (spans, evidence) in zip(motions, map(self.find, motions), strict=True)
        ]

    def find(self, motion: Motion) -> tuple[list[Span], Evidence]:
        """Return the repetitions in the recording's frames, and the signal that they peak in."""
        values, mirror, flight = (
            None if part is None else part.cpu().double().numpy() for part in cycle_pose(motion)
        )
        assert values is not None
        cycles = find_cycles(values, _LEAST_HEIGHT, flight)
        if cycles is None or not self._repeats(values, cycles):
            return [], {}
        spans, sides = cycles.spans, None if mirror is None else halves(values, cycles, mirror)
        if sides and self.alternation == "each":
            spans = sides
        elif sides and len(sides) >= 4 and abs(len(sides) - 2 * len(spans)) <= 2:
            spans = [(a[0], b[1]) for a, b in zip(sides[::2], sides[1::2], strict=False)]
        evidence = {"Cycle signal": (cycles.signal.tolist(), RATE)}
        return source_spans(motion, close_up(spans), RATE, len(values)), evidence

    def _repeats(self, poses: np.ndarray, cycles: Cycles) -> bool:
        movement = np.linalg.norm(np.diff(poses[::3], axis=0), axis=1).sum()
        regular = poses.shape[1] > _FEW_CHANNELS or cycles.oddness.mean() <= _MOST_ODDNESS
        alike = np.median(cycles.likeness) >= self.min_likeness
        return bool(regular and alike and cycles.explained >= _LEAST_SHARE * movement)
