"""One recording's result at a glance: poses, segments and the curves beneath."""

import io
import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from kineseg.io.atomic import write_atomically
from kineseg.motion import Motion
from kineseg.nn import LIMBS, LimbAngles
from kineseg.report.figures import stick_figure
from kineseg.segmentation import Segmentation

# Paul Tol's muted scheme, which colour-blind readers can tell apart, and three to spare.
_COLOURS = (
    "#332288",
    "#CC6677",
    "#117733",
    "#DDCC77",
    "#882255",
    "#88CCEE",
    "#999933",
    "#AA4499",
    "#44AA99",
    "#666666",
    "#EE8866",
    "#0077BB",
)
_LIGHT = {"#DDCC77", "#88CCEE"}
_CURVE_COLOURS = ("#0072B2", "#56B4E9", "#D55E00", "#E69F00", "#009E73", "#CC79A7")
_FIGURES, _POINTS = 30, 6000
STYLE: Any = {"text.parse_math": False, "font.size": 9}


@rc_context(STYLE)
def timeline(motion: Motion, result: Segmentation) -> Figure:
    """Draw a result over its recording."""
    motion = motion.to("cpu")
    labels = dict.fromkeys(segment.label for segment in result)
    colours = {label: _COLOURS[index % len(_COLOURS)] for index, label in enumerate(labels)}
    has_body = {"pelvis", "left_hip", "right_hip"} <= set(motion.landmarks)
    heights = [1.0, 0.5, 2.0] if has_body else [0.5, 2.0]
    figure = Figure(figsize=(13, sum(heights) + 0.9), dpi=110, layout="constrained")
    *poses, band, curves = figure.subplots(len(heights), height_ratios=heights)
    name = result.source.encode(errors="replace").decode()
    count = f"{len(result)} segment{'' if len(result) == 1 else 's'}"
    figure.suptitle(f"{name}: {count} ({result.segmenter})", x=0.05, ha="left", weight="bold")
    if poses:
        _draw_poses(poses[0], motion, result, colours)
    _draw_segments(band, result, colours)
    _draw_curves(curves, motion, result)
    for axes in (band, curves):
        axes.set_xlim(0, motion.duration)
    return figure


def write_timeline(path: str | PathLike[str], motion: Motion, result: Segmentation) -> None:
    """Save `timeline` as a PNG."""
    write_figure(path, timeline(motion, result))


def write_figure(path: str | PathLike[str], figure: Figure) -> None:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(picture, format="png")
    write_atomically(path, picture.getvalue())


def _draw_poses(axes: Axes, motion: Motion, result: Segmentation, colours: dict[str, str]) -> None:
    frames = ((np.arange(_FIGURES) + 0.5) / _FIGURES * motion.frames).astype(int)
    points = replace(motion, positions=motion.positions[frames]).landmark_positions()
    for slot, (frame, pose) in enumerate(zip(frames, points.detach().numpy(), strict=True)):
        held = (colours[s.label] for s in result if s.start_frame <= frame < s.end_frame)
        colour = next(held, "0.7")
        lines = [
            0.95 * line + (slot + 0.5, 0)
            for line in stick_figure(pose / motion.scale, np.array(motion.up))
        ]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=1.6, capstyle="round"))
        if lines:
            axes.plot(*lines[0][-1], "o", color=colour, markersize=5)
    axes.set(xlim=(0, _FIGURES), ylim=(-0.05, 1.6))
    axes.set_axis_off()


def _draw_segments(axes: Axes, result: Segmentation, colours: dict[str, str]) -> None:
    spans = [(segment.start_s, segment.end_s - segment.start_s) for segment in result]
    axes.broken_barh(spans, (0, 1), facecolors=[colours[segment.label] for segment in result])
    for segment, (start, length) in zip(result, spans, strict=True):
        share = length * result.fps / result.frames
        if share > 0.01 * len(segment.label):
            ink = "black" if colours[segment.label] in _LIGHT else "white"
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
    names: tuple[str, ...]
    if motion.channels:
        curves, names, unit = motion.values[shown], motion.channels, "Channels"
    else:
        thinned = replace(motion, positions=motion.positions[shown])
        curves, unit = LimbAngles()(thinned.landmark_positions()), "Limb angle to trunk (°)"
        names = tuple(limb.replace("_", " ") for limb in LIMBS)
        if curves.isnan().all():
            curves = thinned.positions @ thinned.positions.new_tensor(motion.up)
            names, unit = motion.joints, "Height"
    axes.set_prop_cycle(color=_CURVE_COLOURS)
    lines = axes.plot(times, curves.detach().numpy(), linewidth=0.9)
    if len(names) <= len(_CURVE_COLOURS):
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
