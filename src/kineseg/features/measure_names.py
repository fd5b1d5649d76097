"""What a repetition's measures are called, their order in tables, and the few to show first."""

from collections.abc import Iterable, Sequence
from statistics import median

from kineseg.features.joint_angles import JOINT_ANGLES
from kineseg.segmentation import Segment

#: The phases of a movement out and back, in seconds.
PHASES = ("out_s", "hold_s", "back_s")
#: What is measured of each curve, as in `range_left_knee`.
STATISTICS = ("least", "greatest", "range", "peak_speed")
#: How many curves lead a set, unless the user chooses them.
LEADING = 3

_HEADLINES = ("duration_s", "deviation")


def side_pairs(curves: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Find the curves that exist for both sides.

    >>> side_pairs(["left_knee", "trunk", "right_knee", "left_hip"])
    {'knee': ('left_knee', 'right_knee')}
    """
    joints = [name.removeprefix("left_") for name in curves if name.startswith("left_")]
    return {
        joint: (f"left_{joint}", f"right_{joint}") for joint in joints if f"right_{joint}" in curves
    }


def measure_names(curves: Sequence[str]) -> list[str]:
    """Return every measure of a repetition of some curves, in the order of the tables."""
    return [
        *_HEADLINES,
        *PHASES,
        *(f"{statistic}_{curve}" for curve in curves for statistic in STATISTICS),
        *(f"asymmetry_{joint}" for joint in side_pairs(curves)),
    ]


def measure_columns(segments: Iterable[Segment]) -> list[str]:
    """Return the columns for some segments' measures.

    If any joint angle is measured, all have their columns, so that every body has one header.
    """
    present = dict.fromkeys(name for segment in segments for name in segment.measures)
    curves = [name.removeprefix("least_") for name in present if name.startswith("least_")]
    curves = [curve for curve in curves if f"peak_speed_{curve}" in present]
    if not curves:
        return list(present)
    others = [curve for curve in curves if curve not in JOINT_ANGLES]
    angles = measure_names(JOINT_ANGLES) if len(others) < len(curves) else []
    return list(dict.fromkeys([*angles, *measure_names(others), *present]))


def busiest_curves(segments: Iterable[Segment]) -> list[str]:
    """Return the curves that have a range in some segments, the widest median range first."""
    ranges: dict[str, list[float]] = {}
    for segment in segments:
        for name, value in segment.measures.items():
            if name.startswith("range_"):
                ranges.setdefault(name.removeprefix("range_"), []).append(value)
    return sorted(ranges, key=lambda curve: -median(ranges[curve]))


def headline_measures(segments: Sequence[Segment]) -> list[str]:
    """Return the measures for a place with little room, such as the terminal.

    Of repetitions these are the duration, the deviation and the three widest ranges. Other
    segments have few measures, and all are returned.
    """
    columns = measure_columns(segments)
    if PHASES[0] not in columns:
        return columns
    return [*_HEADLINES, *(f"range_{curve}" for curve in busiest_curves(segments)[:LEADING])]
