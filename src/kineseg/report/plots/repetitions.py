"""Repetitions drawn over each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from kineseg.motion import Motion
from kineseg.report.plots.style import STYLE
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters.repetitions.measures import cycle_curves

_MAX_SETS = 12
_PANELS_PER_SET = 3


@rc_context(STYLE)
def repetitions_figure(motion: Motion, result: Segmentation) -> Figure:
    """Overlay the repetitions of each set, time-normalised to 0 to 100% of a cycle.

    Args:
        motion: The recording.
        result: Its segments, with at least one of `Segmentation.repetition_sets`. Of more than
            12 sets, those with the most repetitions are drawn.

    Returns:
        A row per set, in time order, with a panel for each of up to three joints that move most.
        Colour runs from the first repetition to the last, and the median is dashed. Joint angles
        are in degrees.
    """
    largest_first = sorted(result.repetition_sets, key=lambda pair: -len(pair[1]))
    in_time_order = sorted(largest_first[:_MAX_SETS], key=lambda pair: pair[1])
    row_count = len(in_time_order)
    figure = Figure(figsize=(11, 0.5 + 2.1 * row_count), dpi=110, layout="constrained")
    rows = figure.subplots(row_count, _PANELS_PER_SET, squeeze=False)
    for panels, (label, repetitions) in zip(rows, in_time_order, strict=True):
        _draw_set(panels, motion, label, repetitions)

    unit = "angles in degrees; " if motion.landmarks else ""
    figure.supxlabel(f"Per cent of the repetition ({unit}the median is dashed)")
    bar = figure.colorbar(ScalarMappable(cmap="viridis"), ax=rows[0], ticks=[0, 1], aspect=12)
    bar.set_ticklabels(["first", "last"])
    return figure


def _draw_set(
    panels: Sequence[Axes], motion: Motion, label: str, repetitions: Sequence[Segment]
) -> None:
    spans = [(repetition.start_frame, repetition.end_frame) for repetition in repetitions]
    names, cycles = cycle_curves(motion, spans)
    # The joints that move most are those whose range was measured.
    measured_curves = [
        index
        for measure in repetitions[0].measures
        for index, name in enumerate(names)
        if measure == f"range_{name}"
    ]
    phases = np.linspace(0, 100, cycles.shape[-1])
    colours = colormaps["viridis"](np.linspace(0, 1, len(repetitions)))
    for axes, index in zip(panels, measured_curves, strict=False):
        median = cycles[:, index].quantile(0.5, dim=0)
        axes.set_prop_cycle(color=colours)
        axes.plot(phases, cycles[:, index].T, linewidth=1)
        axes.plot(phases, median, "k--", linewidth=1.5)
        axes.set(title=names[index].replace("_", " "), xlim=(0, 100))
        axes.spines[["top", "right"]].set_visible(False)
    for axes in panels[len(measured_curves) :]:
        axes.set_axis_off()
    caption = f"{label} {len(repetitions)} × from {repetitions[0].start_s:.1f} s"
    panels[0].set_ylabel(caption.strip(), weight="bold")
