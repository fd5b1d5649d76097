"""One recording's result at a glance: poses, segments and the curves beneath."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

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
from kineseg.report.plots.style import STYLE
from kineseg.report.scene import curves
from kineseg.segmentation import Segment, Segmentation

_POSE_COUNT = 30
# Longer curves are decimated to between this and twice as many samples.
_CURVE_SAMPLES = 6000
_UNLABELLED_COLOUR = "0.7"
# How much of the take a segment must span to have room for text.
_SHARE_PER_CHARACTER = 0.01
_SHARE_FOR_CONFIDENCE = 0.025


@rc_context(STYLE)
def timeline(motion: Motion, result: Segmentation) -> Figure:
    """Draw a result over its recording, against time in seconds.

    Args:
        motion: The recording, on any device.
        result: Its segments.

    Returns:
        A figure with, from the top: stick figures, if the pelvis and hips are known; the segments,
        with ticks for repetitions and each boundary's confidence; and the limb angles in degrees,
        or else the channels or the points' heights.
    """
    motion = evenly_timed(motion.to("cpu"))
    colours = label_colours(segment.label for segment in result)
    has_body = {"pelvis", "left_hip", "right_hip"} <= set(motion.landmarks)
    row_heights = [1.0, 0.5, 2.0] if has_body else [0.5, 2.0]
    # Margins in inches; an automatic layout would draw everything twice.
    height = sum(row_heights) + 0.9
    margins = {"left": 0.055, "right": 0.995, "top": 1 - 0.3 / height, "bottom": 0.5 / height}
    figure = Figure(figsize=(13, height), dpi=110)
    rows = figure.subplots(
        len(row_heights), height_ratios=row_heights, gridspec_kw=margins | {"hspace": 0.05}
    )
    segment_axes, curve_axes = rows[-2:]

    # A file name that is not valid Unicode holds lone surrogates, which cannot be drawn.
    name = result.source.encode(errors="replace").decode()
    count = f"{len(result)} segment{'' if len(result) == 1 else 's'}"
    figure.suptitle(f"{name}: {count} ({result.segmenter})", x=0.05, ha="left", weight="bold")
    if has_body:
        _draw_poses(rows[0], motion, result, colours)
    _draw_segments(segment_axes, result, colours)
    _draw_curves(curve_axes, motion, result)
    for axes in (segment_axes, curve_axes):
        axes.set_xlim(0, motion.duration)
    return figure


@rc_context(STYLE)
def band_figure(result: Segmentation) -> Figure:
    """Return a figure of the segments alone, against time in seconds."""
    figure = Figure(figsize=(13, 1.2), dpi=110, layout="constrained")
    axes = figure.subplots()
    _draw_segments(axes, result, label_colours(segment.label for segment in result))
    axes.set_axis_on()
    end_s = max([result.frames / result.fps, *(segment.end_s for segment in result)])
    axes.set(xlim=(0, end_s), xlabel="Time (s)", yticks=[])
    axes.spines[["top", "left", "right"]].set_visible(False)
    return figure


def write_timeline(path: str | PathLike[str], motion: Motion, result: Segmentation) -> None:
    """Save `timeline` as a PNG.

    Args:
        path: The file to write. Missing folders are made.
        motion: The recording.
        result: Its segments.

    Raises:
        FileError: If the file cannot be written.
    """
    write_figure(path, timeline(motion, result))


def _draw_poses(axes: Axes, motion: Motion, result: Segmentation, colours: dict[str, str]) -> None:
    """Draw a stick figure in the middle of each of equal slots, in its segment's colour."""
    slot_centres = np.arange(_POSE_COUNT) + 0.5
    frames = (slot_centres / _POSE_COUNT * motion.frames).astype(int)
    sampled = replace(motion, positions=motion.positions[frames])
    poses = sampled.landmark_positions().detach().numpy()

    lines = []
    line_colours = []
    heads = []
    head_colours = []
    for slot_centre, frame, pose in zip(slot_centres, frames, poses, strict=True):
        chains = stick_figure(pose / motion.scale, np.array(motion.up))
        if not chains:
            continue
        colour = _colour_at(frame / motion.fps, result, colours)
        placed = [0.95 * chain + (slot_centre, 0) for chain in chains]
        lines += placed
        line_colours += [colour] * len(placed)
        spine = placed[0]
        heads.append(spine[-1])
        head_colours.append(colour)

    if lines:
        bones = LineCollection(lines, colors=line_colours, linewidths=1.6, capstyle="round")
        axes.add_collection(bones)
        head_xs, head_ys = np.transpose(heads)
        axes.scatter(head_xs, head_ys, s=25, c=head_colours)
    axes.set(xlim=(0, _POSE_COUNT), ylim=(-0.05, 1.6))
    axes.set_axis_off()


def _colour_at(seconds: float, result: Segmentation, colours: dict[str, str]) -> str:
    for segment in result:
        if segment.start_s <= seconds < segment.end_s:
            return colours[segment.label]
    return _UNLABELLED_COLOUR


def _draw_segments(axes: Axes, result: Segmentation, colours: dict[str, str]) -> None:
    spans = [(segment.start_s, segment.end_s - segment.start_s) for segment in result]
    axes.broken_barh(spans, (0, 1), facecolors=[colours[segment.label] for segment in result])
    for segment, (start, duration) in zip(result, spans, strict=True):
        share = duration * result.fps / result.frames
        if share > _SHARE_PER_CHARACTER * len(segment.label):
            text_colour = "black" if colours[segment.label] in LIGHT else "white"
            axes.text(
                start + duration / 2,
                0.48,
                segment.label,
                color=text_colour,
                ha="center",
                va="center",
                weight="bold",
            )
        if share > _SHARE_FOR_CONFIDENCE and segment.confidence is not None:
            axes.text(start, 1.08, f"{segment.confidence:.0%}", ha="center", size=8, color="0.3")
    # Neighbours may share a label, as repetitions do.
    _draw_edges(axes, result.segments, height=1)
    repetitions = [child for segment in result for child in segment.children]
    _draw_edges(axes, repetitions, height=0.25)
    axes.set_ylim(0, 1.45)
    axes.set_axis_off()


def _draw_edges(axes: Axes, segments: Sequence[Segment], height: float) -> None:
    edges = [edge for segment in segments for edge in (segment.start_s, segment.end_s)]
    axes.vlines(edges, 0, height, color="white", linewidth=1)


def _draw_curves(axes: Axes, motion: Motion, result: Segmentation) -> None:
    shown = slice(motion.calibration_frames, None, max(1, motion.frames // _CURVE_SAMPLES))
    times = np.arange(motion.frames)[shown] / motion.fps
    title, names, values = curves(motion, shown)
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
    axes.set_ylabel(title)
    axes.spines[["top", "right"]].set_visible(False)
