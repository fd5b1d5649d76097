"""The ARMA paper's k-means baseline."""

from collections.abc import Sequence

import torch

from kineseg.checks import check_positive, check_whole
from kineseg.features.limbs import limb_signals
from kineseg.motion import Motion
from kineseg.nn.kmeans import kmeans
from kineseg.segmentation import Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.labelling import letters_by_appearance
from kineseg.segmenters.tiling import runs, tile
from kineseg.signal.smoothing import moving_mean


class KMeansSegmenter(Segmenter):
    """Cluster smoothed limb angles, and cut where the cluster changes.

    Args:
        clusters: The k of k-means.
        rate: The working rate in Hz.
        window: Seconds over which the angles are averaged.
        min_duration: Shorter runs, in seconds, go to their neighbours.
    """

    name = "kmeans"
    suits_gpu = False

    def __init__(
        self, *, clusters: int = 5, rate: float = 20, window: float = 2.0, min_duration: float = 1.0
    ) -> None:
        super().__init__()
        check_whole(1, clusters=clusters)
        check_positive(rate=rate, window=window, min_duration=min_duration)
        self.clusters = clusters
        self.rate = rate
        self.window = window
        self.min_duration = min_duration

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Cluster each recording by itself, and tile it with a letter for each cluster."""
        return [self._segment(motion) for motion in motions]

    def _segment(self, motion: Motion) -> Segmentation:
        angles = limb_signals(motion, self.rate).values
        smooth = moving_mean(angles - angles[0], round(self.window * self.rate / 2))
        cuts, clusters = runs(kmeans(smooth, self.clusters).tolist(), self.min_duration * self.rate)
        labels = letters_by_appearance(clusters)
        return self.result(motion, tile(motion, cuts, self.rate, labels))
