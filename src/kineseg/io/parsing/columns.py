"""What a table's column names say: points in space, time, or plain channels."""

import re
from collections.abc import Sequence

_CONFIDENCE = "visibility|vis|v|confidence|conf|c|score|likelihood|state|tracking_?state"
_UNIT = r"(?:[\s_]*[(\[]\w+[)\]]|_[mc]?m)?"
_AXIS_LAST = re.compile(
    rf"(.+?)(?:[\s_.:\-\[(]*([xyz])|[\s_.:\-]+({_CONFIDENCE}))[\])]?{_UNIT}", re.IGNORECASE
)
_AXIS_FIRST = re.compile(rf"(?:([xyz])|({_CONFIDENCE}))(?:[\s_.:\-]+|(?=\d))(.+)", re.IGNORECASE)
_PLACE_SUFFIX = re.compile(r"[\s_.\-]*(positions?|pos|location)\Z", re.IGNORECASE)
_NOT_A_PLACE = re.compile(
    r"angle|rotat|orient|quat|euler|force|moment|power|grf|velocity|accel|gyr|magnet"
    r"|(free|lin|user)acc|velinc|(?<!of.)(?<!of)gravity"
    r"|(\b|_)(rot|vel|acc|mag)(\b|_|\d)|[\s_.][qrv]\Z",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(?:elapsed|relative|frame)?_?(?:time_?stamps?|datetime|times?|t|(?=sec|ms|milli))_?(\w*)"
)
_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "µs", "usec", "micros", "microseconds"), "us"),
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), "ns"),
    "": "",
}
_FRAME = re.compile(r"frames?(_?(id|idx|index|n|no|nr|num|number))?")
_COUNTER = re.compile(r"sub_?frame|sample|index|unnamed_0|")
# Words that make a column a clock or a counter if its values also increase.
_TIME_WORDS = {"time", "timestamp", "timestamps", "stamp", "epoc", "epoch", "elapsed", "unix"}
_TIME_WORDS |= {"clock", "seconds", "millis", "micros", "nanos", "ts", "zeit", "temps", "tiempo"}
_COUNT_WORDS = {"counter", "packet", "seq", "sequence", "index", "idx", "row", "sample", "samples"}
_COUNT_WORDS |= {"frame", "tick", "ticks", "id", "no", "nr"}
_CALENDAR = re.compile(r"(utc_)?(year|month|day|hour|minute|second|nano)|utc_valid")
_COMPONENT = re.compile(r"(.+)\[(\d+)\]")


def plain_name(name: str) -> str:
    """Return a name in lower case, with one underscore for each run of other marks."""
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_")


def time_unit(name: str) -> str | None:
    """Return the unit of a time column, "" if it states none, and None for another column.

    >>> time_unit("Time (Seconds)"), time_unit("timestamp"), time_unit("thumb")
    ('s', '', None)
    """
    match = _TIME.fullmatch(plain_name(name))
    return _TIME_UNITS.get(match[1]) if match else None


def is_frame(name: str) -> bool:
    """Whether a column's name says that it numbers the frames."""
    return bool(_FRAME.fullmatch(plain_name(name)))


def is_clock(name: str) -> bool:
    """Whether a column counts rows or time, and so is not a signal."""
    return (
        is_frame(name) or time_unit(name) is not None or bool(_COUNTER.fullmatch(plain_name(name)))
    )


def hinted_time_unit(name: str) -> str | None:
    """Like `time_unit`, for a name that merely contains a word for time.

    >>> hinted_time_unit("epoc (ms)"), hinted_time_unit("SampleTimeFine"), hinted_time_unit("knee")
    ('ms', '', None)
    """
    words = _words(name)
    if not _TIME_WORDS.intersection(words):
        return None
    return next((_TIME_UNITS[word] for word in reversed(words) if word in _TIME_UNITS), "")


def is_time_unit(word: str) -> bool:
    """Whether a word, such as "ms" or "[s]", is a unit of time."""
    return bool(_TIME_UNITS.get(plain_name(word)))


def hints_at_counter(name: str) -> bool:
    """Whether a name has a word such as "counter" or "index", which may also be a finger."""
    return bool(_COUNT_WORDS.intersection(_words(name)))


def is_calendar(name: str) -> bool:
    """Whether a column is a field of the date or the time of day, as Xsens writes them."""
    return bool(_CALENDAR.fullmatch(plain_name(name)))


def vector_columns(names: Sequence[str]) -> dict[str, list[int]]:
    """Return the columns of each vector that is written as Kinetics Toolkit does.

    >>> vector_columns(["Time", "C7[0]", "C7[1]", "C7[2]", "C7[3]", "emg[0]"])
    {'C7': [1, 2, 3, 4]}
    """
    vectors: dict[str, dict[int, int]] = {}
    for index, name in enumerate(names):
        if match := _COMPONENT.fullmatch(name):
            vectors.setdefault(match[1], {})[int(match[2])] = index
    return {
        name: [columns[component] for component in sorted(columns)]
        for name, columns in vectors.items()
        if sorted(columns) in ([0, 1, 2], [0, 1, 2, 3])
    }


def _words(name: str) -> list[str]:
    return plain_name(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", name)).split("_")


def is_place(name: str) -> bool:
    """Whether three values of this name can be a position, and not an angle, force or the like."""
    return not _NOT_A_PLACE.search(name.rpartition(":")[2])


def is_numbered(names: Sequence[str]) -> bool:
    """Whether names such as L0, L1, L2 are just consecutive numbers, from 0 or 1."""
    parts = [re.fullmatch(r"(\D*)(\d+)(?:\.0)?", name) for name in names]
    first = int(parts[0][2]) if parts and parts[0] else -1
    return first in (0, 1) and all(
        part and parts[0] and (part[1], int(part[2])) == (parts[0][1], number)
        for number, part in enumerate(parts, first)
    )


def point_columns(names: Sequence[str]) -> dict[str, dict[str, int]]:
    """Return the columns of each point: "x", "y", and if it has them "z" and "confidence".

    >>> point_columns(["time", "Head.X", "Head.Y", "Head.Z", "grip_x", "acc_x", "acc_y", "acc_z"])
    {'Head': {'x': 1, 'y': 2, 'z': 3}}
    """
    points: dict[str, dict[str, int]] = {}
    for index, name in enumerate(names):
        if match := _AXIS_LAST.fullmatch(name):
            point, axis = match[1], match[2]
        elif match := _AXIS_FIRST.fullmatch(name):
            point, axis = match[3], match[1]
        else:
            continue
        point = _PLACE_SUFFIX.sub("", point) or point
        points.setdefault(point, {}).setdefault((axis or "confidence").lower(), index)
    # A quaternion has a w beside its x, y and z.
    turned = {name[:-1].rstrip("_.: ").lower() for name in names if name[-1:] in ("w", "W")}
    found = {
        point: axes
        for point, axes in points.items()
        if {"x", "y"} <= axes.keys() and is_place(point) and point.lower() not in turned
    }
    return {point: axes for point, axes in found.items() if "z" in axes} or found
