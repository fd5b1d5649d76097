"""What the metrics share."""

from typing import Any

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from torch import Tensor
from torchmetrics import Metric

from kineseg.segmentation import Segmentation


class Ratio(Metric):
    """A ratio of two sums over takes, and over processes under DDP. With nothing to count, NaN."""

    full_state_update = False
    is_differentiable = False
    higher_is_better = True
    numerator: Tensor
    denominator: Tensor

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.add_state("numerator", torch.tensor(0.0), dist_reduce_fx="sum")
        self.add_state("denominator", torch.tensor(0.0), dist_reduce_fx="sum")

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return one take's share of the numerator and the denominator."""
        raise NotImplementedError

    def update(self, found: Segmentation, true: Segmentation) -> None:
        numerator, denominator = self.terms(found, true)
        self.numerator += float(numerator)
        self.denominator += float(denominator)

    def compute(self) -> Tensor:
        return self.numerator / self.denominator


def matches(allowed: np.ndarray) -> int:
    """Count the most one-to-one pairs that a found-by-true matrix of flags allows."""
    return int(allowed[linear_sum_assignment(allowed, maximize=True)].sum())
