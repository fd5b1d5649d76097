"""Change a series' rate without aliasing."""

import math

import torch
from torch import Tensor

from kineseg.nn.linalg import widest_float_dtype


def resample(series: Tensor, fps: float, rate: float, smoothing: float = 0.0) -> Tensor:
    """Change a series' rate, or only smooth it, holding its ends.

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
    # Double precision keeps hour-long takes on time; MPS has none, so there the host does this.
    has_float64 = widest_float_dtype(series.device) == torch.float64
    device = series.device if has_float64 else torch.device("cpu")
    centres = torch.arange(samples.start, samples.stop, dtype=torch.float64, device=device) * step
    taps = centres.round()[:, None] + torch.arange(-radius, radius + 1, device=device)
    weights = torch.softmax(-0.5 * ((taps - centres[:, None]) / deviation) ** 2, dim=1)
    means = torch.nn.functional.embedding_bag(
        (taps - first).clamp(0, len(series) - 1).long().to(series.device),
        series.reshape(len(series), -1),
        per_sample_weights=weights.to(series.dtype).to(series.device),
        mode="sum",
    )
    return means.reshape(len(samples), *series.shape[1:])
