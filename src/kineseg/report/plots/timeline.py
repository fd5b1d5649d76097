"""One recording's result at a glance: poses, segments and the curves beneath."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, MultipleLocator
from matplotlib.transforms import ScaledTranslation

from kineseg.body.timing import evenly_timed
from kineseg.io.atomic import write_atomically
from kineseg.motion import Motion
from kineseg.report.palette import CURVE_COLOURS, LIGHT, curve_colours, label_colours
from kineseg.report.plots.saving import ignoring_missing_glyphs, rendered_png
from kineseg.report.plots.stick_figures import stick_figures
from kineseg.report.plots.style import STYLE
from kineseg.report.plots.text_cache import TextCachingRenderer
from kineseg.report.scene import curves
from kineseg.segmentation import OtherScale, Segment, Segmentation

_POSE_COUNT = 30
# A row's curves are decimated to between this and twice as many samples.
_CURVE_SAMPLES = 6000
_UNLABELLED_COLOUR = "0.7"
# How much of a row a segment must span to have room for text, or for a line at its edge.
_SHARE_PER_CHARACTER = 0.008
_SHARE_FOR_EDGE = 0.003
# A longer take is wrapped into rows, like text. Very long takes get longer rows.
_ROW_SECONDS = 300
_MOST_ROWS = 12
# A longer row gets thinner lines, and its time in minutes.
_CROWDED_SECONDS = 120
_TICK_SECONDS = (15, 30, 60, 120, 300, 600, 1800, 3600)
_MOST_LEGEND_LABELS = 12
# How far the time axis' label is below the axis: clear of the ticks and their labels.
_TIME_LABEL_INCHES = 0.28
# The height of a strip for another time scale, as a share of the segments'.
_SCALE_HEIGHT = 0.45


class _Window(NamedTuple):
    """The seconds that one row of the picture shows."""

    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start

    def overlapping(self, segments: Sequence[Segment]) -> list[Segment]:
        return [s for s in segments if s.start_s < self.end and s.end_s > self.start]


class _Layout(NamedTuple):
    """All that decides a timeline's axes, other than their limits."""

    rows: int
    has_body: bool
    is_crowded: bool
    has_scales: bool

    @classmethod
    def of(cls, motion: Motion, result: Segmentation) -> "_Layout":
        has_body = {"pelvis", "left_hip", "right_hip"} <= set(motion.landmarks)
        is_crowded = motion.duration > _CROWDED_SECONDS
        return cls(len(_windows(motion.duration)), has_body, is_crowded, bool(result.other_scales))


