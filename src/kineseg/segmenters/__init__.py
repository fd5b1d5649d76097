"""The methods, all with one call: recordings in, segmentations out.

What belongs here: a folder per family of methods, the base class, the steps that several families
use, and `full`, which joins families.
"""

from kineseg.segmenters.actions.arma import ARMASegmenter
from kineseg.segmenters.actions.arma_paper import ARMAPaperSegmenter
from kineseg.segmenters.actions.auto import AutoSegmenter
from kineseg.segmenters.actions.moves import MoveSegmenter
from kineseg.segmenters.base import Findings, Segmenter
from kineseg.segmenters.baselines.haca import HACASegmenter
from kineseg.segmenters.baselines.kmeans import KMeansSegmenter
from kineseg.segmenters.baselines.pca import PCASegmenter
from kineseg.segmenters.baselines.pca_gmm import PCAGMMSegmenter
from kineseg.segmenters.discovery.discover import DiscoverSegmenter
from kineseg.segmenters.effort.lma import LMAPaperSegmenter, LMASegmenter
from kineseg.segmenters.full import FullSegmenter
from kineseg.segmenters.learned.bp import BPSegmenter
from kineseg.segmenters.learned.examples import ExampleSegmenter
from kineseg.segmenters.learned.labeller import LabellerSegmenter
from kineseg.segmenters.learned.trained import TrainedSegmenter
from kineseg.segmenters.patterns.recognition import Stream
from kineseg.segmenters.patterns.svd import SVDSegmenter
from kineseg.segmenters.patterns.svd_paper import SVDPaperSegmenter
from kineseg.segmenters.repetitions.repetitions import RepetitionSegmenter
from kineseg.segmenters.repetitions.repetitions_paper import RepetitionPaperSegmenter

__all__ = [
    "ARMAPaperSegmenter",
    "ARMASegmenter",
    "AutoSegmenter",
    "BPSegmenter",
    "DiscoverSegmenter",
    "ExampleSegmenter",
    "Findings",
    "FullSegmenter",
    "HACASegmenter",
    "KMeansSegmenter",
    "LMAPaperSegmenter",
    "LMASegmenter",
    "LabellerSegmenter",
    "MoveSegmenter",
    "PCAGMMSegmenter",
    "PCASegmenter",
    "RepetitionPaperSegmenter",
    "RepetitionSegmenter",
    "SVDPaperSegmenter",
    "SVDSegmenter",
    "Segmenter",
    "Stream",
    "TrainedSegmenter",
]
