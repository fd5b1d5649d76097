"""The ARMA paper's PCA baseline, on central-distance features."""

from collections.abc import Sequence

import torch
from torch import Tensor

from kineseg.checks import check_positive
from kineseg.features.limbs import limb_signals, signals
from kineseg.motion import Motion
from kineseg.nn import LANDMARKS
from kineseg.nn.pca import principal_components
from kineseg.segmentation import Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.tiling import tile
from kineseg.signal.resampling import resample

# Changes below this share of the features' size are rounding, not motion.
_ROUNDING = 1e-4


class PCASegmenter(Segmenter):
    """Cut where the low-passed first component of the distances to the pelvis changes fastest.

    Args:
        rate: The working rate in Hz.
        smoothing: The deviation of the Gaussian low-pass filter, in seconds.
        threshold: The least change per `smoothing` seconds, in deviations of the component.
    """

    name = "pca"
    suits_gpu = False

    def __init__(self, *, rate: float = 20, smoothing: float = 1.0, threshold: float = 0.2) -> None:
        super().__init__()
        check_positive(rate=rate, smoothing=smoothing, threshold=threshold)
        self.rate = rate
        self.smoothing = smoothing
        self.threshold = threshold

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Tile each recording by its own first component, with a new letter for each segment."""
        return [self.result(m, tile(m, self._cuts(self._features(m)), self.rate)) for m in motions]

    def _features(self, motion: Motion) -> Tensor:
        if not motion.joints:
            return limb_signals(motion, self.rate).values
        points = motion.landmark_positions()
        distances = (points[:, 1:] - points[:, :1]).norm(dim=-1)
        return signals(motion, LANDMARKS[1:], distances, self.rate).values

    def _cuts(self, features: Tensor) -> list[float]:
        centred = features - features.mean(0)
        component = centred @ principal_components(centred).axes[:, 0]
        spread = component.std(correction=0).maximum(_ROUNDING * features.abs().max())
        smooth = resample(component, self.rate, self.rate, self.smoothing)
        change = smooth.diff().abs() * self.rate * self.smoothing
        inner = change[1:-1]
        peaks = (inner > change[:-2]) & (inner >= change[2:]) & (inner > self.threshold * spread)
        # inner[k] is the change between samples k + 1 and k + 2.
        return (peaks.nonzero()[:, 0] + 1.5).tolist()
