"""Plots of a trained Effort model."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from kineseg.effort import FACTORS
from kineseg.report.palette import COLOURS
from kineseg.report.plots.style import STYLE

_SALIENCY_COLOUR = "#332288"
_CUTOFF_COLOUR = "#CC6677"
_MAX_TITLE_LENGTH = 150


@rc_context(STYLE)
def saliency_figure(
    saliency: Sequence[Sequence[float]], salient: Sequence[Sequence[str]], inputs: Sequence[int]
) -> Figure:
    """Draw a column per factor: saliency by rank (the paper's Fig. 3), over its top features.

    Args:
        saliency: For each factor, every feature's saliency, highest first.
        salient: For each factor, the names of its first few features in that order.
        inputs: For each factor, how many features its network keeps.
    """
    figure = Figure(figsize=(17, 6), dpi=100, layout="constrained")
    columns = figure.subplots(2, len(FACTORS)).T
    for factor, (curve_axes, bar_axes), values, names, kept_count in zip(
        FACTORS, columns, saliency, salient, inputs, strict=True
    ):
        ranks = range(1, len(values) + 1)
        curve_axes.plot(ranks, values, color=_SALIENCY_COLOUR)
        curve_axes.axvline(kept_count, color=_CUTOFF_COLOUR)
        curve_axes.set(title=f"{factor.title()}: {kept_count} inputs", xlabel="Rank", xscale="log")

        top_values = values[: len(names)]
        # Bars stack upwards, and the most salient belongs on top.
        bar_axes.barh(names[::-1], top_values[::-1], color=_SALIENCY_COLOUR)
        bar_axes.tick_params(labelsize=7)
        bar_axes.set_xlabel("Saliency")
    return figure


@rc_context(STYLE)
def confusion_figure(counts: np.ndarray, scored_on: str) -> Figure:
    """Draw each factor's confusion matrix, with cells shaded by their share of the true class.

    Args:
        counts: (4, 3, 3) clips, by factor, true class and found class.
        scored_on: Which clips these are, for the title.
    """
    figure = Figure(figsize=(13, 3.6), dpi=110, layout="constrained")
    figure.suptitle(f"Effort: {scored_on}"[:_MAX_TITLE_LENGTH], weight="bold")
    panels = figure.subplots(1, len(FACTORS))
    for (factor, words), axes, matrix in zip(FACTORS.items(), panels, counts, strict=True):
        shares = matrix / matrix.sum(1, keepdims=True).clip(min=1)
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), count in np.ndenumerate(matrix):
            text_colour = "white" if shares[row, column] > 0.6 else "black"
            axes.text(column, row, str(count), color=text_colour, ha="center", va="center")
        axes.set(title=factor.title(), xlabel="Found", ylabel="True")
        axes.set_xticks(range(3), words)
        axes.set_yticks(range(3), words)
    return figure


@rc_context(STYLE)
def inputs_figure(accuracy: Mapping[int, Sequence[float]]) -> Figure:
    """Draw the paper's Fig. 4: each factor's cross-validated accuracy by its number of inputs."""
    figure = Figure(figsize=(6, 4), dpi=110, layout="constrained")
    axes = figure.subplots()
    curves = 100 * np.transpose(list(accuracy.values()))
    for factor, curve, colour, marker in zip(FACTORS, curves, COLOURS, "osv^", strict=False):
        if curve.any():
            axes.semilogx(list(accuracy), curve, color=colour, marker=marker, label=factor.title())
    axes.set_xticks(list(accuracy), list(map(str, accuracy)))
    axes.minorticks_off()
    axes.set(xlabel="Most salient features", ylabel="Correct on other performers (%)")
    axes.legend()
    return figure


@rc_context(STYLE)
def shifts_figure(errors: np.ndarray, scored_on: str) -> Figure:
    """Draw the paper's Fig. 2: a fixed-boundary network's errors as a clip's boundaries move.

    Args:
        errors: (shifts, shifts) shares from 0 to 1, by the shift of the start and of the end.
        scored_on: Which clips these are, for the title.
    """
    figure = Figure(figsize=(5.5, 4.5), dpi=110, layout="constrained")
    axes = figure.subplots()
    reach = len(errors) / 2
    image = axes.imshow(100 * errors, cmap="Blues", origin="lower", extent=(-reach, reach) * 2)
    figure.colorbar(image, label="Factors classed wrongly (%)")
    axes.set(xlabel="Shift of the end (samples)", ylabel="Shift of the start (samples)")
    axes.set_title(f"One network: {scored_on}"[:60])
    return figure
