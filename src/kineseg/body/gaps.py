"""Bridge short runs of missing samples, and list the long ones."""

import math
from dataclasses import replace

import torch

from kineseg.errors import KinesegError, list_some
from kineseg.motion import Gap, Motion
from kineseg.signal.interpolation import fill

LONGEST_BRIDGE_S = 0.5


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
