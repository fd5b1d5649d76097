"""The work of `kineseg effort`: recordings' spans, their ratings and measurements, their plots."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from kineseg.errors import FileError, KinesegError
from kineseg.features.batch import batches
from kineseg.features.markers import check_effort_body
from kineseg.io import load
from kineseg.io.annotations.efforts import write_measurements
from kineseg.io.atomic import together
from kineseg.io.discovery import Recording
from kineseg.motion import Motion, moved_together
from kineseg.runs.engine.batching import MemoryLimit, does_not_fit, is_out_of_memory
from kineseg.runs.engine.building import segmenter_config
from kineseg.runs.results.saved import SavedResult
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters.effort.measurements import COLUMNS, EffortMeasurements, measure_all
from kineseg.segmenters.effort.rating import EffortRater

# Effort over time is that of windows of this length, this far apart, but never more than so many.
_WINDOW_S = 3.0
_STEP_S = 0.25
_MOST_WINDOWS = 400


class Request(NamedTuple):
    """A recording that has been read, and the spans of it to rate."""

    recording: Recording
    motion: Motion
    spans: Segmentation


class Rating(NamedTuple):
    """A `Request` whose spans have their Effort. `windows` rates it over time, if that is drawn."""

    recording: Recording
    motion: Motion
    spans: Segmentation
    measured: EffortMeasurements
    windows: Segmentation | None


def read_request(
    recording: Recording,
    earlier: SavedResult | None,
    reading: Mapping[str, Any],
    start: float | None,
    end: float | None,
) -> Request | FileError:
    """Read a recording, and take its earlier segments, or all of it, between two times."""
    try:
        motion = load(recording.path, **reading)
        segments = earlier.read_for(motion) if earlier else None
        spans = spans_between(motion, segments, start, end)
        check_effort_body(motion)
    except KinesegError as error:
        return FileError.about(recording.path, error)
    except (MemoryError, RuntimeError) as error:
        if not is_out_of_memory(error):
            raise
        return FileError.about(recording.path, does_not_fit(torch.device("cpu")))
    return Request(recording, motion, spans)


def rate_requests(
    requests: Iterable[Request | FileError],
    rater: EffortRater,
    device: torch.device,
    over_time: bool,
) -> Iterator[Rating | FileError]:
    """Rate and measure in batches. Yield each request's rating in order, or why it has none."""

    def duration(request: Request | FileError) -> float:
        return request.motion.duration if isinstance(request, Request) else 0.0

    def rate(batch: Sequence[Request]) -> list[Rating]:
        motions = moved_together([request.motion for request in batch], device)
        pairs = [(motion, request.spans) for motion, request in zip(motions, batch, strict=True)]
        windows = [(motion, _windows(motion, spans)) for motion, spans in pairs if over_time]
        rated = rater.rate_all(pairs + windows)
        rated_windows = rated[len(batch) :] if over_time else repeat(None)
        rows = zip(batch, rated, measure_all(motions), rated_windows, strict=False)
        return [
            Rating(request.recording, request.motion, spans, measured, own_windows)
            for request, spans, measured, own_windows in rows
        ]

    limit = MemoryLimit()
    for batch in batches(requests, duration, segmenter_config("auto").batch_seconds):
        outcomes = limit.run(rate, [r for r in batch if isinstance(r, Request)], duration, device)
        for request in batch:
            if isinstance(request, FileError):
                yield request
            elif isinstance(outcome := next(outcomes), KinesegError):
                yield FileError.about(request.recording.path, outcome)
            else:
                yield outcome


def check_span(start: float | None, end: float | None) -> None:
    """Refuse `start=` and `end=` unless each is None or a time in seconds, in order."""
    for key, value in {"start": start, "end": end}.items():
        if value is not None and not (type(value) in (int, float) and 0 <= value < np.inf):
            raise KinesegError(f"{key} must be a time in seconds, from 0; got {value!r}")
    if end is not None and end <= (start or 0):
        raise KinesegError(f"end must be after start, got {start or 0} and {end}")


def spans_between(
    motion: Motion, result: Segmentation | None, start: float | None, end: float | None
) -> Segmentation:
    """Return the parts of a result's segments, or of the whole take, between two times.

    Raises:
        KinesegError: The recording ends before `start`.
    """
    first = _frame_at(motion, start or 0)
    last = motion.frames if end is None else max(first + 1, _frame_at(motion, end))
    if first >= motion.frames:
        raise KinesegError(f"lasts {motion.duration:.4g} s, so has nothing from start={start}")
    result = result if result is not None else _spans(motion, [(0, motion.frames)])
    if (start, end) == (None, None):
        return result
    inside = [s for s in result if s.start_frame < last and first < s.end_frame]
    parts = _spans(motion, [(max(s.start_frame, first), min(s.end_frame, last)) for s in inside])
    named = (replace(part, label=s.label) for part, s in zip(parts, inside, strict=True))
    return replace(result, segments=tuple(named))


def write_curves(stem: Path, rating: Rating, windows: Segmentation) -> None:
    """Write `<stem>.effort.png`, and its measurements as `<stem>.effort.csv`."""
    from kineseg.report.plots.effort_curves import effort_figure  # matplotlib is slow to import.
    from kineseg.report.plots.saving import write_figure

    measured = rating.measured
    curves = np.hstack([measured.values, measured.percentiles]).tolist()
    rows = [
        {
            "file": rating.motion.source,
            "seconds": round(seconds, 3),
            **dict(zip(COLUMNS, row, strict=True)),
        }
        for seconds, row in zip(measured.seconds.tolist(), curves, strict=True)
    ]
    with together():
        write_figure(f"{stem}.effort.png", effort_figure(measured, windows, rating.spans))
        write_measurements(f"{stem}.effort.csv", rows)


def _windows(motion: Motion, spans: Segmentation) -> Segmentation:
    """Return overlapping windows from the start of the first span to the end of the last."""
    first = min((s.start_frame for s in spans), default=0)
    last = max((s.end_frame for s in spans), default=motion.frames)
    size = min(last - first, max(1, round(_WINDOW_S * motion.fps)))
    count = min(_MOST_WINDOWS, 1 + int((last - first - size) / (_STEP_S * motion.fps)))
    starts = np.unique(np.linspace(first, last - size, count).round().astype(int)).tolist()
    return _spans(motion, [(start, start + size) for start in starts])


def _frame_at(motion: Motion, seconds: float) -> int:
    if motion.times is None:
        return min(round(seconds * motion.fps), motion.frames)
    return int((motion.times < seconds - 0.5 / motion.fps).sum())


def _spans(motion: Motion, spans: list[tuple[int, int]]) -> Segmentation:
    is_stamped = motion.times is not None
    segments = tuple(
        Segment(a, b, seconds=(motion.time_of(a), motion.time_of(b)) if is_stamped else None)
        for a, b in spans
    )
    return Segmentation(
        segments=segments,
        fps=motion.fps,
        frames=motion.frames,
        source=motion.source,
        notes=motion.notes,
    )
