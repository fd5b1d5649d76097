"""Labelled sets of any kind of motion, and the scores of cuts that were found with no labels.

A found segment that lies mostly in unlabelled time is not judged.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix

from kineseg.data.modules import FolderDataModule
from kineseg.metrics import SegmentalF1
from kineseg.metrics.base import matches


class LabelledSet:
    """A folder's takes, and the median length of their segments to one significant figure."""

    def __init__(self, folder):
        folder = Path(folder)
        self.name = folder.parent.name if folder.name == "streams" else folder.name
        takes = FolderDataModule(folder).takes
        self.motions = [take.motion for take in takes]
        self.truths = [take.truth for take in takes]
        self.median_s = np.median([s.end_s - s.start_s for truth in self.truths for s in truth])
        self.duration = float(f"{self.median_s:.1g}")
        self.kinds = len({segment.label for truth in self.truths for segment in truth})
        self._labels = [frame_labels(truth) for truth in self.truths]
        self._is_labelled = [labels != "" for labels in self._labels]

    def judged(self, results):
        """Yield each result, without the segments that are not judged, and its truth."""
        for result, truth, flags in zip(results, self.truths, self._is_labelled, strict=True):
            kept = (s for s in result if flags[s.start_frame : s.end_frame].mean() >= 0.5)
            yield replace(result, segments=tuple(kept)), truth

    def segment_f1(self, results, labelled=False):
        """At an intersection over union of 0.5."""
        metric = SegmentalF1(labelled=labelled)
        for pair in self.judged(results):
            metric.update(*pair)
        return float(metric.compute())

    def edge_f1(self, results):
        """Of starts and ends, within 0.3 s."""
        hits = total = 0
        for pair in self.judged(results):
            found, true = (
                sorted({f for s in side for f in (s.start_frame, s.end_frame)} - {0, side.frames})
                for side in pair
            )
            hits += matches(np.abs(np.subtract.outer(found, true)) <= 0.3 * pair[0].fps)
            total += len(found) + len(true)
        return 2 * hits / total

    def group_f1(self, results):
        """With invented labels matched one to one with the true ones, over the whole set."""
        found = np.concatenate([frame_labels(result) for result in results])
        true = np.concatenate(self._labels)
        both = (found != "") & (true != "")
        rows, columns = linear_sum_assignment(contingency_matrix(found[both], true[both]), True)
        names = dict(zip(np.unique(found[both])[rows], np.unique(true[both])[columns], strict=True))
        renamed = [result.relabel(lambda label: str(names.get(label, ""))) for result in results]
        return self.segment_f1(renamed, labelled=True)


def frame_labels(result):
    return np.array([label or "" for label in result.to_frame_labels()])
