"""Statistics of limb angles around each frame: the input of the BP-net baseline."""

from collections.abc import Sequence

import torch
from torch import Tensor

from kineseg.signal.smoothing import moving_mean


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
