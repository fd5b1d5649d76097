"""Boundary metrics.

A boundary lies between two neighbouring segments, so the ends of a take are not boundaries. An
unlabelled gap counts as one boundary, at its middle.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from kineseg.metrics.base import Ratio, matches
from kineseg.segmentation import Segmentation


class _BoundaryMatching(Ratio):
    def __init__(self, tolerance: float = 1.0, **options: Any) -> None:
        super().__init__(**options)
        self.tolerance = tolerance

    def tally(self, found: Segmentation, true: Segmentation) -> tuple[int, int, int]:
        """Return one take's numbers of matched, found and true boundaries."""
        distances = abs(np.subtract.outer(_boundary_frames(found), _boundary_frames(true)))
        found_count, true_count = distances.shape
        return matches(distances <= self.tolerance * true.fps), found_count, true_count


class BoundaryPrecision(_BoundaryMatching):
    """The fraction of predicted boundaries that match a true one, one to one.

    From 0 to 1, higher is better. Counts are pooled over takes; with no predicted boundary, NaN.

    Args:
        tolerance: The greatest distance of a match, in seconds.
    """

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return one take's numbers of matched and of found boundaries."""
        matched, found_count, _ = self.tally(found, true)
        return matched, found_count


class BoundaryRecall(_BoundaryMatching):
    """The fraction of true boundaries that match a predicted one, one to one.

    From 0 to 1, higher is better. Counts are pooled over takes; with no true boundary, NaN.

    Args:
        tolerance: The greatest distance of a match, in seconds.
    """

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return one take's numbers of matched and of true boundaries."""
        matched, _, true_count = self.tally(found, true)
        return matched, true_count


class BoundaryF1(_BoundaryMatching):
    """The harmonic mean of `BoundaryPrecision` and `BoundaryRecall`.

    From 0 to 1, higher is better. Counts are pooled over takes; with no boundary at all, NaN.

    Args:
        tolerance: The greatest distance of a match, in seconds.

    Examples:
        >>> true = Segmentation.from_frame_labels("aaaabbbb", fps=1)
        >>> found = Segmentation.from_frame_labels("abbbbccc", fps=1)
        >>> BoundaryF1(tolerance=1.0)(found, true)
        tensor(0.6667)
    """

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return twice one take's matches, and its number of found and true boundaries."""
        matched, found_count, true_count = self.tally(found, true)
        return 2 * matched, found_count + true_count


class MeanBoundaryError(Ratio):
    """The mean distance from a true boundary to the nearest predicted one, or end of the take.

    In seconds, from 0 up, lower is better. Extra boundaries cost nothing. The mean is over the
    true boundaries of all takes; with none, NaN.
    """

    higher_is_better = False

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return one take's summed error in seconds, and its number of true boundaries."""
        errors = _boundary_errors(found, true)
        return errors.sum() / true.fps, len(errors)


class RI(Ratio):
    """The ARMA paper's segmentation accuracy (Eq. 33), which is not the Rand index.

    Each true boundary scores 1 - error / length: its error as in `MeanBoundaryError`, and the
    length of the true segment that it ends. The mean is over the true boundaries of all takes;
    with none, NaN. 1 is best, and an error longer than its segment scores below 0.

    Only the nearest predicted boundary counts, so over-segmentation scores well: read it together
    with precision.
    """

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return the summed scores of one take's true boundaries, and their number."""
        lengths = [segment.end_frame - segment.start_frame for segment in true.segments[:-1]]
        scores = 1 - _boundary_errors(found, true) / lengths
        return scores.sum(), len(lengths)


def _boundary_frames(segmentation: Segmentation) -> np.ndarray:
    neighbours = pairwise(segmentation)
    return np.array([(before.end_frame + after.start_frame) / 2 for before, after in neighbours])


def _boundary_errors(found: Segmentation, true: Segmentation) -> np.ndarray:
    """Return the frames from each true boundary to the nearest found one, or end of the take."""
    candidates = [0, *_boundary_frames(found), found.frames]
    distances = abs(np.subtract.outer(candidates, _boundary_frames(true)))
    return distances.min(0)
