"""A recording and its result as the JSON that the viewer reads."""

import base64
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kineseg.features.measure_names import headline_measures
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.report import palette
from kineseg.report.scene import curves, scene
from kineseg.segmentation import REPETITION, Segment, Segmentation

# Longer takes are decimated to these, which keeps a page under about 15 MB.
_MAX_POINT_SAMPLES = 1_200_000
_MAX_CURVE_SAMPLES = 1_000_000
_MAX_CURVES = 24
_MAX_RATE_HZ = 60

# A point is stored as int16 steps of this many body scales from the body's centre.
_OFFSET_RESOLUTION = 2e-4
_MAX_OFFSET = 32767
_MISSING_OFFSET = -32768

# A curve's sample is stored as a byte.
_TOP_LEVEL = 254
_MISSING_LEVEL = 255

_CHARTED_MEASURES = ("fit", "similarity", "deviation")


def viewer_payload(
    motion: Motion, result: Segmentation, reference: Sequence[Segment]
) -> dict[str, Any]:
    """Return all that the viewer shows, as JSON types. Arrays are little-endian, in base64.

    Args:
        motion: The recording.
        result: Its segments.
        reference: Labels to compare them with; may be empty.

    Returns:
        fps, frames: The recording's rate in Hz and its length.
        times: (frames,) float32 time stamps in seconds, or None if it has none.
        title, facts, notes: The top track's name, the header's text, and the result's notes.
        labelsName: The file name under which labels are downloaded.
        segments: The editable spans; see `_span`.
        labelOrder: Labels in the order in which they take their colours.
        tracks: The read-only rows, each with a `name` and `spans`, and `muted` if drawn pale.
        charts: The recording's curves, then the segmenter's evidence; see `_chart`.
        body: See `_body`. None for plain channels.
        colours, fixedColours, lightColours, curveColours: The palette.
    """
    measures = headline_measures(result.segments)
    are_repetitions = {segment.label for segment in result} == {REPETITION}
    stem = Path(result.source).stem or "recording"
    return {
        "fps": motion.fps,
        "frames": motion.frames,
        "times": None if motion.times is None else _to_base64(motion.times.numpy(), "<f4"),
        "title": "Repetitions" if are_repetitions else "Segments",
        "facts": _facts(motion, result),
        "notes": result.notes,
        "labelsName": f"{stem}.labels.csv",
        "segments": [
            _span(segment, segment.label, _describe(segment, result, measures))
            for segment in result
        ],
        "labelOrder": [segment.label for segment in (*result, *reference)],
        "tracks": _tracks(result, reference),
        "charts": _charts(motion, result),
        "body": _body(motion) if motion.joints else None,
        "colours": palette.COLOURS,
        "fixedColours": list(palette.FIXED_COLOURS.items()),
        "lightColours": palette.LIGHT,
        "curveColours": palette.CURVE_COLOURS,
    }


def _facts(motion: Motion, result: Segmentation) -> str:
    seconds = motion.time_of(motion.frames)
    facts = [
        f"{seconds:.1f} s",
        f"{motion.frames:,} frames at {motion.fps:.4g} Hz",
        result.segmenter,
    ]
    has_effort = any(segment.effort for segment in result)
    if has_effort and any("synthetic" in note for note in result.notes):
        facts.append("Effort by a model that has seen only synthetic motion")
    return " · ".join(facts)


def _tracks(result: Segmentation, reference: Sequence[Segment]) -> list[dict[str, Any]]:
    repetitions = []
    efforts = []
    for segment in result:
        for number, child in enumerate(segment.children, 1):
            about = f"Repetition {number} of {len(segment.children)}"
            repetitions.append(_span(child, str(number), about, colour_label=segment.label))
        if segment.effort:
            effort = str(segment.effort)
            efforts.append(_span(segment, effort, f"Effort: {effort}", colour_label=segment.label))
    references = [
        _span(segment, segment.label, f"Reference: {segment.label}") for segment in reference
    ]
    tracks: list[dict[str, Any]] = [
        {"name": "Repetitions", "spans": repetitions, "muted": True},
        {"name": "Effort", "spans": efforts, "muted": True},
        {"name": "Reference", "spans": references},
    ]
    return [track for track in tracks if track["spans"]]


def _span(
    segment: Segment, label: str, about: str, colour_label: str | None = None
) -> dict[str, Any]:
    """Return a box on a track, with a line `about` it. It takes the colour of `colour_label`."""
    span = {"start": segment.start_frame, "end": segment.end_frame, "label": label, "about": about}
    if colour_label is not None:
        span["colourLabel"] = colour_label
    return span


def _describe(segment: Segment, result: Segmentation, measures: Sequence[str]) -> str:
    parts = []
    if segment.children:
        parts.append(f"{len(segment.children)} repetitions")
    if segment.confidence is not None:
        # Only the methods that label have a confidence in the whole take.
        subject = "start" if result.confidence is None else "label"
        parts.append(f"{subject} {segment.confidence:.0%} sure")
    for name in measures:
        if name in segment.measures:
            parts.append(f"{name.replace('_', ' ')} {segment.measures[name]:g}")
    return " · ".join(parts)


