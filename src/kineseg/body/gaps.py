"""Bridge short runs of missing samples, and list the long ones."""

import math
from dataclasses import replace

import torch
from torch import Tensor

from kineseg.errors import KinesegError
from kineseg.motion import Gap, Motion

LONGEST_BRIDGE_S = 0.5


def fill(series: Tensor) -> Tensor:
    """Interpolate every NaN of a (frames, ...) series, holding the ends; all-NaN columns stay."""
    columns = series.reshape(len(series), -1)
    damaged = columns.sum(0).isnan().nonzero().flatten().tolist()
    if not damaged:
        return series
    columns = columns.clone()
    for index in damaged:
        column = columns[:, index].clone()
        known, missing = (mask.nonzero().flatten() for mask in (~column.isnan(), column.isnan()))
        if len(known):
            slot = torch.searchsorted(known, missing)
            before, after = known[(slot - 1).clamp(min=0)], known[slot.clamp(max=len(known) - 1)]
            share = ((missing - before) / (after - before).clamp(min=1)).to(column.dtype)
            columns[missing, index] = column[before].lerp(column[after], share)
    return columns.reshape(series.shape)


def bridge_gaps(motion: Motion) -> Motion:
    samples = motion.positions if motion.joints else motion.values[..., None]
    names = motion.joints or motion.channels
    missing = ~samples.sum(-1).isfinite()
    if len(motion.joints) > 1:
        # Trackers write zeros for a body that they have lost.
        missing |= ~samples.flatten(1).any(1, keepdim=True)
    if missing.all():
        raise KinesegError("holds no valid samples")
    if not missing.any():
        return motion

    samples = fill(samples.masked_fill(missing[..., None], math.nan))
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
        if len(names) == width:
            return "everything"
        return ", ".join(names[:2]) + (f" and {len(names) - 2} more" if len(names) > 2 else "")

    longest = sorted(gaps, key=lambda gap: gap.start_frame - gap.end_frame)[:3]
    listed = "; ".join(
        f"{lost(gap.names)} in frames {gap.start_frame} to {gap.end_frame}"
        for gap in sorted(longest)
    )
    rest = f"; and {len(gaps) - 3} shorter gaps" if len(gaps) > 3 else ""
    return f"Missing for too long to bridge: {listed}{rest}."
