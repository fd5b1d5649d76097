"""Recordings with uneven time stamps: work on even frames, and answer in the file's own."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import torch

from kineseg.body.gaps import LONGEST_BRIDGE_S
from kineseg.motion import Gap, Motion, derived
from kineseg.segmentation import Segment, Segmentation


def evenly_timed(motion: Motion) -> Motion:
    """Interpolate a recording linearly to frames 1 / fps apart.

    Returns:
        A recording with no `times`; the same one, if it had none. Samples are NaN where the
        stamps jump by more than a gap that could be bridged.
    """
    if motion.times is None:
        return motion
    times = motion.times
    even_frames = round(float(times[-1]) * motion.fps) + 1
    even_times = torch.arange(even_frames, dtype=times.dtype) / motion.fps
    after = torch.searchsorted(times, even_times).clamp(1, len(times) - 1)
    intervals = times[after] - times[after - 1]
    weights = ((even_times - times[after - 1]) / intervals.clamp(min=1e-9)).clamp(0, 1)
    in_gap = (intervals > LONGEST_BRIDGE_S + 1 / motion.fps) & (weights > 0) & (weights < 1)
    weights = weights.masked_fill(in_gap, torch.nan)

    rows = motion.samples.flatten(1)
    after = after.to(rows.device)
    even_rows = rows[after - 1].lerp(rows[after], weights.to(rows)[:, None])
    samples = even_rows.view(-1, *motion.samples.shape[1:])
    gaps = tuple(
        Gap(*_even_span(motion, gap.start_frame, gap.end_frame), gap.names) for gap in motion.gaps
    )
    return derived(motion, samples, times=None, gaps=gaps, bridged=None)


def as_result(motion: Motion, segments: Iterable[Segment], origin: str = "") -> Segmentation:
    """Wrap given segments as a result of a recording, with `origin` as its segmenter."""
    return Segmentation(
        segments=tuple(with_time_stamps(motion, segment) for segment in segments),
        fps=motion.fps,
        frames=motion.frames,
        source=motion.source,
        segmenter=origin,
        notes=motion.notes,
    )


def with_time_stamps(motion: Motion, segment: Segment) -> Segment:
    """Give a segment and its children their `seconds`, if the recording is unevenly timed."""
    if motion.times is None:
        return segment
    seconds = motion.time_of(segment.start_frame), motion.time_of(segment.end_frame)
    children = tuple(with_time_stamps(motion, child) for child in segment.children)
    return replace(segment, seconds=seconds, children=children)


def to_even_frames(motion: Motion, result: Segmentation) -> Segmentation:
    """Map a result in the frames of `motion` to those of `evenly_timed(motion)`."""
    if motion.times is None:
        return result

    def move(segment: Segment) -> Segment:
        start, end = _even_span(motion, segment.start_frame, segment.end_frame)
        return replace(segment, start_frame=start, end_frame=end, seconds=None)

    return replace(result, segments=_map_segments(result.segments, move))


def to_own_frames(motion: Motion, result: Segmentation) -> Segmentation:
    """Map a result in the frames of `evenly_timed(motion)` back to those of `motion`.

    Each segment gets its `seconds` from the time stamps. One that holds no frame is left out.
    """
    times = motion.times
    if times is None:
        return result

    def move(segment: Segment) -> Segment | None:
        # Half a frame early, so that a stamp goes with the even frame nearest to it.
        edges = (times.new_tensor([segment.start_frame, segment.end_frame]) - 0.5) / motion.fps
        start, end = torch.searchsorted(times, edges).tolist()
        if segment.end_frame >= result.frames:
            end = motion.frames
        if start >= end:
            return None
        seconds = motion.time_of(start), motion.time_of(end)
        return replace(segment, start_frame=start, end_frame=end, seconds=seconds)

    return replace(result, segments=_map_segments(result.segments, move), frames=motion.frames)


def _even_span(motion: Motion, start: int, end: int) -> tuple[int, int]:
    """Map a span of the file's frames to even frames, of which it keeps at least one."""
    even_start = round(motion.time_of(start) * motion.fps)
    even_end = round(motion.time_of(end) * motion.fps)
    return even_start, max(even_end, even_start + 1)


def _map_segments(
    segments: tuple[Segment, ...], move: Callable[[Segment], Segment | None]
) -> tuple[Segment, ...]:
    """Apply `move` to segments and their children, dropping those for which it gives None."""
    kept = []
    for segment in segments:
        children = _map_segments(segment.children, move)
        if moved := move(replace(segment, children=children)):
            kept.append(moved)
    return tuple(kept)
