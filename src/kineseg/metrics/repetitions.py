"""Metrics for the count and the lengths of repetitions.

Each top-level segment is taken as one repetition; `children` are not read.
"""

from typing import Any

from kineseg.metrics.base import Ratio
from kineseg.segmentation import Segmentation


class Alpha(Ratio):
    """The repetition paper's accuracy (Eq. 15): 1 minus the mean relative error of the lengths.

    Predicted and true segments are paired in order until either runs out, so right-sized segments
    in the wrong place score 1. 1 is best, a segment over twice its true length scores below 0, and
    a take with no pair scores 0. The result is the mean over takes.
    """

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return one take's accuracy, and its weight of 1."""
        scores = []
        for found_segment, true_segment in zip(found, true, strict=False):
            found_length = found_segment.end_frame - found_segment.start_frame
            true_length = true_segment.end_frame - true_segment.start_frame
            scores.append(1 - abs(found_length - true_length) / true_length)
        return sum(scores) / max(1, len(scores)), 1


class CountAccuracy(Ratio):
    """The fraction of takes that have the right number of segments. From 0 to 1, higher is better.

    Args:
        tolerance: How many segments too many or too few still count as right. 1 gives the
            off-by-one accuracy of repetition counting.
    """

    def __init__(self, tolerance: int = 0, **options: Any) -> None:
        super().__init__(**options)
        self.tolerance = tolerance

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return whether one take's count is right, and its weight of 1."""
        return abs(len(found) - len(true)) <= self.tolerance, 1


class MeanCountError(Ratio):
    """The mean absolute error of a take's number of segments.

    In segments, not divided by the true count. From 0 up, lower is better.
    """

    higher_is_better = False

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return how many segments too many or too few one take has, and its weight of 1."""
        return abs(len(found) - len(true)), 1


class RelativeCountError(Ratio):
    """The mean over takes of the count's absolute error, divided by the true count.

    Papers on repetition counting call it MAE. From 0 up, lower is better. A take with no true
    segment is left out.
    """

    higher_is_better = False

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return one take's relative error, and its weight: 1, or 0 if its true count is 0."""
        if not len(true):
            return 0, 0
        return abs(len(found) - len(true)) / len(true), 1
