"""Label single frames from limb angles: the network of the ARMA paper's BP-net baseline."""

import torch
from torch import Tensor, nn


class FrameClassifier(nn.Module):
    """One hidden layer from `frame_features` to class logits."""

    mean: Tensor
    spread: Tensor

    def __init__(self, channels: int, windows: int, hidden: int, classes: int) -> None:
        super().__init__()
        width = 3 * channels * windows
        self.register_buffer("mean", torch.zeros(width))
        self.register_buffer("spread", torch.ones(width))
        self.layers = nn.Sequential(nn.Linear(width, hidden), nn.Tanh(), nn.Linear(hidden, classes))

    def standardise_by(self, features: Tensor) -> None:
        """Take the inputs' mean and deviation from (frames, features) training data."""
        spread = features.std(0, correction=0)
        self.mean.copy_(features.mean(0))
        self.spread.copy_(spread.where(spread > 0, 1))

    def forward(self, features: Tensor) -> Tensor:
        """Map (..., 3 × channels × windows) features to (..., classes) logits."""
        return self.layers((features - self.mean) / self.spread)
