"""The confusion matrix of a segmenter's labels."""

from collections.abc import Sequence

import numpy as np
from matplotlib import font_manager, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kineseg.report.plots.saving import ignoring_missing_glyphs
from kineseg.report.plots.style import STYLE

_LONGEST_NAME = 36
_LONGEST_TITLE = 60
# In inches. Cells shrink from the largest to the smallest, to keep the matrix within its side.
_LARGEST_CELL = 0.7
_SMALLEST_CELL = 0.16
_USUAL_SIDE = 8.0
_LARGEST_SIDE = 40.0
# A share below this is shaded, but gets no number.
_LEAST_WRITTEN = 0.005
_GREY = "#666666"


@rc_context(STYLE)
def label_confusion_figure(
    shares: np.ndarray, true_labels: Sequence[str], found_labels: Sequence[str], title: str
) -> Figure:
    """Draw true labels against predicted ones, on a figure that grows with their number.

    Labels are numbered if any is too long to show, or is in a script that no installed font has.

    Args:
        shares: (true, found) shares of each true label's time, from 0 to 1; NaN if it has none.
        true_labels: The rows' names. The last stands for unlabelled time, and is set apart.
        found_labels: The columns' names, likewise.
        title: What was scored.
    """
    labels = list(dict.fromkeys([*true_labels[:-1], *found_labels]))
    families, is_drawable = _fonts_for("".join([*labels, title]))
    names = {label: _shortened(label, _LONGEST_NAME) for label in labels}
    if not is_drawable or any(name != label for label, name in names.items()):
        for number, label in enumerate(labels[:-1], 1):
            names[label] = f"{number}. {names[label]}"
    row_names = [names[label] for label in true_labels]
    column_names = [names[label] for label in found_labels]

    count = max(shares.shape)
    cell = np.clip(_USUAL_SIDE / count, _SMALLEST_CELL, _LARGEST_CELL)
    cell = min(cell, _LARGEST_SIDE / count)
    font_size = min(9, 44 * cell)
    with rc_context({"font.family": families}):
        figure = Figure(dpi=110)
        axes = figure.add_subplot()
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="nearest")
        _write_percentages(axes, shares, font_size)
        _name_axes(axes, row_names, column_names, font_size)
        axes.set_title(
            f"{_shortened(title, _LONGEST_TITLE)}\n% of each true label's time", weight="bold"
        )
        _fit_around(figure, axes, cell * len(column_names), cell * len(row_names))
    return figure


def _write_percentages(axes: Axes, shares: np.ndarray, font_size: float) -> None:
    for row, column in np.argwhere(shares >= _LEAST_WRITTEN):
        share = shares[row, column]
        axes.text(
            column,
            row,
            str(max(1, round(100 * share))),
            color="white" if share > 0.6 else "black",
            size=0.8 * font_size if font_size < 9 else font_size,
            ha="center",
            va="center_baseline",
            in_layout=False,
        )


def _name_axes(axes: Axes, rows: Sequence[str], columns: Sequence[str], font_size: float) -> None:
    axes.set(xlabel="Found", ylabel="True")
    axes.set_yticks(range(len(rows)), rows, size=font_size)
    slant = 45 if font_size >= 9 else 90
    axes.set_xticks(range(len(columns)), columns, size=font_size)
    for name in axes.get_xticklabels():
        name.set(rotation=slant, rotation_mode="anchor", ha="right", va="center")
    for names in (axes.get_xticklabels(), axes.get_yticklabels()):
        names[-1].set(style="italic", color=_GREY)

    # Lines lead the eye from a cell to its names, and set unlabelled time apart.
    row_edges = np.arange(1, len(rows)) - 0.5
    column_edges = np.arange(1, len(columns)) - 0.5
    axes.hlines(row_edges, *axes.get_xlim(), color="#DDDDDD", linewidth=0.4)
    axes.vlines(column_edges, *axes.get_ylim(), color="#DDDDDD", linewidth=0.4)
    axes.axhline(len(rows) - 1.5, color=_GREY, linewidth=0.8)
    axes.axvline(len(columns) - 1.5, color=_GREY, linewidth=0.8)


def _fit_around(figure: Figure, axes: Axes, width: float, height: float) -> None:
    """Give the axes a size in inches, and the figure as much more as their text needs."""
    figure.set_size_inches(width, height)
    axes.set_position((0, 0, 1, 1))
    with ignoring_missing_glyphs():
        box = figure.get_tightbbox().padded(0.15)
    figure.set_size_inches(box.width, box.height)
    left = -box.x0 / box.width
    bottom = -box.y0 / box.height
    axes.set_position((left, bottom, width / box.width, height / box.height))


def _shortened(text: str, length: int) -> str:
    """Put text on one line, and cut out its middle: long labels often differ only at the end."""
    text = " ".join(text.split())
    if len(text) <= length:
        return text
    kept = (length - 1) // 2
    return f"{text[:kept]}…{text[-kept:]}"


def _fonts_for(text: str) -> tuple[list[str], bool]:
    """Return the usual font families and any others that text needs, and whether they suffice."""
    families = list(rcParams["font.family"])
    missing = {ord(character) for character in text if not character.isspace()}
    missing -= _characters_in(font_manager.findfont(font_manager.FontProperties()))
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        if not missing:
            break
        # The "Last Resort" fonts have a placeholder for every character.
        is_placeholder = font.name.replace(" ", "").lstrip(".").startswith("LastResort")
        if is_placeholder or font.style != "normal" or font.weight != 400:
            continue
        if supplied := missing & _characters_in(font.fname):
            families.append(font.name)
            missing -= supplied
    return families, not missing


def _characters_in(font_file: str) -> set[int]:
    try:
        return set(font_manager.get_font(font_file).get_charmap())
    except (OSError, RuntimeError):  # Matplotlib's font cache may list deleted files.
        return set()
