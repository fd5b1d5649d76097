"""The work of `kineseg effort`: recordings' spans, their ratings and measurements, their plots."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from pathlib import Path
from typing import Any, Self

import numpy as np

from kineseg.body.timing import as_result
from kineseg.errors import KinesegError
from kineseg.features.markers import check_effort_body
from kineseg.io.annotations.efforts import write_measurements
from kineseg.motion import Motion
from kineseg.runs.results.file_job import FileJob
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters.effort.measurements import COLUMNS, EffortMeasurements, measure_all
from kineseg.segmenters.effort.rating import EffortRater

# Effort over time is that of windows of this length, this far apart, but never more than so many.
_WINDOW_S = 3.0
_STEP_S = 0.25
_MOST_WINDOWS = 400


@dataclass(frozen=True, eq=False, kw_only=True)
class EffortJob(FileJob):
    """A recording to rate. Its `cuts` are the spans, and its `result` has their Effort.

    Attributes:
        start, end: Only the time between these seconds is rated; None is no limit.
        measured: The measurements through the whole recording.
        windows: Its Effort over time, if that is drawn.
    """

    start: float | None = None
    end: float | None = None
    measured: EffortMeasurements | None = None
    windows: Segmentation | None = None

    def read(self, reading: Mapping[str, Any]) -> Self:
        """Load the recording, and take its saved segments, or all of it, between the two times."""
        motion = self.load(reading)
        segments = self.saved.read_for(motion) if self.saved else None
        spans = spans_between(motion, segments, self.start, self.end)
        check_effort_body(motion)
        return replace(self, motion=motion, cuts=spans)


def rate_batch(
    rater: EffortRater, over_time: bool, jobs: Sequence[EffortJob], motions: list[Motion]
) -> list[EffortJob]:
    """Rate and measure a batch for the engine. `over_time` rates its `windows` too."""
    pairs = [(motion, job.cuts) for motion, job in zip(motions, jobs, strict=True)]
    windows = [(motion, _windows(motion, spans or ())) for motion, spans in pairs if over_time]
    rated = rater.to(motions[0].samples.device).rate_all([*pairs, *windows])
    rated_windows = rated[len(jobs) :] if over_time else repeat(None)
    rows = zip(jobs, rated, measure_all(motions), rated_windows, strict=False)
    return [
        replace(job, result=spans, measured=measured, windows=own_windows)
        for job, spans, measured, own_windows in rows
    ]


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
    stem: Path, spans: Segmentation, measured: EffortMeasurements, windows: Segmentation
) -> None:
    """Write `<stem>.effort.png`, and its measurements as `<stem>.effort.csv`."""
    from kineseg.report.plots.effort_curves import effort_figure  # matplotlib is slow to import.
    from kineseg.report.plots.saving import write_figure

    curves = np.hstack([measured.values, measured.percentiles]).tolist()
    rows = [
        {
            "file": spans.source,
            "seconds": round(seconds, 3),
            **dict(zip(COLUMNS, row, strict=True)),
        }
        for seconds, row in zip(measured.seconds.tolist(), curves, strict=True)
    ]
    write_figure(f"{stem}.effort.png", effort_figure(measured, windows, spans))
    write_measurements(f"{stem}.effort.csv", rows)


def _windows(motion: Motion, spans: Iterable[Segment]) -> Segmentation:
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
    return as_result(motion, [Segment(*span) for span in spans])
