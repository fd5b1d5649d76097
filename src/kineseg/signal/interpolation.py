"""Fill missing samples by linear interpolation."""

import math

import torch
from torch import Tensor

# Interpolation takes several times its input's memory, so it works on this many samples at once.
_BLOCK_SAMPLES_ON_CPU = 1 << 20
_BLOCK_SAMPLES_ON_ACCELERATOR = 1 << 24


def fill(series: Tensor) -> Tensor:
    """Interpolate every NaN or infinity of a (frames, ...) series, holding the ends.

    A column with no finite sample is NaN. Differentiable, and with no host sync on an accelerator.
    """
    if not series.numel() or (series.is_cpu and series.sum().isfinite()):
        return series
    columns = series.reshape(len(series), -1)
    if not series.is_cpu:
        return _fill_blocks(columns, _BLOCK_SAMPLES_ON_ACCELERATOR).reshape(series.shape)
    # In a batch, one recording's gap should not cost the others anything.
    broken = (~columns.sum(0).isfinite()).nonzero()[:, 0]
    if len(broken) in (0, columns.shape[1]):
        return _fill_blocks(columns, _BLOCK_SAMPLES_ON_CPU).reshape(series.shape)
    filled = _fill_blocks(columns[:, broken], _BLOCK_SAMPLES_ON_CPU)
    return columns.index_copy(1, broken, filled).reshape(series.shape)


def _fill_blocks(columns: Tensor, block_samples: int) -> Tensor:
    blocks = columns.split(max(1, block_samples // len(columns)), dim=1)
    return torch.cat([_fill_columns(block) for block in blocks], dim=1)


def _fill_columns(columns: Tensor) -> Tensor:
    rows = columns.T.contiguous()
    known = rows.isfinite()
    count = len(columns)
    frames = torch.arange(count, device=rows.device)
    before = torch.where(known, frames, -1).cummax(1).values
    after = torch.where(known, frames, count).flip(1).cummin(1).values.flip(1)
    # At either end, the one neighbour that exists stands for both.
    before = before.where(before >= 0, after)
    after = after.where(after < count, before)
    share = ((frames - before).to(rows.dtype) / (after - before).clamp(min=1)).clamp(0, 1)
    start, end = (rows.where(known, 0).gather(1, i.clamp(0, count - 1)) for i in (before, after))
    return start.lerp(end, share).where(known.any(1, keepdim=True), math.nan).T
