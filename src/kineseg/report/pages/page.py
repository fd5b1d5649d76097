"""One HTML page that plays a recording, shows its segments and lets them be corrected."""

import base64
import html
import json
import math
from collections.abc import Iterable, Sequence
from importlib import resources
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from kineseg.io.atomic import write_atomically
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.report import palette
from kineseg.report.scene import curves, scene
from kineseg.segmentation import REPETITION, Segment, Segmentation

_SCRIPTS = ("take.js", "editor.js", "stage.js", "timeline.js", "main.js")
# Longer takes are thinned to these, which keeps a page under about 15 MB.
_MOST_POINTS, _MOST_CURVE_SAMPLES, _MOST_CURVES = 1_200_000, 1_000_000, 24
_RATE = 60
_RESOLUTION, _MISSING_POINT, _MISSING_LEVEL = 2e-4, -32768, 255


def asset(name: str) -> str:
    return (resources.files("kineseg.report") / "viewer" / name).read_text(encoding="utf-8")


def write_page(
    path: str | PathLike[str],
    motion: Motion,
    result: Segmentation,
    reference: Sequence[Segment] = (),
) -> None:
    """Write the viewer, with `reference` labels on a track of their own. It needs no network."""
    # With no "<" left, nothing in the data can end its script element.
    data = json.dumps(_content(motion, result, reference), separators=(",", ":")).replace(
        "<", "\\u003c"
    )
    page = Template(asset("page.html")).substitute(
        title=html.escape(result.source or "Recording"),
        style=asset("style.css"),
        script="\n".join(map(asset, _SCRIPTS)),
        data=data,
    )
    write_atomically(path, page)


def _content(motion: Motion, result: Segmentation, reference: Sequence[Segment]) -> dict[str, Any]:
    repetitions = [
        _span(child, str(number), f"Repetition {number} of {len(parent.children)}", parent.label)
        for parent in result
        for number, child in enumerate(parent.children, 1)
    ]
    efforts = [_span(s, str(s.effort), f"Effort: {s.effort}", s.label) for s in result if s.effort]
    tracks: list[dict[str, Any]] = [
        {"name": "Repetitions", "spans": repetitions, "muted": True},
        {"name": "Effort", "spans": efforts, "muted": True},
        {
            "name": "Reference",
            "spans": [_span(s, s.label, f"Reference: {s.label}") for s in reference],
        },
    ]
    are_repetitions = {segment.label for segment in result} == {REPETITION}
    length = f"{motion.time_of(motion.frames):.1f} s · {motion.frames:,} frames"
    is_rough = efforts and any("synthetic" in note for note in result.notes)
    method = result.segmenter + " · Effort by a model that has seen only synthetic motion" * bool(
        is_rough
    )
    return {
        "fps": motion.fps,
        "frames": motion.frames,
        "times": None if motion.times is None else _encode(motion.times.numpy(), "<f4"),
        "title": "Repetitions" if are_repetitions else "Segments",
        "facts": f"{length} at {motion.fps:.4g} Hz · {method}",
        "notes": result.notes,
        "labelsName": f"{Path(result.source).stem or 'recording'}.labels.csv",
        "segments": [_span(segment, segment.label, _about(segment)) for segment in result],
        "labelOrder": [segment.label for segment in (*result, *reference)],
        "tracks": [track for track in tracks if track["spans"]],
        "charts": _charts(motion, result),
        "body": _body(motion) if motion.joints else None,
        "colours": palette.COLOURS,
        "lightColours": palette.LIGHT,
        "curveColours": palette.CURVE_COLOURS,
    }


def _span(segment: Segment, label: str, about: str, kin: str | None = None) -> dict[str, Any]:
    """`kin` is the label whose colour it takes, if not its own."""
    span = {"start": segment.start_frame, "end": segment.end_frame, "label": label, "about": about}
    return span if kin is None else span | {"kin": kin}


def _about(segment: Segment) -> str:
    parts = [f"{len(segment.children)} repetitions"] if segment.children else []
    parts += [] if segment.confidence is None else [f"start {segment.confidence:.0%} sure"]
    return " · ".join(parts + [f"{k.replace('_', ' ')} {v:g}" for k, v in segment.measures.items()])


def _body(motion: Motion) -> dict[str, Any]:
    width = scene(motion, slice(1)).points.shape[1]
    step = math.ceil(max(motion.fps / _RATE - 0.01, motion.frames * width / _MOST_POINTS))
    points, centres, bones, heading = scene(motion, slice(None, None, step))
    offsets = ((points - centres[:, None]) / _RESOLUTION).clip(-32767, 32767).round()
    return {
        "offsets": _encode(np.nan_to_num(offsets, nan=_MISSING_POINT), "<i2"),
        "centres": _encode(centres, "<f4"),
        "count": width,
        "step": step,
        "resolution": _RESOLUTION,
        "bones": bones,
        "head": LANDMARKS.index("head"),
        "heading": heading,
    }


def _charts(motion: Motion, result: Segmentation) -> list[dict[str, Any]]:
    width = min(len(curves(motion, slice(None, None, 1 + motion.frames // 50))[1]), _MOST_CURVES)
    step = math.ceil(max(motion.fps / _RATE - 0.01, motion.frames * width / _MOST_CURVE_SAMPLES))
    title, names, values = curves(motion, slice(None, None, step))
    # Of many curves, those that vary most. Channels may have any units, so each fills the chart.
    kept = sorted(np.argsort(-_spread(values)[1])[:_MOST_CURVES])
    levels = (
        [_levels(own) for own in values[:, kept].T]
        if motion.channels
        else _levels(values[:, kept].T)
    )
    charts = [_chart(title, step, zip([names[index] for index in kept], levels, strict=True))]
    for name, (series, rate) in result.evidence.items():
        times = (
            np.arange(0, motion.frames, step) / motion.fps
            if motion.times is None
            else motion.times[::step].numpy()
        )
        own = np.interp(times * rate, range(len(series)), series)
        charts.append(_chart(name, step, [(name, _levels(own))]))
    # Without a curve from the segmenter, its number for each segment will do.
    for key in () if result.evidence else ("fit", "similarity", "deviation"):
        if rated := [segment for segment in result if key in segment.measures]:
            own = np.zeros(motion.frames)
            for segment in rated:
                own[segment.start_frame : segment.end_frame] = segment.measures[key]
            charts.append(_chart(key.title(), step, [(key, _levels(own[::step]))]))
    return charts


def _chart(name: str, step: int, own: Iterable[tuple[str, np.ndarray]]) -> dict[str, Any]:
    return {
        "name": name,
        "step": step,
        "curves": [{"name": n, "levels": _encode(v, "u1")} for n, v in own],
    }


def _spread(values: np.ndarray, axis: int | None = 0) -> tuple[np.ndarray, np.ndarray]:
    """Return the least value and the range, passing over NaN."""
    low, high = np.fmin.reduce(values, axis), np.fmax.reduce(values, axis)
    return low, np.nan_to_num(high - low)


def _levels(values: np.ndarray) -> np.ndarray:
    low, size = _spread(values, None)
    return np.nan_to_num(
        (values - low) / (size or 1) * (_MISSING_LEVEL - 1), nan=_MISSING_LEVEL
    ).round()


def _encode(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
