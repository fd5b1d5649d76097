"""Change a series' rate without aliasing."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

# The weights and places of this many taps are held at a time.
_TAPS_AT_ONCE_ON_CPU = 1 << 19
_TAPS_AT_ONCE_ON_ACCELERATOR = 1 << 24


def resample(series: Tensor, fps: float, rate: float, smoothing: float = 0.0) -> Tensor:
    """Change a series' rate, or only smooth it, with edge padding.

    Sample k is a Gaussian-weighted mean around k / rate seconds.

    Args:
        series: (frames, ...). NaN spreads, so `fill` gaps first.
        fps: Its rate in Hz.
        rate: The new rate in Hz.
        smoothing: The Gaussian's standard deviation in seconds. At least half a step of the slower
            of the two rates is used.

    Returns:
        (samples, ...), up to the time of the last frame.
    """
    step = fps / rate
    samples = range(sample_count(len(series), step))
    return _gaussian_means(series, 0, samples, step, _deviation(step, smoothing * fps))


class LiveResampler:
    """`resample` for frames that arrive in chunks; it keeps only those that it still needs."""

    def __init__(self, fps: float, rate: float) -> None:
        self.frames = self._samples = 0
        self._step = fps / rate
        self._kept = torch.empty(0)
        self._reach = math.ceil(3 * _deviation(self._step)) + 1

    def push(self, frames: Tensor) -> Tensor:
        """Take (frames, ...), and return the samples that later frames can no longer change."""
        self._kept = torch.cat([self._kept, frames]) if self.frames else frames
        self.frames += len(frames)
        return self._until(sample_count(self.frames - self._reach, self._step))

    def finish(self) -> Tensor:
        """Return the remaining samples, as if the last frame were held."""
        return self._until(sample_count(self.frames, self._step))

    def _until(self, count: int) -> Tensor:
        if count <= self._samples:
            return self._kept[:0]
        wanted = range(self._samples, count)
        first = self.frames - len(self._kept)
        samples = _gaussian_means(self._kept, first, wanted, self._step, _deviation(self._step))
        unused = math.floor(count * self._step) - self._reach - first
        self._samples = count
        self._kept = self._kept[max(0, min(unused, len(self._kept) - 1)) :]
        return samples


def sample_count(frames: int, step: float) -> int:
    """Return the number of samples, `step` frames apart, from the first frame to the last."""
    return math.floor((frames - 1) / step + 1e-6) + 1


def _deviation(step: float, least: float = 0.0) -> float:
    return max(least, 0.5 * step, 0.5)


def _gaussian_means(
    series: Tensor, first: int, samples: range, step: float, deviation: float
) -> Tensor:
    """Return some samples of a series whose row 0 is frame `first`."""
    radius = math.ceil(3 * deviation)
    # Double precision avoids drift in hour-long takes; MPS has none, so the host does this.
    centres = np.arange(samples.start, samples.stop) * step
    nearest = centres.round()
    # A sample's weights depend only on its offset from a frame, and most rates have few of those.
    offsets, which = np.unique(centres - nearest, return_inverse=True)
    lags = torch.arange(-radius, radius + 1, dtype=torch.int32)
    kernels = torch.softmax(
        -0.5 * ((lags - torch.from_numpy(offsets)[:, None]) / deviation) ** 2, 1
    )
    kernels = kernels.to(series.dtype).to(series.device)
    places = torch.from_numpy(np.stack([nearest - first, which]).astype(np.int32))
    lags = lags.to(series.device)

    rows = series.reshape(len(series), -1)
    at_once = _TAPS_AT_ONCE_ON_CPU if series.is_cpu else _TAPS_AT_ONCE_ON_ACCELERATOR
    means = []
    for frames, kernel in places.to(series.device).split(max(1, at_once // len(lags)), dim=1):
        taps = (frames[:, None] + lags).clamp_(0, len(series) - 1)
        weights = kernels.index_select(0, kernel)
        means.append(embedding_bag(taps, rows, per_sample_weights=weights, mode="sum"))
    joined = means[0] if len(means) == 1 else torch.cat(means)
    return joined.reshape(len(samples), *series.shape[1:])
