"""How well repetitions are counted and measured."""

from typing import Any

from kineseg.metrics.base import Ratio
from kineseg.segmentation import Segmentation


class Alpha(Ratio):
    """The repetition paper's accuracy (Eq. 15), averaged over takes; 0 if nothing was found.

    It compares lengths in order, so right-sized segments in the wrong place score 1.
    """

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        sizes = ([s.end_frame - s.start_frame for s in own] for own in (found, true))
        scores = [1 - abs(size - wanted) / wanted for size, wanted in zip(*sizes, strict=False)]
        return sum(scores) / max(1, len(scores)), 1


class CountAccuracy(Ratio):
    """The share of takes whose number of segments is within `tolerance` of the truth."""

    def __init__(self, tolerance: int = 0, **options: Any) -> None:
        super().__init__(**options)
        self.tolerance = tolerance

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        return abs(len(found) - len(true)) <= self.tolerance, 1


class MeanCountError(Ratio):
    """How many segments too many or too few a take has."""

    higher_is_better = False

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        return abs(len(found) - len(true)), 1