def _decimation_step(motion: Motion, samples_per_frame: int, max_samples: int) -> int:
    """Return the least stride over frames that keeps within the rate and the size allowed."""
    # The slack keeps a rate a hair over the limit from being halved.
    step_for_rate = motion.fps / _MAX_RATE_HZ - 0.01
    step_for_size = motion.frames * samples_per_frame / max_samples
    return math.ceil(max(step_for_rate, step_for_size))


def _body(motion: Motion) -> dict[str, Any]:
    """Return the `Scene` at every `step`th frame.

    `centres` is (samples, 3) float32 in body scales. `offsets` from them is (samples, `count`, 3)
    int16 in units of `resolution`. `head` is the index of the point to draw large.
    """
    point_count = scene(motion, slice(1)).points.shape[1]
    step = _decimation_step(motion, point_count, _MAX_POINT_SAMPLES)
    shown = scene(motion, slice(None, None, step))
    offsets = (shown.points - shown.centres[:, None]) / _OFFSET_RESOLUTION
    offsets = offsets.clip(-_MAX_OFFSET, _MAX_OFFSET).round()
    offsets = np.nan_to_num(offsets, nan=_MISSING_OFFSET)
    return {
        "offsets": _to_base64(offsets, "<i2"),
        "centres": _to_base64(shown.centres, "<f4"),
        "count": point_count,
        "step": step,
        "resolution": _OFFSET_RESOLUTION,
        "bones": shown.bones,
        "head": LANDMARKS.index("head"),
        "heading": shown.heading,
    }


def _charts(motion: Motion, result: Segmentation) -> list[dict[str, Any]]:
    some_frames = slice(None, None, 1 + motion.frames // 50)
    _, names, _ = curves(motion, some_frames)
    step = _decimation_step(motion, min(len(names), _MAX_CURVES), _MAX_CURVE_SAMPLES)
    recording_chart = _recording_chart(motion, step)
    if result.evidence:
        return [recording_chart, *_evidence_charts(motion, result, step)]
    return [recording_chart, *_measure_charts(motion, result, step)]


def _recording_chart(motion: Motion, step: int) -> dict[str, Any]:
    """Chart the recording's curves or, of many, those with the widest ranges."""
    title, names, values = curves(motion, slice(None, None, step))
    _, ranges = _minimum_and_range(values, axis=0)
    kept = sorted(np.argsort(-ranges)[:_MAX_CURVES])
    kept_names = [names[index] for index in kept]
    kept_curves = values[:, kept].T
    if motion.channels:
        # Channels may have any units, so each fills the chart.
        levels = [_quantise(curve) for curve in kept_curves]
    else:
        levels = list(_quantise(kept_curves))
    return _chart(title, step, zip(kept_names, levels, strict=True))


def _evidence_charts(motion: Motion, result: Segmentation, step: int) -> list[dict[str, Any]]:
    """Chart each of the segmenter's curves, resampled at every `step`th frame."""
    if motion.times is None:
        seconds = np.arange(0, motion.frames, step) / motion.fps
    else:
        seconds = motion.times[::step].numpy()
    charts = []
    for name, (series, rate) in result.evidence.items():
        resampled = np.interp(seconds * rate, range(len(series)), series)
        charts.append(_chart(name, step, [(name, _quantise(resampled))]))
    return charts


def _measure_charts(motion: Motion, result: Segmentation, step: int) -> list[dict[str, Any]]:
    """Chart the segments' measures as steps, for a segmenter that leaves no curves."""
    charts = []
    for name in _CHARTED_MEASURES:
        measured = [segment for segment in result if name in segment.measures]
        if not measured:
            continue
        by_frame = np.zeros(motion.frames)
        for segment in measured:
            by_frame[segment.start_frame : segment.end_frame] = segment.measures[name]
        charts.append(_chart(name.title(), step, [(name, _quantise(by_frame[::step]))]))
    return charts


def _chart(title: str, step: int, named_levels: Iterable[tuple[str, np.ndarray]]) -> dict[str, Any]:
    """Return a chart whose curves hold a uint8 level for every `step`th frame."""
    encoded = [{"name": name, "levels": _to_base64(levels, "u1")} for name, levels in named_levels]
    return {"name": title, "step": step, "curves": encoded}


def _minimum_and_range(values: np.ndarray, axis: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Pass over NaN; with nothing else, the range is 0."""
    minimum = np.fmin.reduce(values, axis)
    maximum = np.fmax.reduce(values, axis)
    return minimum, np.nan_to_num(maximum - minimum)


def _quantise(values: np.ndarray) -> np.ndarray:
    """Min-max scale all the values together to whole levels, with NaN as the missing level."""
    minimum, value_range = _minimum_and_range(values, axis=None)
    levels = (values - minimum) / (value_range or 1) * _TOP_LEVEL
    return np.nan_to_num(levels, nan=_MISSING_LEVEL).round()


def _to_base64(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
