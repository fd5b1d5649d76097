"""One recording's result at a glance: poses, segments and the curves beneath."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from kineseg.body.timing import evenly_timed
from kineseg.motion import Motion
from kineseg.report.palette import CURVE_COLOURS, LIGHT, label_colours
from kineseg.report.plots.saving import write_figure
from kineseg.report.plots.stick_figures import stick_figure
from kineseg.report.scene import curves
from kineseg.segmentation import Segmentation

_FIGURES, _POINTS = 30, 6000
STYLE: Any = {"text.parse_math": False, "font.size": 9}


@rc_context(STYLE)
def timeline(motion: Motion, result: Segmentation) -> Figure:
    """Draw a result over its recording."""
    motion = evenly_timed(motion.to("cpu"))
    colours = label_colours(segment.label for segment in result)
    has_body = {"pelvis", "left_hip", "right_hip"} <= set(motion.landmarks)
    heights = [1.0, 0.5, 2.0] if has_body else [0.5, 2.0]
    # Margins in inches; an automatic layout would draw everything twice.
    height = sum(heights) + 0.9
    margins = {"left": 0.055, "right": 0.995, "top": 1 - 0.3 / height, "bottom": 0.5 / height}
    figure = Figure(figsize=(13, height), dpi=110)
    *poses, band, chart = figure.subplots(
        len(heights), height_ratios=heights, gridspec_kw=margins | {"hspace": 0.05}
    )
    name = result.source.encode(errors="replace").decode()
    count = f"{len(result)} segment{'' if len(result) == 1 else 's'}"
    figure.suptitle(f"{name}: {count} ({result.segmenter})", x=0.05, ha="left", weight="bold")
    if poses:
        _draw_poses(poses[0], motion, result, colours)
    _draw_segments(band, result, colours)
    _draw_curves(chart, motion, result)
    for axes in (band, chart):
        axes.set_xlim(0, motion.duration)
    return figure


@rc_context(STYLE)
def band_figure(result: Segmentation) -> Figure:
    """Draw a result without its recording."""
    figure = Figure(figsize=(13, 1.2), dpi=110, layout="constrained")
    axes = figure.subplots()
    _draw_segments(axes, result, label_colours(segment.label for segment in result))
    axes.set_axis_on()
    axes.set(
        xlim=(0, max([result.frames / result.fps, *(s.end_s for s in result)])),
        xlabel="Time (s)",
        yticks=[],
    )
    axes.spines[["top", "left", "right"]].set_visible(False)
    return figure


def write_timeline(path: str | PathLike[str], motion: Motion, result: Segmentation) -> None:
    """Save `timeline` as a PNG."""
    write_figure(path, timeline(motion, result))


def _draw_poses(axes: Axes, motion: Motion, result: Segmentation, colours: dict[str, str]) -> None:
    frames = ((np.arange(_FIGURES) + 0.5) / _FIGURES * motion.frames).astype(int)
    points = replace(motion, positions=motion.positions[frames]).landmark_positions()
    figures, heads = [], []
    for slot, (frame, pose) in enumerate(zip(frames, points.detach().numpy(), strict=True)):
        held = (colours[s.label] for s in result if s.start_s <= frame / motion.fps < s.end_s)
        colour = next(held, "0.7")
        lines = [
            0.95 * line + (slot + 0.5, 0)
            for line in stick_figure(pose / motion.scale, np.array(motion.up))
        ]
        figures += [(line, colour) for line in lines]
        heads += [(*lines[0][-1], colour)] if lines else []
    if figures:
        strokes, inks = zip(*figures, strict=True)
        axes.add_collection(LineCollection(strokes, colors=inks, linewidths=1.6, capstyle="round"))
        x, y, inks = zip(*heads, strict=True)
        axes.scatter(x, y, 25, inks)
    axes.set(xlim=(0, _FIGURES), ylim=(-0.05, 1.6))
    axes.set_axis_off()


def _draw_segments(axes: Axes, result: Segmentation, colours: dict[str, str]) -> None:
    spans = [(segment.start_s, segment.end_s - segment.start_s) for segment in result]
    axes.broken_barh(spans, (0, 1), facecolors=[colours[segment.label] for segment in result])
    for segment, (start, length) in zip(result, spans, strict=True):
        share = length * result.fps / result.frames
        if share > 0.01 * len(segment.label):
            ink = "black" if colours[segment.label] in LIGHT else "white"
            axes.text(
                start + length / 2,
                0.48,
                segment.label,
                color=ink,
                ha="center",
                va="center",
                weight="bold",
            )
        if share > 0.025 and segment.confidence is not None:
            axes.text(start, 1.08, f"{segment.confidence:.0%}", ha="center", size=8, color="0.3")
    # Neighbours may share a label, as repetitions do.
    for inner, top in ((result.segments, 1), ([c for s in result for c in s.children], 0.25)):
        edges = [edge for segment in inner for edge in (segment.start_s, segment.end_s)]
        axes.vlines(edges, 0, top, color="white", linewidth=1)
    axes.set_ylim(0, 1.45)
    axes.set_axis_off()


def _draw_curves(axes: Axes, motion: Motion, result: Segmentation) -> None:
    shown = slice(motion.calibration_frames, None, max(1, motion.frames // _POINTS))
    times = np.arange(motion.frames)[shown] / motion.fps
    unit, names, values = curves(motion, shown)
    axes.set_prop_cycle(color=CURVE_COLOURS)
    lines = axes.plot(times, values, linewidth=0.9)
    if len(names) <= len(CURVE_COLOURS):
        axes.legend(
            lines,
            names,
            loc="upper right",
            bbox_to_anchor=(1, -0.1),
            ncols=len(names),
            frameon=False,
        )
    starts = [segment.start_s for segment in result.segments[1:]]
    axes.vlines(starts, 0, 1, transform=axes.get_xaxis_transform(), color="0.25", linewidth=0.8)
    axes.set_xlabel("Time (s)", loc="left")
    axes.set_ylabel(unit)
    axes.spines[["top", "right"]].set_visible(False)
