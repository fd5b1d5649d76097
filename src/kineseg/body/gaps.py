"""Bridge short runs of missing samples, and list the long ones."""

import math
from dataclasses import replace

import torch
from torch import Tensor

from kineseg.errors import KinesegError, list_some
from kineseg.motion import Gap, Motion
from kineseg.signal.interpolation import fill

#: The longest run of missing samples that is interpolated, in seconds.
LONGEST_BRIDGE_S = 0.5
_GAPS_LISTED = 3


def bridge_gaps(motion: Motion) -> Motion:
    """Interpolate runs of missing samples that last up to `LONGEST_BRIDGE_S`.

    Returns:
        The recording, in which longer runs are NaN, listed in `gaps` and described in a note.

    Raises:
        KinesegError: Every sample is missing.
    """
    samples = motion.positions if motion.joints else motion.values[..., None]
    names = motion.joints or motion.channels
    frame_norms = torch.linalg.vector_norm(samples, dim=(1, 2))
    # Trackers write zeros for a body that they have lost.
    lost = (frame_norms == 0) & (len(motion.joints) > 1)
    if motion.frames and frame_norms.isfinite().all() and not lost.any():
        return motion
    missing = ~samples.sum(-1).isfinite() | lost[:, None]
    if missing.all():
        raise KinesegError("holds no valid samples")

    samples = _interpolate(samples, missing)
    is_bridged = missing.to("cpu", copy=True)
    names_by_span: dict[tuple[int, int], list[str]] = {}
    for column, start, end in _long_runs(missing, LONGEST_BRIDGE_S * motion.fps):
        samples[start:end, column] = math.nan
        is_bridged[start:end, column] = False
        names_by_span.setdefault((start, end), []).append(names[column])
    gaps = tuple(Gap(*span, tuple(names_by_span[span])) for span in sorted(names_by_span))

    notes = motion.notes
    if gaps:
        notes += (_describe(gaps, len(names)),)
    if motion.bridged is not None and motion.bridged.shape == is_bridged.shape:
        is_bridged |= motion.bridged
    filled = motion.with_samples(samples if motion.joints else samples[..., 0])
    return replace(filled, gaps=gaps, bridged=is_bridged if is_bridged.any() else None, notes=notes)


def _interpolate(samples: Tensor, missing: Tensor) -> Tensor:
    """Copy (frames, columns, axes) samples, filling those flagged in (frames, columns)."""
    # Only the missing frames and their neighbours take part, which keeps a long take cheap. Each
    # run stays whole among them, so the result is the same.
    damaged = missing.any(1)
    frames = (damaged | damaged.roll(1) | damaged.roll(-1)).nonzero().flatten()
    with_holes = samples[frames].masked_fill(missing[frames, :, None], math.nan)
    return samples.index_put((frames,), fill(with_holes))


def _long_runs(missing: Tensor, longest: float) -> list[list[int]]:
    """List the [column, start, end] of runs over `longest` frames, or as long as the take."""
    # Each run rises and then falls, so a row of four is: column, start, column, end.
    edges = torch.nn.functional.pad(missing.T, (1, 1)).diff().nonzero().reshape(-1, 4)
    lengths = edges[:, 3] - edges[:, 1]
    too_long = (lengths > longest) | (lengths == len(missing))
    return edges[too_long][:, [0, 1, 3]].tolist()


def _describe(gaps: tuple[Gap, ...], columns: int) -> str:
    longest_first = sorted(gaps, key=lambda gap: gap.start_frame - gap.end_frame)
    parts = []
    for gap in sorted(longest_first[:_GAPS_LISTED]):
        what = "everything" if len(gap.names) == columns else list_some(gap.names, 2)
        parts.append(f"{what} in frames {gap.start_frame} to {gap.end_frame}")
    if len(gaps) > _GAPS_LISTED:
        parts.append(f"and {len(gaps) - _GAPS_LISTED} shorter gaps")
    return f"Missing for too long to bridge: {'; '.join(parts)}."
