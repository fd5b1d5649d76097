"""torchmetrics classes, updated with one take's predicted (`found`) and true `Segmentation`.

`EffortF1` alone takes tensors of classes. Each passes its `**options` to `torchmetrics.Metric`.

What belongs here: scores, a module per thing that is scored.
"""

from kineseg.metrics.boundaries import (
    RI,
    BoundaryF1,
    BoundaryPrecision,
    BoundaryRecall,
    MeanBoundaryError,
)
from kineseg.metrics.effort import EffortF1
from kineseg.metrics.frames import FrameAccuracy, LabelConfusion
from kineseg.metrics.repetitions import Alpha, CountAccuracy, MeanCountError, RelativeCountError
from kineseg.metrics.segments import EditScore, F1AtK, FrameClustering, SegmentalF1, WordAccuracy

__all__ = [
    "RI",
    "Alpha",
    "BoundaryF1",
    "BoundaryPrecision",
    "BoundaryRecall",
    "CountAccuracy",
    "EditScore",
    "EffortF1",
    "F1AtK",
    "FrameAccuracy",
    "FrameClustering",
    "LabelConfusion",
    "MeanBoundaryError",
    "MeanCountError",
    "RelativeCountError",
    "SegmentalF1",
    "WordAccuracy",
]