class _TimelineFigure:
    """A timeline's figure and axes, on which one recording after another can be drawn."""

    def __init__(self, layout: _Layout) -> None:
        # In inches; an automatic layout would draw everything twice.
        heights = [1.0, 0.4, 2.0] if layout.rows == 1 else [0.7, 0.3, 0.8]
        if layout.has_scales:
            heights[1] *= 1 + 2 * _SCALE_HEIGHT
        heights = heights if layout.has_body else heights[1:]
        gap = 0.35
        height = layout.rows * (sum(heights) + gap) + 0.7
        self.figure = Figure(figsize=(13, height), dpi=110)
        margins = {
            "left": 0.085 if layout.has_scales else 0.055,
            "right": 0.985,
            "top": 1 - 0.45 / height,
            "bottom": 0.6 / height,
        }
        grid = self.figure.add_gridspec(layout.rows, 1, hspace=gap / sum(heights), **margins)
        self.rows = []
        for index in range(layout.rows):
            row = grid[index].subgridspec(len(heights), 1, height_ratios=heights, hspace=0.05)
            self.rows.append(row.subplots(squeeze=False)[:, 0])
        self.curve_legend: Legend | None = None

    def draw(self, motion: Motion, result: Segmentation) -> None:
        """Show an evenly timed recording of this figure's layout, replacing any other."""
        self._clear()
        colours = label_colours(segment.label for segment in result)
        windows = _windows(motion.duration)
        for window, (*pose_axes, segment_axes, curve_axes) in zip(windows, self.rows, strict=True):
            if pose_axes:
                _draw_poses(pose_axes[0], motion, result, colours, window)
            _draw_segments(segment_axes, result, colours, window)
            _draw_other_scales(segment_axes, result.other_scales, motion.duration, window)
            _draw_curves(curve_axes, motion, result, window)
            segment_axes.set_xlim(window)
            _mark_time(curve_axes, window, is_last=window is windows[-1])

        # A file name that is not valid Unicode holds lone surrogates, which cannot be drawn.
        name = result.source.encode(errors="replace").decode()
        count = f"{len(result)} segment{'' if len(result) == 1 else 's'}"
        title = f"{name}: {count} ({result.segmenter})"
        top = 1 - 0.1 / self.figure.get_figheight()
        self.figure.suptitle(title, x=0.05, y=top, ha="left", weight="bold")
        self._update_curve_legend(curve_axes)
        # Brief segments have no room for their labels.
        if len(windows) > 1 and 0 < len(colours) <= _MOST_LEGEND_LABELS:
            patches = [Patch(color=colour) for colour in colours.values()]
            self.figure.legend(patches, list(colours), loc="upper right", ncols=6, frameon=False)

    def _clear(self) -> None:
        """Remove what was drawn. `Axes.clear` would take as long as making new axes."""
        for axes in self.figure.axes:
            for artist in (*axes.lines, *axes.collections, *axes.texts):
                artist.remove()
            axes.relim()
            # Curves that are all NaN would leave the last limits in place.
            axes.set_ylim(0, 1, auto=True)
        for legend in list(self.figure.legends):
            if legend is not self.curve_legend:
                legend.remove()

    def _update_curve_legend(self, axes: Axes) -> None:
        """Give the curves a legend, unless the last recording's has the same names."""
        lines = list(axes.lines)
        names = [str(line.get_label()) for line in lines]
        if self.curve_legend is not None:
            if names == [text.get_text() for text in self.curve_legend.texts]:
                return
            self.curve_legend.remove()
            self.curve_legend = None
        if len(lines) <= len(CURVE_COLOURS):
            self.curve_legend = self.figure.legend(
                lines, names, loc="lower right", ncols=len(lines), frameon=False
            )


class TimelineRenderer:
    """Draws the timelines of many recordings, much faster than a new `timeline` for each.

    Making axes, ticks and a legend takes longer than drawing on them, so they are kept for as long
    as the recordings have the same layout. It is not thread-safe.
    """

    def __init__(self) -> None:
        self._layout: _Layout | None = None
        # The pixels of a figure that is blank except for this legend.
        self._background: Any = None
        self._background_legend: Legend | None = None

    def png(self, motion: Motion, result: Segmentation) -> bytes:
        """Return the `timeline` of a recording, on any device, as a PNG."""
        motion = evenly_timed(motion.to("cpu"))
        layout = _Layout.of(motion, result)
        with rc_context(STYLE):
            if layout != self._layout:
                self._timeline = _TimelineFigure(layout)
                canvas = FigureCanvasAgg(self._timeline.figure)
                width, height = canvas.get_width_height()
                self._renderer = TextCachingRenderer(width, height, canvas.figure.dpi)
                self._layout = layout
                self._background = None
            self._timeline.draw(motion, result)
        with ignoring_missing_glyphs():
            self._render()
        return rendered_png(self._renderer)

    def _render(self) -> None:
        """Render the figure, copying the curves' legend if that is drawn already."""
        figure = self._timeline.figure
        legend = self._timeline.curve_legend
        renderer = self._renderer
        if self._background is None or legend is not self._background_legend:
            renderer.clear()
            figure.patch.draw(renderer)
            if legend is not None:
                legend.draw(renderer)
            self._background = renderer.copy_from_bbox(figure.bbox)
            self._background_legend = legend
        else:
            renderer.restore_region(self._background)
        for artist in (*figure.axes, *figure.texts, *figure.legends):
            if artist is not legend:
                artist.draw(renderer)


