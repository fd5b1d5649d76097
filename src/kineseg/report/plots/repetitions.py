"""Repetitions drawn over each other."""

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from kineseg.motion import Motion
from kineseg.report.plots.timeline import STYLE
from kineseg.segmentation import Segmentation
from kineseg.segmenters.repetitions.measures import cycle_curves

_MOST_SETS = 12


@rc_context(STYLE)
def repetitions_figure(motion: Motion, result: Segmentation) -> Figure:
    """Draw a row for each set, with a panel for each leading joint; the longest sets, if many."""
    sets = result.repetition_sets
    shown = sorted(sets, key=lambda pair: -len(pair[1]))[:_MOST_SETS]
    figure = Figure(figsize=(11, 0.5 + 2.1 * len(shown)), dpi=110, layout="constrained")
    rows = figure.subplots(len(shown), 3, squeeze=False)
    for row, (label, own) in zip(rows, sorted(shown, key=lambda pair: pair[1]), strict=True):
        names, cycles = cycle_curves(motion, [(s.start_frame, s.end_frame) for s in own])
        leading = [i for key in own[0].measures for i, n in enumerate(names) if key == f"range_{n}"]
        phases = np.linspace(0, 100, cycles.shape[-1])
        for axes, joint in zip(row, leading, strict=False):
            axes.set_prop_cycle(color=colormaps["viridis"](np.linspace(0, 1, len(own))))
            axes.plot(phases, cycles[:, joint].T, linewidth=1)
            axes.plot(phases, cycles[:, joint].quantile(0.5, dim=0), "k--", linewidth=1.5)
            axes.set(title=names[joint].replace("_", " "), xlim=(0, 100))
            axes.spines[["top", "right"]].set_visible(False)
        for axes in row[len(leading) :]:
            axes.set_axis_off()
        row[0].set_ylabel(
            f"{label} {len(own)} × from {own[0].start_s:.1f} s".strip(), weight="bold"
        )
    unit = "angles in degrees; " if motion.landmarks else ""
    figure.supxlabel(f"Per cent of the repetition ({unit}the median is dashed)")
    bar = figure.colorbar(ScalarMappable(cmap="viridis"), ax=rows[0], ticks=[0, 1], aspect=12)
    bar.set_ticklabels(["first", "last"])
    return figure
