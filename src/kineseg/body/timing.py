"""Recordings with uneven time stamps: work on even frames, and answer in the file's own."""

from collections.abc import Callable
from dataclasses import replace

import torch

from kineseg.body.gaps import LONGEST_BRIDGE_S
from kineseg.motion import Gap, Motion
from kineseg.segmentation import Segment, Segmentation


def evenly_timed(motion: Motion) -> Motion:
    """Interpolate to frames 1 / fps apart. Where the stamps jump too far, samples are missing."""
    if motion.times is None:
        return motion
    times = motion.times
    wanted = torch.arange(round(float(times[-1]) * motion.fps) + 1, dtype=times.dtype) / motion.fps
    after = torch.searchsorted(times, wanted).clamp(1, len(times) - 1)
    step = times[after] - times[after - 1]
    share = ((wanted - times[after - 1]) / step.clamp(min=1e-9)).clamp(0, 1)
    in_hole = (step > LONGEST_BRIDGE_S + 1 / motion.fps) & (share > 0) & (share < 1)
    rows, after = motion.samples.flatten(1), after.to(motion.samples.device)
    even = rows[after - 1].lerp(
        rows[after], share.masked_fill(in_hole, torch.nan).to(rows)[:, None]
    )
    gaps = [Gap(*_even_span(motion, g.start_frame, g.end_frame), g.names) for g in motion.gaps]
    even_motion = motion.with_samples(even.view(-1, *motion.samples.shape[1:]))
    return replace(even_motion, times=None, gaps=tuple(gaps))


def to_even_frames(motion: Motion, result: Segmentation) -> Segmentation:
    """Map a result in the file's frames to those of `evenly_timed`."""
    if motion.times is None:
        return result

    def move(segment: Segment) -> Segment:
        start, end = _even_span(motion, segment.start_frame, segment.end_frame)
        return replace(segment, start_frame=start, end_frame=end, seconds=None)

    return replace(result, segments=_mapped(result.segments, move))


def to_own_frames(motion: Motion, result: Segmentation) -> Segmentation:
    """Map a result on `evenly_timed` frames back, leaving out any segment that holds no frame."""
    if (times := motion.times) is None:
        return result

    def move(segment: Segment) -> Segment | None:
        edges = (times.new_tensor([segment.start_frame, segment.end_frame]) - 0.5) / motion.fps
        start, end = torch.searchsorted(times, edges).tolist()
        end = motion.frames if segment.end_frame >= result.frames else end
        if start >= end:
            return None
        seconds = motion.time_of(start), motion.time_of(end)
        return replace(segment, start_frame=start, end_frame=end, seconds=seconds)

    return replace(result, segments=_mapped(result.segments, move), frames=motion.frames)


def _even_span(motion: Motion, start: int, end: int) -> tuple[int, int]:
    first, last = (round(motion.time_of(frame) * motion.fps) for frame in (start, end))
    return first, max(last, first + 1)


def _mapped(
    segments: tuple[Segment, ...], move: Callable[[Segment], Segment | None]
) -> tuple[Segment, ...]:
    moved = (move(replace(s, children=_mapped(s.children, move))) for s in segments)
    return tuple(segment for segment in moved if segment)