@rc_context(STYLE)
def timeline(motion: Motion, result: Segmentation) -> Figure:
    """Draw a result over its recording, against time.

    Args:
        motion: The recording, on any device.
        result: Its segments.

    Returns:
        A figure with, from the top: stick figures, if the pelvis and hips are known; the segments,
        with ticks for repetitions; any cuts at other time scales; and the limb angles in degrees,
        or else the channels or the points' heights. A take of over five minutes is wrapped into
        several such rows.
    """
    motion = evenly_timed(motion.to("cpu"))
    drawing = _TimelineFigure(_Layout.of(motion, result))
    drawing.draw(motion, result)
    return drawing.figure


@rc_context(STYLE)
def band_figure(result: Segmentation) -> Figure:
    """Return a figure of the segments alone, against time in seconds."""
    figure = Figure(figsize=(13, 1.2), dpi=110, layout="constrained")
    axes = figure.subplots()
    end_s = max([result.frames / result.fps, *(segment.end_s for segment in result)])
    window = _Window(0, end_s)
    _draw_segments(axes, result, label_colours(segment.label for segment in result), window)
    axes.set_axis_on()
    axes.set_yticks([])
    _mark_time(axes, window, is_last=True)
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
    write_atomically(path, TimelineRenderer().png(motion, result))


def _windows(duration: float) -> list[_Window]:
    """Split a take into rows of equal length: whole minutes, if there are several."""
    rows = min(math.ceil(duration / _ROW_SECONDS), _MOST_ROWS)
    if rows <= 1:
        return [_Window(0, duration)]
    length = 60 * math.ceil(duration / rows / 60)
    return [_Window(start, start + length) for start in range(0, math.ceil(duration), length)]


def _mark_time(axes: Axes, window: _Window, is_last: bool) -> None:
    """Give a row its time axis: in seconds or, past two minutes, in minutes and seconds."""
    axes.set_xlim(window)
    unit = "s"
    if window.end > _CROWDED_SECONDS:
        unit = "min:s"
        tick = next((s for s in _TICK_SECONDS if window.length / s <= 12), window.length / 12)
        axes.xaxis.set_major_locator(MultipleLocator(tick))
        axes.xaxis.set_major_formatter(lambda time, _: f"{time // 60:.0f}:{time % 60:02.0f}")
    if is_last:
        axes.set_xlabel(f"Time ({unit})", loc="left")
        # Left to itself, matplotlib measures every tick label to find this place.
        drop = ScaledTranslation(0, -_TIME_LABEL_INCHES, axes.figure.dpi_scale_trans)
        axes.xaxis.set_label_coords(0, 0, transform=axes.transAxes + drop)


def _draw_poses(
    axes: Axes, motion: Motion, result: Segmentation, colours: dict[str, str], window: _Window
) -> None:
    """Draw a stick figure in the middle of each of equal slots, in its segment's colour."""
    slot_centres = np.arange(_POSE_COUNT) + 0.5
    seconds = window.start + slot_centres / _POSE_COUNT * window.length
    frames = (seconds * motion.fps).astype(int)
    slot_centres = slot_centres[frames < motion.frames]
    frames = frames[frames < motion.frames]
    sampled = replace(motion, positions=motion.positions[frames])
    poses = sampled.landmark_positions().detach().numpy()

    lines = []
    line_colours = []
    heads = []
    head_colours = []
    figures = stick_figures(poses / motion.scale, np.array(motion.up))
    for slot_centre, frame, chains in zip(slot_centres, frames, figures, strict=True):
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
        axes.add_collection(bones, autolim=False)
        head_xs, head_ys = np.transpose(heads)
        axes.scatter(head_xs, head_ys, s=25, c=head_colours)
    axes.set(xlim=(0, _POSE_COUNT), ylim=(-0.05, 1.6))
    axes.set_axis_off()


def _colour_at(seconds: float, result: Segmentation, colours: dict[str, str]) -> str:
    for segment in result:
        if segment.start_s <= seconds < segment.end_s:
            return colours[segment.label]
    return _UNLABELLED_COLOUR


