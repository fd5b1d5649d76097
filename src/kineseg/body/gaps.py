"""Bridge short runs of missing samples, and list the long ones."""

import math
from dataclasses import replace

import torch
from torch import Tensor

from kineseg.errors import KinesegError, list_some
from kineseg.motion import Gap, Motion

LONGEST_BRIDGE_S = 0.5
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
    known, count = rows.isfinite(), len(columns)
    frames = torch.arange(count, device=rows.device)
    before = torch.where(known, frames, -1).cummax(1).values
    after = torch.where(known, frames, count).flip(1).cummin(1).values.flip(1)
    before, after = before.where(before >= 0, after), after.where(after < count, before)
    share = ((frames - before).to(rows.dtype) / (after - before).clamp(min=1)).clamp(0, 1)
    start, end = (rows.where(known, 0).gather(1, i.clamp(0, count - 1)) for i in (before, after))
    return start.lerp(end, share).where(known.any(1, keepdim=True), math.nan).T


def bridge_gaps(motion: Motion) -> Motion:
    """Fill runs of missing samples up to `LONGEST_BRIDGE_S`; longer ones are NaN and listed."""
    samples = motion.positions if motion.joints else motion.values[..., None]
    names = motion.joints or motion.channels
    sizes = torch.linalg.vector_norm(samples, dim=(1, 2))
    # Trackers write zeros for a body that they have lost.
    lost = (sizes == 0) & (len(motion.joints) > 1)
    if motion.frames and sizes.isfinite().all() and not lost.any():
        return motion
    missing = ~samples.sum(-1).isfinite() | lost[:, None]
    if missing.all():
        raise KinesegError("holds no valid samples")

    # Only the missing frames and their neighbours take part, which keeps a long take cheap. Each
    # run stays whole among them, so the result is the same.
    damaged = missing.any(1)
    near = (damaged | damaged.roll(1) | damaged.roll(-1)).nonzero().flatten()
    samples = samples.index_put(
        (near,), fill(samples[near].masked_fill(missing[near, :, None], math.nan))
    )
    edges = torch.nn.functional.pad(missing.T, (1, 1)).diff().nonzero().reshape(-1, 4)
    lengths = edges[:, 3] - edges[:, 1]
    too_long = (lengths > LONGEST_BRIDGE_S * motion.fps) | (lengths == motion.frames)
    spans: dict[tuple[int, int], list[str]] = {}
    for column, start, _, end in edges[too_long].tolist():
        samples[start:end, column] = math.nan
        spans.setdefault((start, end), []).append(names[column])
    gaps = tuple(Gap(start, end, tuple(lost)) for (start, end), lost in sorted(spans.items()))
    return replace(
        motion,
        positions=samples if motion.joints else motion.positions,
        values=motion.values if motion.joints else samples[..., 0],
        gaps=gaps,
        notes=motion.notes + ((_describe(gaps, len(names)),) if gaps else ()),
    )


def _describe(gaps: tuple[Gap, ...], width: int) -> str:
    def lost(names: tuple[str, ...]) -> str:
        return "everything" if len(names) == width else list_some(names, 2)

    longest = sorted(gaps, key=lambda gap: gap.start_frame - gap.end_frame)[:3]
    listed = "; ".join(
        f"{lost(gap.names)} in frames {gap.start_frame} to {gap.end_frame}"
        for gap in sorted(longest)
    )
    rest = f"; and {len(gaps) - 3} shorter gaps" if len(gaps) > 3 else ""
    return f"Missing for too long to bridge: {listed}{rest}."
