"""Colours that colour-blind readers can tell apart."""

from collections.abc import Iterable

from kineseg.segmentation import HOLD, REST, UNTRACKED

#: For labels: Paul Tol's muted scheme, and three to spare.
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
#: These stand back, so that the eye finds what is done.
FIXED_COLOURS = {REST: "#CCCCCC", HOLD: "#CCCCCC", UNTRACKED: "#EEEEEE"}
#: Those that need dark text on them.
LIGHT = ["#DDCC77", "#88CCEE", "#EE8866", *FIXED_COLOURS.values()]
#: For curves: from Okabe and Ito's scheme.
CURVE_COLOURS = ["#0072B2", "#56B4E9", "#D55E00", "#E69F00", "#009E73", "#CC79A7"]


def label_colours(labels: Iterable[str]) -> dict[str, str]:
    """Return a "#RRGGBB" for each label, in order of first appearance; after 12 they repeat."""
    distinct = dict.fromkeys(labels)
    active = [label for label in distinct if label not in FIXED_COLOURS]
    colours = {label: COLOURS[index % len(COLOURS)] for index, label in enumerate(active)}
    return {label: FIXED_COLOURS.get(label) or colours[label] for label in distinct}
