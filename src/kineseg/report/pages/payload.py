"""A recording and its result as the JSON that the viewer reads."""

import base64
import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from kineseg.features.measure_names import headline_measures
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.report import palette
from kineseg.report.scene import curves, scene
from kineseg.segmentation import PLACED_REPETITIONS, REPETITION, OtherScale, Segment, Segmentation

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

# Channels share a scale if the narrowest then still fills this much of the chart.
_LEAST_SHARE_OF_SCALE = 0.3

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
        segments: The editable spans; see `editable_spans`.
        labelOrder: Labels in the order in which they take their colours.
        reference: The spans of the read-only track.
        otherScales: A read-only track for each other time scale: its `name` and its `spans`.
        charts: The recording's curves, then the segmenter's evidence; see `_chart`.
        body: See `_body`. None for plain channels.
        colours, fixedColours, lightColours, sideColours: The palette.
    """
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
        "segments": editable_spans(result),
        "labelOrder": [segment.label for segment in (*result, *reference)],
        "reference": [_span(segment) | {"label": segment.label} for segment in reference],
        "otherScales": [_scale_track(motion, scale) for scale in result.other_scales],
        "charts": _charts(motion, result),
        "body": _body(motion) if motion.joints else None,
        "colours": palette.COLOURS,
        "fixedColours": list(palette.FIXED_COLOURS.items()),
        "lightColours": palette.LIGHT,
        "sideColours": palette.SIDE_COLOURS,
    }


def editable_spans(result: Segmentation) -> list[dict[str, Any]]:
    """Return the segments as the viewer's editor holds them.

    Each has a `start`, an `end`, a `label`, its `effort` in words, a line `about` its measures, and
    its `repetitions`, with `hasPlacedRepetitions` if a person placed those.
    """
    measures = headline_measures(result.segments)
    placed = result.details.get(PLACED_REPETITIONS, ())
    return [
        {
            **_span(segment),
            "label": segment.label,
            "effort": str(segment.effort or ""),
            "about": _describe(segment, measures),
            "repetitions": [_span(child) for child in segment.children],
            "hasPlacedRepetitions": segment.start_frame in placed,
        }
        for segment in result
    ]


def _facts(motion: Motion, result: Segmentation) -> str:
    seconds = motion.time_of(motion.frames)
    facts = [
        f"{seconds:.1f} s" if seconds < 120 else f"{seconds / 60:.1f} min",
        f"{motion.frames:,} frames at {motion.fps:.4g} Hz",
        result.segmenter,
    ]
    return " · ".join(facts)


def _span(segment: Segment) -> dict[str, Any]:
    return {"start": segment.start_frame, "end": segment.end_frame}


def _scale_track(motion: Motion, scale: OtherScale) -> dict[str, Any]:
    # Half a frame early, so that a cut goes with the frame nearest to it.
    seconds = np.array(scale.cuts_s) - 0.5 / motion.fps
    stamps = np.arange(motion.frames) / motion.fps if motion.times is None else motion.times.numpy()
    edges = [0, *stamps.searchsorted(seconds).tolist(), motion.frames]
    return {"name": scale.setting, "spans": [{"start": a, "end": b} for a, b in pairwise(edges)]}


def _describe(segment: Segment, measures: Sequence[str]) -> str:
    known = [name for name in measures if name in segment.measures]
    return " · ".join(f"{name.replace('_', ' ')} {segment.measures[name]:g}" for name in known)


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
        "isFigure": shown.is_figure,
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
    _, joint_range = _minimum_and_range(values[:, kept], axis=None)
    # Channels may have any units, so unless they are of a size, each fills the chart.
    is_shared = not motion.channels or ranges[kept].min() >= _LEAST_SHARE_OF_SCALE * joint_range
    return _chart(title, step, kept_names, values[:, kept].T, is_shared)


def _evidence_charts(motion: Motion, result: Segmentation, step: int) -> list[dict[str, Any]]:
    """Chart each of the segmenter's curves, resampled at every `step`th frame."""
    if motion.times is None:
        seconds = np.arange(0, motion.frames, step) / motion.fps
    else:
        seconds = motion.times[::step].numpy()
    charts = []
    for name, (series, rate) in result.evidence.items():
        resampled = np.interp(seconds * rate, range(len(series)), series)
        charts.append(_chart(name, step, [name], resampled[None]))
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
        charts.append(_chart(name.title(), step, [name], by_frame[None, ::step]))
    return charts


def _chart(
    title: str, step: int, names: Sequence[str], values: np.ndarray, shares_scale: bool = True
) -> dict[str, Any]:
    """Return a chart of (curves, samples) values, taken at every `step`th frame.

    Each curve has uint8 `levels` that run from its `low` to its `high`.
    """
    values = np.where(np.isfinite(values), values, np.nan)
    encoded = []
    for name, colour, curve in zip(names, palette.curve_colours(names), values, strict=True):
        minimum, value_range = _minimum_and_range(values if shares_scale else curve, axis=None)
        low = float(np.nan_to_num(minimum))
        levels = (curve - low) / (value_range or 1) * _TOP_LEVEL
        encoded.append(
            {
                "name": name,
                "colour": colour,
                "low": low,
                "high": low + float(value_range or 1),
                "levels": _to_base64(np.nan_to_num(levels, nan=_MISSING_LEVEL).round(), "u1"),
            }
        )
    return {"name": title, "step": step, "sharesScale": bool(shares_scale), "curves": encoded}


def _minimum_and_range(values: np.ndarray, axis: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Pass over NaN; with nothing else, the range is 0."""
    minimum = np.fmin.reduce(values, axis)
    maximum = np.fmax.reduce(values, axis)
    return minimum, np.nan_to_num(maximum - minimum)


def _to_base64(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
