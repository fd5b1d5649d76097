"""Label single frames from limb angles: the network of the ARMA paper's BP-net baseline."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn


def moving_mean(series: Tensor, radius: int) -> Tensor:
    """Average (..., time, channels) over `radius` samples each way, as far as the series goes."""
    return nn.functional.avg_pool1d(
        series.mT, 2 * radius + 1, stride=1, padding=radius, count_include_pad=False
    ).mT


def frame_features(angles: Tensor, rate: float, windows: Sequence[float]) -> Tensor:
    """Map (..., time, channels) to the mean, log deviation and log speed in windows of seconds.

    One frame's angles cannot tell a step from a run, or a raised arm from a wave.
    """
    centre = angles.mean(-2, keepdim=True)
    centred = angles - centre
    speed = angles.diff(dim=-2, prepend=angles[..., :1, :]).abs() * rate
    features = []
    for seconds in windows:
        radius = round(seconds * rate / 2)
        mean = moving_mean(centred, radius)
        deviation = (moving_mean(centred.square(), radius) - mean.square()).clamp(min=0).sqrt()
        features += [mean + centre, deviation.log1p(), moving_mean(speed, radius).log1p()]
    return torch.cat(features, dim=-1)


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
        spread = features.std(0, correction=0)
        self.mean.copy_(features.mean(0))
        self.spread.copy_(spread.where(spread > 0, 1))

    def forward(self, features: Tensor) -> Tensor:
        return self.layers((features - self.mean) / self.spread)
