"""Plots of a trained Effort model."""

from collections.abc import Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from kineseg.effort import FACTORS
from kineseg.report.plots.timeline import STYLE


@rc_context(STYLE)
def saliency_figure(
    saliency: Sequence[Sequence[float]], salient: Sequence[Sequence[str]], inputs: Sequence[int]
) -> Figure:
    """Draw each factor's sorted saliency (the paper's Fig. 3), and name its top features."""
    figure = Figure(figsize=(17, 6), dpi=100, layout="constrained")
    columns = figure.subplots(2, len(FACTORS)).T
    for factor, (curve, bars), values, names, count in zip(
        FACTORS, columns, saliency, salient, inputs, strict=True
    ):
        curve.plot(range(1, len(values) + 1), values, color="#332288")
        curve.axvline(count, color="#CC6677")
        curve.set(title=f"{factor.title()}: {count} inputs", xlabel="Rank", xscale="log")
        bars.barh(names[::-1], values[: len(names)][::-1], color="#332288")
        bars.tick_params(labelsize=7)
        bars.set_xlabel("Saliency")
    return figure


@rc_context(STYLE)
def confusion_figure(counts: np.ndarray, scored_on: str) -> Figure:
    """Draw (4, true, found) counts, shaded by their share of the true class."""
    figure = Figure(figsize=(13, 3.6), dpi=110, layout="constrained")
    figure.suptitle(f"Effort: {scored_on}"[:150], weight="bold")
    panels = figure.subplots(1, len(FACTORS))
    for (factor, words), axes, table in zip(FACTORS.items(), panels, counts, strict=True):
        shares = table / table.sum(1, keepdims=True).clip(min=1)
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), count in np.ndenumerate(table):
            ink = "white" if shares[row, column] > 0.6 else "black"
            axes.text(column, row, str(count), color=ink, ha="center", va="center")
        axes.set(title=factor.title(), xlabel="Found", ylabel="True")
        axes.set_xticks(range(3), words)
        axes.set_yticks(range(3), words)
    return figure