def _draw_segments(
    axes: Axes, result: Segmentation, colours: dict[str, str], window: _Window
) -> None:
    segments = window.overlapping(result.segments)
    spans = [(segment.start_s, segment.end_s - segment.start_s) for segment in segments]
    axes.broken_barh(spans, (0, 1), facecolors=[colours[segment.label] for segment in segments])
    for segment in segments:
        start = max(segment.start_s, window.start)
        end = min(segment.end_s, window.end)
        if (end - start) / window.length > _SHARE_PER_CHARACTER * (len(segment.label) + 0.5):
            text_colour = "black" if colours[segment.label] in LIGHT else "white"
            axes.text(
                (start + end) / 2,
                0.52,
                segment.label,
                color=text_colour,
                ha="center",
                va="center",
                weight="bold",
            )
    # Neighbours may share a label, as repetitions do.
    _draw_edges(axes, segments, window, height=1)
    repetitions = [child for segment in segments for child in segment.children]
    _draw_edges(axes, repetitions, window, height=0.22)
    axes.set_ylim(0, 1.1)
    axes.set_axis_off()


def _draw_other_scales(
    axes: Axes, scales: Sequence[OtherScale], end_s: float, window: _Window
) -> None:
    """Draw a strip under the segments for each scale, named by the setting that gives it."""
    if not scales:
        return
    for index, scale in enumerate(scales):
        bottom = -(index + 1) * _SCALE_HEIGHT
        edges = [window.start, *(s for s in scale.cuts_s if window.start < s < window.end)]
        spans = list(zip(edges, np.diff([*edges, min(window.end, end_s)]), strict=True))
        axes.broken_barh(spans, (bottom, 0.8 * _SCALE_HEIGHT), facecolors=("0.62", "0.84"))
        place = (-0.004, bottom + 0.4 * _SCALE_HEIGHT)
        style: dict[str, Any] = {"ha": "right", "va": "center", "size": 8, "color": "0.3"}
        axes.text(*place, scale.setting, transform=axes.get_yaxis_transform(), **style)
    axes.set_ylim(-2 * _SCALE_HEIGHT, 1.1)


def _draw_edges(axes: Axes, segments: Sequence[Segment], window: _Window, height: float) -> None:
    wide = [s for s in segments if s.end_s - s.start_s > _SHARE_FOR_EDGE * window.length]
    edges = [edge for segment in wide for edge in (segment.start_s, segment.end_s)]
    _draw_verticals(axes, edges, height, color="white", linewidth=1)


def _draw_verticals(axes: Axes, times: Sequence[float], height: float, **style: Any) -> None:
    """Like `Axes.vlines` from 0, without its masked arrays and its update of the limits."""
    if times:
        lines = [[(time, 0), (time, height)] for time in times]
        axes.add_collection(LineCollection(lines, **style), autolim=False)


def _draw_curves(axes: Axes, motion: Motion, result: Segmentation, window: _Window) -> None:
    first = max(motion.calibration_frames, int(window.start * motion.fps))
    first = min(first, motion.frames - 1)
    last = min(motion.frames, math.ceil(window.end * motion.fps))
    shown = slice(first, last, max(1, (last - first) // _CURVE_SAMPLES))
    times = np.arange(motion.frames)[shown] / motion.fps
    title, names, values = curves(motion, shown)
    is_crowded = window.length > _CROWDED_SECONDS
    for name, colour, curve in zip(names, curve_colours(names), values.T, strict=True):
        axes.plot(times, curve, color=colour, label=name, linewidth=0.5 if is_crowded else 0.9)
    starts = [segment.start_s for segment in window.overlapping(result.segments[1:])]
    line_colour = "0.85" if is_crowded else "0.25"
    transform = axes.get_xaxis_transform()
    _draw_verticals(
        axes, starts, 1, transform=transform, color=line_colour, linewidth=0.8, zorder=1
    )
    if is_crowded:
        axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.set_ylabel(title, size=8)
    axes.spines[["top", "right"]].set_visible(False)
