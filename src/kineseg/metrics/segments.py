"""How well the segments and their labels agree."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torchmetrics.functional.clustering import adjusted_rand_score

from kineseg.metrics.base import Ratio, matches
from kineseg.segmentation import Segmentation

# torchmetrics multiplies counts of pairs, which overflows int64 from about 65,000 frames.
_MOST_FRAMES = 50_000


class SegmentalF1(Ratio):
    """F1 of segments matched one to one at an intersection over union of at least `overlap`.

    With `labelled`, the two must also have the same label.
    """

    def __init__(self, overlap: float = 0.5, labelled: bool = False, **options: Any) -> None:
        super().__init__(**options)
        self.overlap, self.labelled = overlap, labelled

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        allowed = np.zeros((len(found), len(true)), bool)
        for row, column in np.ndindex(allowed.shape):
            a, b = found[row], true[column]
            shared = min(a.end_frame, b.end_frame) - max(a.start_frame, b.start_frame)
            union = max(a.end_frame, b.end_frame) - min(a.start_frame, b.start_frame)
            named_alike = a.label == b.label or not self.labelled
            allowed[row, column] = named_alike and shared >= self.overlap * union
        return 2 * matches(allowed), len(found) + len(true)


class WordAccuracy(Ratio):
    """1 less the insertions, deletions and substitutions among the labels, per true segment."""

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        costs = list(range(len(true) + 1))
        for count, segment in enumerate(found, 1):
            diagonal, costs[0] = costs[0], count
            for place, wanted in enumerate(true, 1):
                swapped, diagonal = diagonal + (segment.label != wanted.label), costs[place]
                costs[place] = min(swapped, diagonal + 1, costs[place - 1] + 1)
        return len(true) - costs[-1], len(true)


class FrameClustering(Ratio):
    """The mean over takes of a torchmetrics clustering score of the frame labels.

    Unlabelled frames are a cluster of their own.
    """

    def __init__(
        self, score: Callable[[Tensor, Tensor], Tensor] = adjusted_rand_score, **options: Any
    ) -> None:
        super().__init__(**options)
        self.score = score

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        step = true.frames // _MOST_FRAMES + 1
        return float(self.score(_frame_labels(found)[::step], _frame_labels(true)[::step])), 1


def _frame_labels(segmentation: Segmentation) -> Tensor:
    labels = torch.zeros(segmentation.frames, dtype=torch.long)
    numbers: dict[str, int] = {}
    for segment in segmentation:
        number = numbers.setdefault(segment.label, len(numbers) + 1)
        labels[segment.start_frame : segment.end_frame] = number
    return labels
