"""Colours that colour-blind readers can tell apart."""

from collections.abc import Iterable

from kineseg.segmentation import HOLD, REST, UNTRACKED

#: For labels: after Paul Tol's muted scheme, without the blues and oranges that mean a side.
COLOURS = [
    "#332288",
    "#CC6677",
    "#117733",
    "#DDCC77",
    "#882255",
    "#C2A5CF",
    "#999933",
    "#AA4499",
    "#44AA99",
    "#666666",
    "#A6DBA0",
    "#6B4226",
    "#F4B6C2",
    "#1B5E5A",
    "#8A6FD1",
    "#C7E05A",
    "#B3202C",
    "#B39B84",
    "#4A1C52",
    "#4C9A2A",
]
#: Greys for the inactive labels, so that the actions stand out.
FIXED_COLOURS = {REST: "#CCCCCC", HOLD: "#CCCCCC", UNTRACKED: "#EEEEEE"}
#: Those that need dark text on them.
LIGHT = ["#DDCC77", "#C2A5CF", "#A6DBA0", "#F4B6C2", "#C7E05A", "#B39B84", *FIXED_COLOURS.values()]
#: For the body, wherever it is drawn: from Okabe and Ito's scheme.
SIDE_COLOURS = {"left": "#0072B2", "right": "#D55E00", "centre": "#39404F"}
#: For the limbs' curves: each side's colour for its leg, and a lighter one for its arm.
_LIMB_COLOURS = {
    "left leg": SIDE_COLOURS["left"],
    "left arm": "#56B4E9",
    "right leg": SIDE_COLOURS["right"],
    "right arm": "#E69F00",
}
#: For curves that have no side.
CURVE_COLOURS = ["#39404F", "#009E73", "#CC79A7", "#7B5EA7", "#8C8C1E", "#9AA0AC"]


def curve_colours(names: Iterable[str]) -> list[str]:
    """Return a "#RRGGBB" for each curve: a limb's own, or else the next of `CURVE_COLOURS`."""
    return [
        _LIMB_COLOURS.get(name, CURVE_COLOURS[index % len(CURVE_COLOURS)])
        for index, name in enumerate(names)
    ]


def label_colours(labels: Iterable[str]) -> dict[str, str]:
    """Return a "#RRGGBB" for each label, in order of first appearance; after 20 they repeat."""
    distinct = dict.fromkeys(labels)
    active = [label for label in distinct if label not in FIXED_COLOURS]
    colours = {label: COLOURS[index % len(COLOURS)] for index, label in enumerate(active)}
    return {label: FIXED_COLOURS.get(label) or colours[label] for label in distinct}
