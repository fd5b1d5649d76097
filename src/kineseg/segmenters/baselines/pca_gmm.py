"""The repetition paper's PCA-GMM baseline (Barbič et al. 2004)."""

from collections.abc import Sequence

import torch
from torch import Tensor

from kineseg.checks import check_positive, check_whole
from kineseg.features.limbs import limb_signals
from kineseg.motion import Motion
from kineseg.nn.kmeans import gaussian_mixture
from kineseg.nn.pca import principal_axes
from kineseg.segmentation import Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.labelling import letters_by_appearance
from kineseg.segmenters.tiling import runs, tile


class PCAGMMSegmenter(Segmenter):
    """Fit Gaussians to the poses' principal components, and cut where the Gaussian changes.

    Args:
        clusters: The number of Gaussians.
        variance: The share of it, from 0 to 1, that the components keep.
        rate: The working rate in Hz.
        min_duration: Shorter runs, in seconds, go to their neighbours.
    """

    name = "pca_gmm"
    suits_gpu = False

    def __init__(
        self,
        *,
        clusters: int = 3,
        variance: float = 0.9,
        rate: float = 30,
        min_duration: float = 0.2,
    ) -> None:
        super().__init__()
        check_whole(1, clusters=clusters)
        check_positive(variance=variance, rate=rate, min_duration=min_duration)
        self.clusters = clusters
        self.variance = variance
        self.rate = rate
        self.min_duration = min_duration

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Fit a mixture to each recording by itself; tile it with a letter for each Gaussian."""
        results = []
        for motion in motions:
            classes = self._classes(limb_signals(motion, self.rate, bones=True).values)
            cuts, kept = runs(classes.tolist(), self.min_duration * self.rate)
            names = letters_by_appearance(kept)
            results.append(self.result(motion, tile(motion, cuts, self.rate, names)))
        return results

    def _classes(self, angles: Tensor) -> Tensor:
        centred = angles - angles.mean(0)
        return gaussian_mixture(centred @ principal_axes(centred, self.variance), self.clusters)
