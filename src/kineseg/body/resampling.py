"""Change a series' rate without aliasing."""

import math

import torch
from torch import Tensor


def resample(series: Tensor, fps: float, rate: float, smoothing: float = 0.0) -> Tensor:
    """Map a (frames, ...) series at `fps` to (samples, ...) at `rate`, holding the ends.

    Sample k is a Gaussian-weighted mean around k / rate seconds. The Gaussian's deviation is
    `smoothing` seconds, and at least half a step of the slower of the two rates.
    """
    frames = len(series)
    samples = math.floor((frames - 1) / fps * rate + 1e-6) + 1
    deviation = max(smoothing * fps, 0.5 * fps / rate, 0.5)
    radius = math.ceil(3 * deviation)
    # Double precision keeps hour-long takes on time; MPS has none, so this part is on the host.
    centres = torch.arange(samples, dtype=torch.float64) * (fps / rate)
    taps = centres.round()[:, None] + torch.arange(-radius, radius + 1)
    weights = torch.softmax(-0.5 * ((taps - centres[:, None]) / deviation) ** 2, dim=1)
    means = torch.nn.functional.embedding_bag(
        taps.clamp(0, frames - 1).long().to(series.device),
        series.reshape(frames, -1),
        per_sample_weights=weights.to(series.dtype).to(series.device),
        mode="sum",
    )
    return means.reshape(samples, *series.shape[1:])
