"""A module per method, all with one call: recordings in, segmentations out."""

from kineseg.segmenters.arma import ARMASegmenter
from kineseg.segmenters.arma_paper import ARMAPaperSegmenter
from kineseg.segmenters.auto import AutoSegmenter
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.bp import BPSegmenter
from kineseg.segmenters.full import FullSegmenter
from kineseg.segmenters.haca import HACASegmenter
from kineseg.segmenters.kmeans import KMeansSegmenter
from kineseg.segmenters.lma import LMAPaperSegmenter, LMASegmenter
from kineseg.segmenters.pca import PCASegmenter
from kineseg.segmenters.pca_gmm import PCAGMMSegmenter
from kineseg.segmenters.recognition import Stream
from kineseg.segmenters.repetitions import RepetitionSegmenter
from kineseg.segmenters.repetitions_paper import RepetitionPaperSegmenter
from kineseg.segmenters.svd import SVDSegmenter
from kineseg.segmenters.svd_paper import SVDPaperSegmenter

__all__ = [
    "ARMAPaperSegmenter",
    "ARMASegmenter",
    "AutoSegmenter",
    "BPSegmenter",
    "FullSegmenter",
    "HACASegmenter",
    "KMeansSegmenter",
    "LMAPaperSegmenter",
    "LMASegmenter",
    "PCAGMMSegmenter",
    "PCASegmenter",
    "RepetitionPaperSegmenter",
    "RepetitionSegmenter",
    "SVDPaperSegmenter",
    "SVDSegmenter",
    "Segmenter",
    "Stream",
]
