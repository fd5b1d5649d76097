"""A recording's Effort over time: the measurements, and the model's ratings of each moment."""

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kineseg.effort import FACTORS
from kineseg.report.plots.style import STYLE
from kineseg.segmentation import Segmentation
from kineseg.segmenters.effort.measurements import EffortMeasurements

_TITLES = {
    "space": "Space\npath / distance",
    "time": "Time\nacceleration",
    "weight": "Weight\nkinetic energy",
    "flow": "Flow\njerk",
}
# For the indulging pole, neutral, and the condensing pole.
_CLASS_COLOURS = ("#88CCEE", "#EEEEEE", "#CC6677")
_CURVE_COLOUR = "#332288"


@rc_context(STYLE)
def effort_figure(
    measurements: EffortMeasurements, windows: Segmentation, rated: Segmentation
) -> Figure:
    """Draw each measurement as a percentile of the corpus, above each factor that is rated.

    Args:
        measurements: Of the whole recording.
        windows: Overlapping spans of it, each with its Effort; their probabilities are drawn.
        rated: The spans of the table. The figure covers them, and marks their edges.
    """
    factors = [f for f in FACTORS if any(s.effort and getattr(s.effort, f) for s in windows)]
    rows = len(FACTORS) + len(factors)
    figure = Figure(figsize=(12, 0.7 + 1.15 * rows), dpi=110, layout="constrained")
    figure.suptitle(f"{rated.source}: Effort over time", x=0.01, ha="left", weight="bold")
    panels = figure.subplots(rows, 1, sharex=True)
    for axes, title, curve in zip(
        panels, _TITLES.values(), measurements.percentiles.T, strict=False
    ):
        axes.axhline(50, color="#CCCCCC", linewidth=0.8)
        axes.plot(measurements.seconds, curve, color=_CURVE_COLOUR, linewidth=1.2)
        axes.set(ylabel=title, ylim=(-3, 103), yticks=(0, 50, 100))
    panels[0].set_title("Measurements, as percentiles of varied human movement", loc="left")
    for axes, factor in zip(panels[len(FACTORS) :], factors, strict=True):
        _draw_rating(axes, windows, factor)
    if factors:
        panels[len(FACTORS)].set_title("The model's ratings, as probabilities", loc="left")

    edges = sorted({seconds for s in rated for seconds in (s.start_s, s.end_s)})
    for axes in panels:
        axes.vlines(edges[1:-1], 0, 1, transform=axes.get_xaxis_transform(), color="black", lw=0.6)
    panels[-1].set(xlabel="Time (s)", xlim=(edges[0], edges[-1]) if edges else None)
    return figure


def _draw_rating(axes: Axes, windows: Segmentation, factor: str) -> None:
    words = FACTORS[factor]
    rows = [(s.effort.probabilities if s.effort else {}).get(factor, {}) for s in windows]
    shares = [[row.get(word, np.nan) for row in rows] for word in words]
    # The first and last windows' ratings hold to the ends.
    times = [windows[0].start_s, *((s.start_s + s.end_s) / 2 for s in windows), windows[-1].end_s]
    held = np.pad(shares, ((0, 0), (1, 1)), mode="edge")
    axes.stackplot(times, held, colors=_CLASS_COLOURS, labels=words)
    axes.set(ylabel=factor.title(), ylim=(0, 1), yticks=(0, 0.5, 1))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, reverse=True)
