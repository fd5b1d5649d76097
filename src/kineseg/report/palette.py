"""Colours that colour-blind readers can tell apart."""

from collections.abc import Iterable

# Paul Tol's muted scheme, and three to spare.
COLOURS = [
    "#332288",
    "#CC6677",
    "#117733",
    "#DDCC77",
    "#882255",
    "#88CCEE",
    "#999933",
    "#AA4499",
    "#44AA99",
    "#666666",
    "#EE8866",
    "#0077BB",
]
#: Those that need dark text on them.
LIGHT = ["#DDCC77", "#88CCEE", "#EE8866"]
# Okabe and Ito's.
CURVE_COLOURS = ["#0072B2", "#56B4E9", "#D55E00", "#E69F00", "#009E73", "#CC79A7"]


def label_colours(labels: Iterable[str]) -> dict[str, str]:
    """Colour labels in order of first appearance."""
    return {label: COLOURS[i % len(COLOURS)] for i, label in enumerate(dict.fromkeys(labels))}
