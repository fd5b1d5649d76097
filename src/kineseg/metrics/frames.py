"""Frame-wise metrics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from kineseg.errors import KinesegError
from kineseg.metrics.base import Ratio, UngroupedMetric
from kineseg.segmentation import Segmentation


class FrameAccuracy(Ratio):
    """The fraction of frames that have the true label, also called mean over frames (MoF).

    Unlabelled is a class like any other. From 0 to 1, higher is better. Frames are pooled over
    takes.

    Examples:
        >>> true = Segmentation.from_frame_labels("aa--", fps=1, idle="-")
        >>> found = Segmentation.from_frame_labels("aaa-", fps=1, idle="-")
        >>> FrameAccuracy()(found, true)
        tensor(0.7500)
    """

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return one take's numbers of right frames and of frames."""
        labels = list({segment.label for segment in (*found, *true)})
        found_classes = _frame_classes(found, labels, true.frames)
        true_classes = _frame_classes(true, labels, true.frames)
        return int((found_classes == true_classes).sum()), true.frames


class LabelConfusion(UngroupedMetric):
    """The confusion matrix of the frame labels, in seconds, summed over takes and processes.

    Args:
        labels: Every label that may be true or found, in the same order in all processes.

    Examples:
        >>> true = Segmentation.from_frame_labels("aaa-", fps=2, idle="-")
        >>> found = Segmentation.from_frame_labels("a---", fps=2, idle="-")
        >>> LabelConfusion(["a"])(found, true).tolist()
        [[0.5, 1.0], [0.0, 0.5]]
    """

    seconds: Tensor

    def __init__(self, labels: Sequence[str], **options: Any) -> None:
        super().__init__(**options)
        self.labels = list(labels)
        classes = len(self.labels) + 1
        self.add_state("seconds", torch.zeros(classes, classes), dist_reduce_fx="sum")

    def update(self, found: Segmentation, true: Segmentation) -> None:
        """Add one take, whose true `fps` converts frames to seconds.

        Raises:
            KinesegError: A segment's label is not one of `labels`.
        """
        rows = _frame_classes(true, self.labels, true.frames)
        columns = _frame_classes(found, self.labels, true.frames)
        cells = rows * len(self.seconds) + columns
        frames = np.bincount(cells, minlength=self.seconds.numel()).reshape(self.seconds.shape)
        self.seconds = self.seconds + torch.from_numpy(frames / true.fps).to(self.seconds)

    def compute(self) -> Tensor:
        """Return (labels + 1, labels + 1) seconds by true and found label, with unlabelled last."""
        return self.seconds.clone()


def _frame_classes(segmentation: Segmentation, labels: Sequence[str], frames: int) -> np.ndarray:
    """Return (frames,) indices into `labels`, and `len(labels)` where a frame has no label."""
    unlabelled = len(labels)
    class_of = {label: index for index, label in enumerate(labels)} | {"": unlabelled}
    classes = np.full(frames, unlabelled)
    for segment in segmentation:
        if segment.label not in class_of:
            raise KinesegError(f"{segment.label!r} is not among the labels of the confusion matrix")
        classes[segment.start_frame : segment.end_frame] = class_of[segment.label]
    return classes
