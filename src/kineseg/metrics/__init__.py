"""torchmetrics classes. Each is updated with a found and a true `Segmentation` of one take."""

from kineseg.metrics.boundaries import (
    RI,
    BoundaryF1,
    BoundaryPrecision,
    BoundaryRecall,
    MeanBoundaryError,
)
from kineseg.metrics.effort import EffortF1
from kineseg.metrics.segments import FrameClustering, SegmentalF1, WordAccuracy

__all__ = [
    "RI",
    "BoundaryF1",
    "BoundaryPrecision",
    "BoundaryRecall",
    "EffortF1",
    "FrameClustering",
    "MeanBoundaryError",
    "SegmentalF1",
    "WordAccuracy",
]
