"""How near the cuts are."""

from itertools import pairwise
from typing import Any

import numpy as np

from kineseg.metrics.base import Ratio, matches
from kineseg.segmentation import Segmentation


def cuts(segmentation: Segmentation) -> np.ndarray:
    """Return the frame between each two neighbours; a gap counts once, at its middle."""
    return np.array([(a.end_frame + b.start_frame) / 2 for a, b in pairwise(segmentation)])


def nearest_cut(found: Segmentation, true: Segmentation) -> np.ndarray:
    """Return each true cut's distance in frames from the nearest found cut or end of the take."""
    return abs(np.subtract.outer([0, *cuts(found), found.frames], cuts(true))).min(0)


class _Matched(Ratio):
    def __init__(self, tolerance: float = 1.0, **options: Any) -> None:
        super().__init__(**options)
        self.tolerance = tolerance

    def tally(self, found: Segmentation, true: Segmentation) -> tuple[int, int, int]:
        """Return the numbers of matched, found and true cuts."""
        near = abs(np.subtract.outer(cuts(found), cuts(true))) <= self.tolerance * true.fps
        return matches(near), near.shape[0], near.shape[1]


class BoundaryPrecision(_Matched):
    """The share of found cuts matched one to one with a true cut within `tolerance` seconds."""

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        return self.tally(found, true)[:2]


class BoundaryRecall(_Matched):
    """The share of true cuts matched one to one with a found cut within `tolerance` seconds."""

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        return self.tally(found, true)[::2]


class BoundaryF1(_Matched):
    """The harmonic mean of `BoundaryPrecision` and `BoundaryRecall`."""

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        matched, *counts = self.tally(found, true)
        return 2 * matched, sum(counts)


class MeanBoundaryError(Ratio):
    """Seconds from a true cut to the nearest found one. Extra cuts cost nothing."""

    higher_is_better = False

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        errors = nearest_cut(found, true)
        return errors.sum() / true.fps, len(errors)


class RI(Ratio):
    """The ARMA paper's accuracy (Eq. 33): 1 less each true cut's error over its segment's length.

    Only the nearest found cut counts, so cutting often scores well: read it beside precision.
    """

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        lengths = [segment.end_frame - segment.start_frame for segment in true.segments[:-1]]
        return (1 - nearest_cut(found, true) / lengths).sum(), len(lengths)
