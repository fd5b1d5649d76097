"""Fill missing samples by linear interpolation."""

import math

import torch
from torch import Tensor

# Interpolation takes several times its input's memory, so it works on this many samples at once.
_BLOCK_SAMPLES = 1 << 20


def fill(series: Tensor) -> Tensor:
    """Interpolate every NaN or infinity of a (frames, ...) series, holding the ends.

    A column with no finite sample is NaN. Differentiable, and with no host sync on an accelerator.
    """
    if not series.numel() or (series.is_cpu and series.sum().isfinite()):
        return series
    blocks = series.reshape(len(series), -1).split(max(1, _BLOCK_SAMPLES // len(series)), dim=1)
    return torch.cat([_fill_columns(block) for block in blocks], dim=1).reshape(series.shape)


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
