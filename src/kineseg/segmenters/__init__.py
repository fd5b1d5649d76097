"""A module per method, all with one call: recordings in, segmentations out."""

from kineseg.segmenters.arma import ARMASegmenter
from kineseg.segmenters.arma_paper import ARMAPaperSegmenter
from kineseg.segmenters.auto import AutoSegmenter
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.bp import BPSegmenter
from kineseg.segmenters.kmeans import KMeansSegmenter
from kineseg.segmenters.lma import LMAPaperSegmenter, LMASegmenter
from kineseg.segmenters.pca import PCASegmenter

__all__ = [
    "ARMAPaperSegmenter",
    "ARMASegmenter",
    "AutoSegmenter",
    "BPSegmenter",
    "KMeansSegmenter",
    "LMAPaperSegmenter",
    "LMASegmenter",
    "PCASegmenter",
    "Segmenter",
]
