"""Segment-level metrics."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torchmetrics.functional.clustering import adjusted_rand_score

from kineseg.errors import KinesegError
from kineseg.metrics.base import Ratio, matches
from kineseg.segmentation import Segment, Segmentation

# torchmetrics multiplies counts of pairs, which overflows int64 from about 65,000 frames.
_MAX_FRAMES = 50_000


class SegmentalF1(Ratio):
    """The F1 of segments matched one to one by their intersection over union (IoU) in time.

    From 0 to 1, higher is better. Counts are pooled over takes; with no segment at all, NaN.

    Args:
        overlap: The least IoU of a match, from 0 to 1.
        labelled: Whether a match must also have the same label.
    """

    def __init__(self, overlap: float = 0.5, labelled: bool = False, **options: Any) -> None:
        super().__init__(**options)
        self.overlap = overlap
        self.labelled = labelled

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return twice one take's matches, and its number of found and true segments."""
        allowed = np.zeros((len(found), len(true)), bool)
        for row, column in np.ndindex(allowed.shape):
            allowed[row, column] = self._may_match(found[row], true[column])
        return 2 * matches(allowed), len(found) + len(true)

    def _may_match(self, a: Segment, b: Segment) -> bool:
        if self.labelled and a.label != b.label:
            return False
        intersection = min(a.end_frame, b.end_frame) - max(a.start_frame, b.start_frame)
        union = max(a.end_frame, b.end_frame) - min(a.start_frame, b.start_frame)
        return intersection >= self.overlap * union


class F1AtK(Ratio):
    """The segmental F1@k of temporal action segmentation (Lea et al.; MS-TCN).

    Each predicted segment is assigned the true segment of its label with which it has the highest
    intersection over union (IoU). It is a hit if that reaches `overlap` and no other has hit the
    same one. From an `overlap` of 0.5 up this equals `SegmentalF1(labelled=True)`; below, that
    class's best matching may score higher.

    From 0 to 1, higher is better. Counts are pooled over takes; with no segment at all, NaN.
    Unlabelled time is not a segment, and segments of one label that touch stay separate.

    Args:
        overlap: The least IoU of a hit, above 0 and up to 1: 0.1, 0.25 and 0.5 are usual.
    """

    def __init__(self, overlap: float = 0.5, **options: Any) -> None:
        super().__init__(**options)
        if not 0 < overlap <= 1:
            raise KinesegError(f"overlap must be above 0 and up to 1, got {overlap!r}")
        self.overlap = overlap

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return twice one take's hits, and its number of found and true segments."""
        if not true.segments:
            return 0, len(found)
        starts = np.array([segment.start_frame for segment in true])
        ends = np.array([segment.end_frame for segment in true])
        labels = np.array([segment.label for segment in true])
        hit = set()
        for segment in found:
            intersections = ends.clip(max=segment.end_frame) - starts.clip(min=segment.start_frame)
            unions = ends.clip(min=segment.end_frame) - starts.clip(max=segment.start_frame)
            ious = intersections / unions * (labels == segment.label)
            if ious.max() >= self.overlap:
                hit.add(ious.argmax())
        return 2 * len(hit), len(found) + len(true)


class EditScore(Ratio):
    """The segmental edit score (Lea et al.; MS-TCN): whether the labels come in the right order.

    A take scores 1 minus the edit distance between the sequences of labels, divided by the length
    of the longer, and 1 if both are empty. From 0 to 1, higher is better; the mean is over takes.
    Unlabelled time is not a segment, and segments of one label that touch stay separate.

    Examples:
        >>> true = Segmentation.from_frame_labels("aaabbb", fps=1)
        >>> found = Segmentation.from_frame_labels("abaabb", fps=1)
        >>> EditScore()(found, true)
        tensor(0.5000)
    """

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return one take's score, and its weight of 1."""
        longer = max(len(found), len(true), 1)
        return 1 - _edit_distance(found, true) / longer, 1


class WordAccuracy(Ratio):
    """1 minus the word error rate, with each segment's label as a word. Timing is ignored.

    The rate is the edit distance between the sequences of labels, divided by the number of true
    segments, both pooled over takes. 1 is best, and many insertions take it below 0.
    """

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return one take's number of true segments minus its edit distance, and that number."""
        return len(true) - _edit_distance(found, true), len(true)


class FrameClustering(Ratio):
    """The mean over takes of a clustering score of the frame labels, ignoring their names.

    Unlabelled frames form one more cluster. A take of 50,000 frames or more is subsampled evenly.

    Args:
        score: Takes found and true (frames,) cluster numbers and returns a scalar, like the
            functions in `torchmetrics.functional.clustering`. The default, the adjusted Rand
            index, is 1 for the same partition, about 0 by chance, and at least -0.5.
    """

    def __init__(
        self, score: Callable[[Tensor, Tensor], Tensor] = adjusted_rand_score, **options: Any
    ) -> None:
        super().__init__(**options)
        self.score = score

    def terms(self, found: Segmentation, true: Segmentation) -> tuple[float, float]:
        """Return one take's score, and its weight of 1."""
        step = true.frames // _MAX_FRAMES + 1
        found_clusters = _frame_clusters(found)[::step]
        true_clusters = _frame_clusters(true)[::step]
        return float(self.score(found_clusters, true_clusters)), 1


def _edit_distance(found: Segmentation, true: Segmentation) -> int:
    """Return the labels' Levenshtein distance, filling the Wagner-Fischer table a row at a time."""
    previous_row = list(range(len(true) + 1))
    for found_count, found_segment in enumerate(found, 1):
        row = [found_count]
        for column, true_segment in enumerate(true, 1):
            substitution = previous_row[column - 1] + (found_segment.label != true_segment.label)
            insertion = previous_row[column] + 1
            deletion = row[column - 1] + 1
            row.append(min(substitution, insertion, deletion))
        previous_row = row
    return previous_row[-1]


def _frame_clusters(segmentation: Segmentation) -> Tensor:
    """Return (frames,) numbers: 0 where unlabelled, and from 1 up for the labels."""
    clusters = torch.zeros(segmentation.frames, dtype=torch.long)
    label_numbers: dict[str, int] = {}
    for segment in segmentation:
        number = label_numbers.setdefault(segment.label, len(label_numbers) + 1)
        clusters[segment.start_frame : segment.end_frame] = number
    return clusters
