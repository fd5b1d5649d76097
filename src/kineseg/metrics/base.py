"""What the metrics share."""

from typing import Any

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from torch import Tensor
from torchmetrics import Metric

from kineseg.segmentation import Segmentation


class UngroupedMetric(Metric):
    """A metric that `MetricCollection` never merges into a compute group.

    A collection updates only one of the metrics whose states are equal after the first batch, and
    two tolerances or scores often agree on one take. A NaN state prevents that, as it never
    compares equal.
    """

    full_state_update = False
    is_differentiable = False

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.add_state("unlike_any", torch.tensor(torch.nan), dist_reduce_fx="sum")


class Ratio(UngroupedMetric):
    """A ratio of two sums over takes, and over processes under DDP. A subclass gives `terms`."""

    higher_is_better = True
    numerator: Tensor
    denominator: Tensor

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.add_state("numerator", torch.tensor(0.0), dist_reduce_fx="sum")
        self.add_state("denominator", torch.tensor(0.0), dist_reduce_fx="sum")

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return what one take adds to the numerator and the denominator; arguments as `update`."""
        raise NotImplementedError

    def update(self, found: Segmentation, true: Segmentation) -> None:
        """Add one take.

        Args:
            found: The prediction.
            true: The ground truth, in the same frames. Its `fps` converts frames to seconds.
        """
        numerator, denominator = self.terms(found, true)
        # Not in place, as a Trainer's inference mode may have made the states.
        self.numerator = self.numerator + float(numerator)
        self.denominator = self.denominator + float(denominator)

    def compute(self) -> Tensor:
        """Return the score of all takes so far as a scalar, or NaN with nothing to count."""
        return self.numerator / self.denominator


def matches(allowed: np.ndarray) -> int:
    """Return the size of a maximum matching, given (found, true) flags of the allowed pairs."""
    rows, columns = linear_sum_assignment(allowed, maximize=True)
    return int(allowed[rows, columns].sum())
