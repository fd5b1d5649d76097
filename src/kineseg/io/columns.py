"""What a table's column names say: points in space, time, or plain channels."""

import re
from collections.abc import Sequence

_AXIS_LAST = re.compile(r"(.+?)[\s_.:\-\[(]*([xyz])[\])]?", re.IGNORECASE)
_CLOCK = re.compile(r"(frame|time|timestamp)s?", re.IGNORECASE)


def is_clock(name: str) -> bool:
    return bool(_CLOCK.fullmatch(name))


def point_columns(names: Sequence[str]) -> dict[str, list[int]]:
    """Return the x, y and z columns of each point that has all three.

    >>> point_columns(["time", "Head.X", "Head.Y", "Head.Z", "grip_x"])
    {'Head': [1, 2, 3]}
    """
    points: dict[str, dict[str, int]] = {}
    for index, name in enumerate(names):
        if match := _AXIS_LAST.fullmatch(name):
            points.setdefault(match[1], {})[match[2].lower()] = index
    return {name: [own[axis] for axis in "xyz"] for name, own in points.items() if len(own) == 3}
