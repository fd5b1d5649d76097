"""A module per method, all with one call: recordings in, segmentations out."""

from kineseg.segmenters.arma import ARMASegmenter
from kineseg.segmenters.arma_paper import ARMAPaperSegmenter
from kineseg.segmenters.auto import AutoSegmenter
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.bp import BPSegmenter
from kineseg.segmenters.kmeans import KMeansSegmenter
from kineseg.segmenters.lma import LMAPaperSegmenter, LMASegmenter
from kineseg.segmenters.pca import PCASegmenter
from kineseg.segmenters.recognition import Stream
from kineseg.segmenters.svd import SVDSegmenter
from kineseg.segmenters.svd_paper import SVDPaperSegmenter

__all__ = [
    "ARMAPaperSegmenter",
    "ARMASegmenter",
    "AutoSegmenter",
    "BPSegmenter",
    "KMeansSegmenter",
    "LMAPaperSegmenter",
    "LMASegmenter",
    "PCASegmenter",
    "SVDPaperSegmenter",
    "SVDSegmenter",
    "Segmenter",
    "Stream",
]
