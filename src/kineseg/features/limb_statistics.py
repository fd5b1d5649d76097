"""Statistics of limb angles around each frame: the input of the BP-net baseline."""

from collections.abc import Sequence

import torch
from torch import Tensor

from kineseg.signal.padding import Padding


def frame_features(angles: Tensor, rate: float, windows: Sequence[float]) -> Tensor:
    """Map (..., time, channels) angles, all of one length, to their `batch_frame_features`."""
    batch = angles.reshape(-1, *angles.shape[-2:]).transpose(0, 1)
    padding = Padding([len(batch)] * batch.shape[1], angles.device)
    features = batch_frame_features(batch, rate, windows, padding)
    return features.transpose(0, 1).reshape(*angles.shape[:-1], -1)


def batch_frame_features(
    angles: Tensor, rate: float, windows: Sequence[float], padding: Padding
) -> Tensor:
    """Map (time, batch, channels) to the mean, log deviation and log speed in windows of seconds.

    One frame's angles cannot tell a step from a run, or a raised arm from a wave.
    """
    centre = padding.mean(angles)
    centred = angles - centre
    speed = angles.diff(dim=0, prepend=angles[:1]).abs() * rate
    moments = torch.stack([centred, centred.square(), speed], dim=2)
    features = []
    for seconds in windows:
        radius = round(seconds * rate / 2)
        mean, mean_square, mean_speed = padding.moving_mean(moments, radius).unbind(2)
        deviation = (mean_square - mean.square()).clamp(min=0).sqrt()
        features += [mean + centre, deviation.log1p(), mean_speed.log1p()]
    return torch.cat(features, dim=-1)
