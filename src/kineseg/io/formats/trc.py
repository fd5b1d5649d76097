"""Track row column files, as Motion Analysis, OpenSim, OpenCap and Pose2Sim write them."""

import math
from os import PathLike

from kineseg.errors import FileError
from kineseg.io.atomic import write_atomically
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.clock import Clock
from kineseg.io.parsing.grid import parse_cells
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import Line, is_number, open_text, parse_number
from kineseg.motion import Motion


@reads(".trc")
def read_trc(reading: Reading) -> Motion:
    """Read markers, with the file's units, rate and time column."""
    path = reading.path
    reading.format = "TRC"
    with open_text(path) as file:
        lines = [
            (n, text.rstrip("\n\0\x1a"))
            for n, text in enumerate(file, 1)
            if text.strip("\0\x1a \t\n")
        ]
    keys_at = _find_header_line(lines, "datarate")
    names_at = _find_header_line(lines, "frame")
    if not 0 <= keys_at < names_at:
        raise FileError(
            path, "is not a TRC file: it needs a DataRate line, and then a Frame# line", 1
        )
    # Values are often padded so that they do not line up with their keys; the order holds.
    line, values = lines[keys_at + 1]
    header = dict(zip(lines[keys_at][1].lower().split(), values.split(), strict=False))
    delimiter = "\t" if "\t" in lines[names_at][1] else None
    names = [name.strip('" ') for name in lines[names_at][1].split(delimiter) if name.strip()][2:]
    declared = int(parse_number(path, header.get("numframes", "0"), line))
    check_limit(path, "frames", declared, line)
    check_limit(path, "joints", len(names), lines[names_at][0])

    rows = lines[names_at + 1 :]
    rows = rows if rows and is_number(rows[0][1].split()[0]) else rows[1:]
    if len(rows) < max(declared, 1) or not names:
        cause = f"ends after {len(rows)} of its {declared} frames: copy or export it again"
        raise FileError(path, cause if names else "names no markers", lines[-1][0])
    width = 2 + 3 * len(names)

    def cells(number: int, text: str) -> list[str]:
        found = text.split(delimiter if "\t" in text else None)
        # A row may stop early if its last markers are missing, but not within a marker.
        if "".join(found[width:]).strip() or (
            len(found) < width and found[-1].strip() and (len(found) - 2) % 3
        ):
            cause = f"expected {width} values for {len(names)} markers, found {len(found)}"
            raise FileError(path, cause, number)
        return (found + [""] * width)[:width]

    table = parse_cells(path, ((number, cells(number, text)) for number, text in rows))
    rate = parse_number(path, header.get("datarate", "0"), line)
    reading.units = header.get("units", "")
    reading.clock = Clock(rate, table[:, 1], "s", [number for number, _ in rows])
    return reading.body(table[:, 2:].reshape(len(table), -1, 3), names)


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
        motion: A body or other points, not plain channels. Positions keep its units and axes, and
            a missing sample is blank.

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
        [rate, rate, motion.frames, count, motion.units, rate, 1, motion.frames],
        ["Frame#", "Time", *(cell for name in names for cell in (name, "", ""))],
        ["", "", *(f"{axis}{n + 1}" for n in range(count) for axis in "XYZ")],
        [],
    ]
    coordinates = motion.positions.numpy(force=True).reshape(motion.frames, -1)
    for frame, values in enumerate(coordinates):
        cells = ["" if math.isnan(value) else value for value in values]
        rows.append([frame + 1, f"{motion.time_of(frame):.6f}", *cells])
    write_atomically(path, "".join("\t".join(map(str, row)) + "\n" for row in rows))
