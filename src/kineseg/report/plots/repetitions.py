"""Repetitions drawn over each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from kineseg.features.joint_angles import curve_names, has_joint_angles
from kineseg.features.measure_names import busiest_curves, side_pairs
from kineseg.motion import Motion
from kineseg.report.plots.style import STYLE
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters.repetitions.measures import cycle_curves

_MAX_SETS = 12
_PANELS_PER_SET = 4


@rc_context(STYLE)
def repetitions_figure(motion: Motion, result: Segmentation) -> Figure:
    """Overlay the repetitions of each set, time-normalised to 0 to 100% of a cycle.

    Args:
        motion: The recording.
        result: Its segments, with at least one of `Segmentation.repetition_sets`. Of more than
            12 sets, those with the most repetitions are drawn.

    Returns:
        A row per set, in time order, with up to four panels for the joints that move most. A
        joint's left and right are side by side, on one scale. Colour runs from the first
        repetition to the last, and the median is dashed. Joint angles are in degrees.
    """
    largest_first = sorted(result.repetition_sets, key=lambda pair: -len(pair[1]))
    in_time_order = sorted(largest_first[:_MAX_SETS], key=lambda pair: pair[1])
    sets = [repetitions for _, repetitions in in_time_order]
    spans = [[(one.start_frame, one.end_frame) for one in repetitions] for repetitions in sets]
    groups = [
        _curves_to_draw(curve_names(motion), cycles, repetitions)
        for cycles, repetitions in zip(cycle_curves(motion, spans), sets, strict=True)
    ]
    row_count = len(in_time_order)
    column_count = max(1, *(sum(map(len, row)) for row in groups))
    figure = Figure(figsize=(11, 0.5 + 2.1 * row_count), dpi=110, layout="constrained")
    rows = figure.subplots(row_count, column_count, squeeze=False)
    for panels, (label, repetitions), row in zip(rows, in_time_order, groups, strict=True):
        _draw_set(panels, row)
        caption = f"{label} {len(repetitions)} × from {repetitions[0].start_s:.1f} s"
        panels[0].set_ylabel(caption.strip(), weight="bold")

    unit = "angles in degrees; " if has_joint_angles(motion) else ""
    figure.supxlabel(f"Per cent of the repetition ({unit}the median is dashed)")
    bar = figure.colorbar(ScalarMappable(cmap="viridis"), ax=rows[0], ticks=[0, 1], aspect=12)
    bar.set_ticklabels(["first", "last"])
    return figure


def _curves_to_draw(
    names: Sequence[str], cycles: np.ndarray, repetitions: Sequence[Segment]
) -> list[dict[str, np.ndarray]]:
    """Return groups that share a scale, each with (repetitions, phases) values by name."""
    by_name = dict(zip(names, cycles, strict=True))
    tracked = [name for name in names if np.isfinite(by_name[name]).any()]
    # Repetitions from a label table have no measures to go by.
    ranked = [name for name in busiest_curves(repetitions) if name in tracked] or sorted(
        tracked, key=lambda name: -np.nanstd(by_name[name])
    )
    pair_of = {name: pair for pair in side_pairs(ranked).values() for name in pair}
    groups = []
    room = _PANELS_PER_SET
    for group in dict.fromkeys(pair_of.get(name, (name,)) for name in ranked):
        if len(group) > room:
            break
        groups.append({name: by_name[name] for name in group})
        room -= len(group)
    return groups


def _draw_set(panels: Sequence[Axes], groups: Sequence[dict[str, np.ndarray]]) -> None:
    free = list(panels)
    for group in groups:
        first = free[0]
        for name, cycles in group.items():
            axes = free.pop(0)
            if axes is not first:
                axes.sharey(first)
            _draw_curve(axes, name, cycles)
    for axes in free:
        axes.set_axis_off()


def _draw_curve(axes: Axes, name: str, cycles: np.ndarray) -> None:
    phases = np.linspace(0, 100, cycles.shape[1])
    axes.set_prop_cycle(color=colormaps["viridis"](np.linspace(0, 1, len(cycles))))
    axes.plot(phases, cycles.T, linewidth=1)
    axes.plot(phases, np.ma.median(np.ma.masked_invalid(cycles), axis=0), "k--", linewidth=1.5)
    axes.set(title=name.replace("_", " "), xlim=(0, 100))
    axes.spines[["top", "right"]].set_visible(False)
