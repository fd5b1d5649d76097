"""Track row column files, as Motion Analysis, OpenSim, OpenCap and Pose2Sim write them."""

import csv
import math
from os import PathLike
from pathlib import Path

from kineseg.errors import FileError
from kineseg.io.atomic import write_atomically
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.clock import Clock
from kineseg.io.parsing.grid import parse_cells, split_cells
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import Line, is_number, parse_number, read_text
from kineseg.motion import Motion

# OpenSim refuses a header with no word for the units.
_NO_UNITS = "unknown"
# The length of an adult's leg plus trunk. A child's is over half of it.
_USUAL_SCALES = {"m": 1.35, "cm": 135.0, "mm": 1350.0}


@reads(".trc")
def read_trc(reading: Reading) -> Motion:
    """Read markers, with the file's units, rate and time column."""
    path = reading.path
    reading.format = "TRC"
    content = read_text(path)
    lines = [
        (number, text.rstrip("\0\x1a"))
        for number, text in enumerate(content.split("\n"), 1)
        if text.strip('\0\x1a \t,;"')
    ]
    keys_at = _find_header_line(lines, "datarate")
    names_at = _find_header_line(lines, "frame")
    if not 0 <= keys_at < names_at:
        raise FileError(
            path, "is not a TRC file: it needs a DataRate line, and then a Frame# line", 1
        )
    delimiter = next((mark for mark in "\t;," if mark in lines[names_at][1]), " ")

    def words(text: str) -> list[str]:
        return " ".join(_split(path, text, delimiter)).split()

    # Values are often padded so that they do not line up with their keys; the order holds.
    line, values = lines[keys_at + 1]
    header = dict(zip(words(lines[keys_at][1].lower()), words(values), strict=False))
    labels = _split(path, lines[names_at][1], delimiter)
    names = [name.strip('" ') for name in labels if name.strip()][2:]
    declared = int(parse_number(path, header.get("numframes", "0"), line))
    check_limit(path, "frames", declared, line)
    check_limit(path, "joints", len(names), lines[names_at][0])

    rows = lines[names_at + 1 :]
    rows = rows if rows and is_number([*words(rows[0][1]), ""][0]) else rows[1:]
    if not names:
        raise FileError(path, "names no markers", lines[names_at][0])
    if len(rows) < max(declared, 1):
        # People delete rows and leave the header, whereas a truncated copy ends mid-line.
        if not (rows and content.endswith("\n")):
            cause = f"ends after {len(rows)} of its {declared} frames: copy or export it again"
            raise FileError(path, cause, lines[-1][0])
        reading.notes.append(f"The header declares {declared} frames, but there are {len(rows)}.")
    width = 2 + 3 * len(names)

    def cells(number: int, text: str) -> list[str]:
        found = _split(path, text, delimiter if delimiter in text else " ")
        # A row may stop early if its last markers are missing, but not within a marker.
        if "".join(found[width:]).strip() or (
            len(found) < width and found[-1].strip() and (len(found) - 2) % 3
        ):
            cause = f"expected {width} values for {len(names)} markers, found {len(found)}"
            raise FileError(path, cause, number)
        return (found + [""] * width)[:width]

    table = parse_cells(path, ((number, cells(number, text)) for number, text in rows))
    rate = parse_number(path, header.get("datarate", "0"), line)
    units = header.get("units", "")
    reading.units = "" if is_number(units) or units == _NO_UNITS else units
    reading.clock = Clock(rate, table[:, 1], "s", [number for number, _ in rows])
    return reading.body(table[:, 2:].reshape(len(table), -1, 3), names)


def _split(path: Path, text: str, delimiter: str) -> list[str]:
    try:
        return split_cells(text, delimiter)
    except csv.Error as error:
        raise FileError(path, f"is not a TRC file: {error}") from error


def _find_header_line(lines: list[Line], first_word: str) -> int:
    """Return the index of the line that starts with a word, or -1 if none near the top does."""
    for index, (_, text) in enumerate(lines[:20]):
        if text.strip('" \t').lower().startswith(first_word):
            return index
    return -1


def write_trc(path: str | PathLike[str], motion: Motion) -> None:
    """Write a recording's points as a TRC marker file.

    Args:
        path: The `.trc` file. Missing folders are made.
        motion: A body or other points, not plain channels. Positions keep its units and axes.
            A sample that is missing, or was interpolated, is NaN. If the recording states no units,
            they are the m, cm or mm in which its body has a person's size, or else "unknown".

    Raises:
        FileError: The file cannot be written.
    """
    count = len(motion.joints)
    rate = f"{motion.fps:.9g}"
    names = (" ".join(name.split()) for name in motion.joints)
    rows: list[list[object]] = [
        ["PathFileType", 4, "(X/Y/Z)", "clip.trc"],
        [
            "DataRate",
            "CameraRate",
            "NumFrames",
            "NumMarkers",
            "Units",
            "OrigDataRate",
            "OrigDataStartFrame",
            "OrigNumFrames",
        ],
        [rate, rate, motion.frames, count, _units(motion), rate, 1, motion.frames],
        ["Frame#", "Time", *(cell for name in names for cell in (name, "", ""))],
        ["", "", *(f"{axis}{n + 1}" for n in range(count) for axis in "XYZ")],
        [],
    ]
    coordinates = motion.measured_samples.numpy(force=True).reshape(motion.frames, -1)
    for frame, values in enumerate(coordinates):
        # OpenSim takes blanks at the end of a row for a row that is too short.
        cells = ["NaN" if math.isnan(value) else value for value in values]
        rows.append([frame + 1, f"{motion.time_of(frame):.6f}", *cells])
    write_atomically(path, "".join("\t".join(map(str, row)) + "\n" for row in rows))


def _units(motion: Motion) -> str:
    if motion.units or not motion.landmarks:
        return "_".join(motion.units.split()) or _NO_UNITS
    fitting = [unit for unit, usual in _USUAL_SCALES.items() if 0.5 < motion.scale / usual < 1.4]
    return fitting[0] if fitting else _NO_UNITS
