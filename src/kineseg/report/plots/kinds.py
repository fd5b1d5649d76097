"""A sheet of typical examples of each discovered kind, for naming them."""

from collections.abc import Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kineseg.report.palette import COLOURS, CURVE_COLOURS
from kineseg.report.plots.stick_figures import stick_figures
from kineseg.report.plots.style import STYLE
from kineseg.segmenters.discovery.discover import Kind
from kineseg.segmenters.discovery.sample import Example

_LONGEST_NAME = 28


def kinds_figure(kinds: Sequence[Kind]) -> Figure:
    """Draw a row for each kind, with its typical moves and where to find them.

    Args:
        kinds: The `found` of a fitted `DiscoverSegmenter`.

    Returns:
        A figure. A move is five poses from its start to its end, or the curves of its channels.
    """
    columns = max(len(kind.examples) for kind in kinds)
    with rc_context(STYLE):
        figure = Figure(figsize=(1.3 + 3.6 * columns, 1.3 * len(kinds)), layout="constrained")
        rows = figure.subplots(len(kinds), columns, squeeze=False)
        for index, (kind, row) in enumerate(zip(kinds, rows, strict=True)):
            for axes in row:
                axes.set_axis_off()
            title = f"{kind.label}\n{kind.share:.0%} of the time"
            row[0].text(
                -0.03,
                0.5,
                title,
                transform=row[0].transAxes,
                ha="right",
                va="center",
                weight="bold",
            )
            for axes, example in zip(row, kind.examples, strict=False):
                _draw(axes, example, COLOURS[index % len(COLOURS)])
    return figure


def _draw(axes: Axes, example: Example, colour: str) -> None:
    name = example.source
    name = name if len(name) <= _LONGEST_NAME else "…" + name[-_LONGEST_NAME:]
    axes.set_title(f"{name}  {example.start_s:.1f} to {example.end_s:.1f} s", fontsize=8)
    sketch = example.sketch
    if sketch.ndim == 2:
        for curve, curve_colour in zip(sketch.T, CURVE_COLOURS, strict=False):
            axes.plot(curve, color=curve_colour, linewidth=1)
        axes.set_ylim(-2, 2)
        return
    if not np.isfinite(sketch).any():
        axes.text(0.5, 0.5, "untracked", transform=axes.transAxes, ha="center")
        return
    if example.up is not None:
        for slot, chains in enumerate(stick_figures(sketch, np.array(example.up))):
            for chain in chains:
                axes.plot(chain[:, 0] + slot + 0.5, chain[:, 1], color=colour, linewidth=1.5)
        axes.set(xlim=(0, len(sketch)), ylim=(-0.05, 1.6))
        return
    for slot, points in enumerate(_flattened(sketch)):
        axes.plot(points[:, 0] + slot + 0.5, points[:, 1], ".", color=colour, markersize=4)
    axes.set(xlim=(0, len(sketch)), ylim=(-0.7, 0.7))


def _flattened(sketch: np.ndarray) -> np.ndarray:
    """Centre each pose of (poses, points, 3), drop the thinnest axis, and fit a unit square."""
    points = np.ma.masked_invalid(sketch)
    points = points - points.mean(1, keepdims=True)
    flat = np.delete(points.filled(np.nan), points.var((0, 1)).argmin(), axis=2)
    return flat / (2 * max(np.nanmax(np.abs(flat)), 1e-9))
