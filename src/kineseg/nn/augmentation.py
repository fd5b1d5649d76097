"""Label-preserving data augmentation for a batch of pose series.

Series are (batch, samples, columns), as `motion_features` describes, and classes (batch, samples).
"""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import interpolate

from kineseg.nn.motion_features import EXTRA_COLUMNS, ROOT_COLUMNS

# The tempo changes smoothly between this many random values along a crop.
_TEMPO_KNOTS = 6


def warp_time(series: Tensor, classes: Tensor, length: int, tempo: float) -> tuple[Tensor, Tensor]:
    """Take a crop of `length` samples that holds each series' middle, at a random, drifting tempo.

    `tempo` is the standard deviation of the log speed. Root velocities change with it.
    """
    batch, samples, _ = series.shape
    steady = torch.randn(batch, 1, device=series.device)
    knots = torch.randn(batch, 1, _TEMPO_KNOTS, device=series.device)
    drift = interpolate(knots, length, mode="linear")[:, 0]
    speed = (tempo * (steady + drift) / 2**0.5).exp()
    elapsed = speed.cumsum(1)
    middle = elapsed.gather(1, torch.randint(length, (batch, 1), device=series.device))
    times = (elapsed - middle + samples // 2).clamp(0, samples - 1)

    before = times.long()[..., None]
    after = (before + 1).clamp(max=samples - 1)
    share = (times[..., None] - before).to(series.dtype)
    warped = series.take_along_dim(before, 1).lerp(series.take_along_dim(after, 1), share)
    warped[..., ROOT_COLUMNS] *= speed[..., None]
    return warped, classes.gather(1, times.round().long())


def splice(series: Tensor, classes: Tensor, share: float) -> tuple[Tensor, Tensor]:
    """Replace the tail of a `share` of the series with another's, to vary the label order."""
    batch, samples = classes.shape
    cuts = torch.randint(samples, (batch, 1), device=series.device)
    is_other = (torch.arange(samples, device=series.device) > cuts) & _bernoulli(series, share)[
        ..., 0
    ]
    spliced = series.roll(1, 0).where(is_other[..., None], series)
    return spliced, classes.roll(1, 0).where(is_other, classes)


def mirror(series: Tensor, columns: Sequence[int], signs: Sequence[float]) -> Tensor:
    """Swap left and right in half of the series, by the columns and signs of a mirror image."""
    mirrored = series[..., list(columns)] * series.new_tensor(signs)
    return mirrored.where(_bernoulli(series, 0.5), series)


def perturb(series: Tensor, part_width: int, deviation: Tensor, noise: float) -> Tensor:
    """Imitate another performer and sensor: misalign each series, and add gain, offset and jitter.

    Args:
        part_width: 3 rotates the parts as vectors; 1 mixes the channels.
        deviation: (pose columns,) usual size of each column.
        noise: The standard deviation of the offset, as a share of that size. The rest are in
            proportion.
    """
    pose, extra = series[..., :-EXTRA_COLUMNS], series[..., -EXTRA_COLUMNS:]
    batch, samples, columns = pose.shape

    def normal(*shape: int) -> Tensor:
        return torch.randn(shape, device=series.device, dtype=series.dtype)

    # I + K, with K small and skew, is close to a rotation.
    size = 3 if part_width == 3 else columns
    random = normal(batch, size, size) * noise / size**0.5
    vectors = pose.nan_to_num().reshape(batch, -1, size)
    turned = pose + (vectors @ (random - random.mT)).view_as(pose) / 2**0.5

    gain = (noise * normal(batch, 1, columns)).exp()
    offset = noise * normal(batch, 1, columns)
    jitter = noise / 4 * normal(batch, 1, 1).abs() * normal(1, samples, columns)
    return torch.cat([turned * gain + (offset + jitter) * deviation, extra], dim=-1)


def lose_parts(series: Tensor, losses: Tensor, share: float) -> Tensor:
    """Make some columns of a `share` of the series missing, throughout or for a stretch.

    Args:
        losses: (ways, columns) flags of the columns that go missing together.
    """
    batch, samples, _ = series.shape
    lost = losses[torch.randint(len(losses), (batch, 1), device=series.device)]
    edges = torch.randint(samples, (2, batch, 1, 1), device=series.device)
    places = torch.arange(samples, device=series.device)[:, None]
    in_stretch = (places >= edges.amin(0)) & (places <= edges.amax(0))
    is_lost = lost & _bernoulli(series, share) & (in_stretch | _bernoulli(series, 0.5))
    return series.masked_fill(is_lost, torch.nan)


def _bernoulli(series: Tensor, probability: float) -> Tensor:
    """Return (batch, 1, 1) flags."""
    return torch.rand(len(series), 1, 1, device=series.device) < probability
