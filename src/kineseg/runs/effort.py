"""One recording's part in `kineseg effort`: its spans, their ratings and measurements, its plot."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from kineseg.errors import KinesegError
from kineseg.io.annotations.efforts import write_measurements
from kineseg.io.atomic import together
from kineseg.motion import Motion
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters.effort.measurements import COLUMNS, EffortMeasurements
from kineseg.segmenters.effort.rating import EffortRater

# Effort over time is that of windows of this length, this far apart, but never more than so many.
_WINDOW_S = 3.0
_STEP_S = 0.25
_MOST_WINDOWS = 400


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


def write_curves(
    stem: Path,
    motion: Motion,
    rater: EffortRater,
    measured: EffortMeasurements,
    rated: Segmentation,
) -> None:
    """Write `<stem>.effort.png`, and its measurements as `<stem>.effort.csv`."""
    from kineseg.report.plots.effort_curves import effort_figure  # matplotlib is slow to import.
    from kineseg.report.plots.saving import write_figure

    first = min((s.start_frame for s in rated), default=0)
    last = max((s.end_frame for s in rated), default=motion.frames)
    size = min(last - first, max(1, round(_WINDOW_S * motion.fps)))
    count = min(_MOST_WINDOWS, 1 + int((last - first - size) / (_STEP_S * motion.fps)))
    starts = np.unique(np.linspace(first, last - size, count).round().astype(int)).tolist()
    windows = rater(motion, _spans(motion, [(start, start + size) for start in starts]))

    curves = np.hstack([measured.values, measured.percentiles]).tolist()
    rows = [
        {
            "file": motion.source,
            "seconds": round(seconds, 3),
            **dict(zip(COLUMNS, row, strict=True)),
        }
        for seconds, row in zip(measured.seconds.tolist(), curves, strict=True)
    ]
    with together():
        write_figure(f"{stem}.effort.png", effort_figure(measured, windows, rated))
        write_measurements(f"{stem}.effort.csv", rows)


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
