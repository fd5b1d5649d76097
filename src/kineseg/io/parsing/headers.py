"""Turn a table's header rows into one name for each column, a rate and a unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from kineseg.io.parsing.columns import hinted_time_unit, is_time_unit, time_unit
from kineseg.io.parsing.text import is_number

Rows = Sequence[Sequence[str]]

_AXIS = re.compile(r"[rts]?[xyzw]\d*['\"]*|likelihood|confidence|visibility|score", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[]?(-|%|mm|cm|m|in|px|deg(rees?)?|rad|°|s|sec|ms|[uµ]s|hz|g|kg|n|w|[mµu]?v|n\.?m+|dps"
    r"|no[ _]?units?|a\.?u\.?|[uµ]t|gauss|local[ _]flux|[hk]?pa|k?ohms?|bpm|ticks)(/\S+)?[)\]]?",
    re.IGNORECASE,
)
_RATE_KEY = (
    r"(?:export|capture|sampl(?:e|ing)|data|output|update)?[ _]?(?:frame[ _]?)?"
    r"(?:rate|frequency|fps)(?: ?[(\[]hz[)\]])?"
)
_RATE = re.compile(rf"{_RATE_KEY}:?")
# A line to itself, such as "// Update Rate: 100.0Hz".
_RATE_LINE = re.compile(rf"[#%/\s]*{_RATE_KEY}[\s:=]+(\d+(?:[.,]\d+)?) ?(?:hz)?", re.IGNORECASE)
# What Qualisys writes for each rigid body, before an empty column.
_SIX_DOF = ("X", "Y", "Z", "Roll", "Pitch", "Yaw", "Residual", *(f"Rot[{n}]" for n in range(9)))
#: Separates a person's name from the rest of a column's.
PERSON_MARK = "::"
_LENGTHS = {
    "mm": "mm",
    "cm": "cm",
    "m": "m",
    "millimeters": "mm",
    "centimeters": "cm",
    "meters": "m",
}
# Header rows that describe a column, but do not name its point: Motive's, and DeepLabCut's.
_NOT_NAMES = {"type", "id", "parent", "scorer"}
_VICON_SECTIONS = ("trajectories", "model outputs", "joints", "segments", "devices")


class Header(NamedTuple):
    """What the rows above a table's numbers say: `rate` is in Hz, and `units` are of length."""

    names: list[str] | None
    rate: float | None
    units: str
    exporter: str


def vicon_section(first_cell: str) -> int | None:
    """Return the rank of a section title of Vicon Nexus in order of preference."""
    title = first_cell.strip().lower()
    return _VICON_SECTIONS.index(title) if title in _VICON_SECTIONS else None


def read_header(rows: Rows, width: int) -> Header:
    """Return what the rows above the numbers say of a table that has `width` columns."""
    rows = [row[1:] if row[0] in ("#", "%") and len(row) > 1 else row for row in rows]
    facts = {row[i].lower(): row[i + 1] for row in rows for i in range(0, len(row) - 1, 2)}
    # Motive states the rate of the capture as well as that of the export.
    rates = [
        facts[key]
        for key in sorted(facts, key=lambda key: "export" not in key)
        if _RATE.fullmatch(key)
    ]
    lines = (" ".join(filter(None, row)) for row in rows)
    rates += [match[1] for line in lines if (match := _RATE_LINE.fullmatch(line))]
    exporter, units = "table", _LENGTHS.get(facts.get("length units", "").lower(), "")
    if len(rows) > 2 and vicon_section(rows[0][0]) is not None:
        exporter, rates = f"Vicon Nexus {rows[0][0].lower()}", [rows[1][0]]
    elif "format version" in facts:
        exporter = "OptiTrack Motive table"
    elif any(row[0].lower() == "individuals" for row in rows):
        exporter = "DeepLabCut table"
    column_units: Sequence[str] = ()
    while len(rows) > 1 and (_is_units(*rows[-2:]) or (width > 1 and not any(rows[-1][1:]))):
        *rows, column_units = rows
        units = next((_LENGTHS[cell] for cell in column_units if cell in _LENGTHS), units)
    names = _names([[*row, *[""] * width][:width] for row in rows])
    if names:
        names = _with_time_units(names, column_units)
    if bodies := next((row[1:] for row in rows if row[0].lower() == "body_names"), None):
        exporter = "Qualisys rigid bodies"
        names = _rigid_body_names([body for body in bodies if body], rows[-1], width)
    if markers := next((row[1:] for row in rows if row[0].lower() == "marker_names"), None):
        exporter, units = "Qualisys table", "mm"
        if rows[-1][0].lower() in ("marker_names", "trajectory_types"):
            axes = [f"{marker}_{axis}" for marker in markers if marker for axis in "xyz"]
            spare = width - len(axes)
            names = ["frame", "time"][: spare // 2 * 2] + axes + [""] * (spare % 2)
    rate = next((float(rate.replace(",", ".")) for rate in rates if is_number(rate)), None)
    return Header(names if names and len(names) == width else None, rate, units, exporter)


def _is_units(above: Sequence[str], row: Sequence[str]) -> bool:
    """Whether a row gives units: most of them are known ones, or a time column has its own."""
    if 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in row) > sum(map(bool, row)):
        return True
    if "no_units" in row:
        return True
    pairs = zip(above, row, strict=False)
    return sum(map(bool, above)) >= sum(map(bool, row)) > 1 and any(
        hinted_time_unit(name) is not None and is_time_unit(cell) for name, cell in pairs
    )


def _with_time_units(names: list[str], units: Sequence[str]) -> list[str]:
    """Put the unit from a row of units into the name of each time column that lacks one."""
    completed = list(names)
    for column, (name, unit) in enumerate(zip(names, units, strict=False)):
        if is_time_unit(unit) and "" in (time_unit(name), hinted_time_unit(name)):
            completed[column] = f"{name} ({unit})"
    return completed


def _rigid_body_names(bodies: list[str], last_row: Sequence[str], width: int) -> list[str]:
    """Name the columns of a Qualisys 6D table, whose header may list one body's only."""
    measures = list(_SIX_DOF)
    if "Residual" in last_row and (place := last_row.index("Residual")) >= 3:
        measures[3:6] = last_row[place - 3 : place]  # The user chooses the Euler angles.
    names = [name for body in bodies for name in (*(f"{body} {m}" for m in measures), "")]
    lead = ["frame", "time"] if width > len(names) else []
    return [*lead, *names, ""][:width]


def _names(rows: list[list[str]]) -> list[str] | None:
    if not rows:
        return None
    *above, last = rows
    axes = [cell.lower() for cell in last if _AXIS.fullmatch(cell)]
    if above and (len(set(axes)) < len(axes)):
        return _stacked(above, last)
    # A title has one cell, where a header has about one for each column.
    filled = sum(map(bool, last))
    if 2 * filled < len(last) or (filled == 1 < len(last) and last[0]):
        return None
    names = [last[0].lstrip("#% "), *last[1:]]
    repeats = len(set(filter(None, names))) < filled
    if repeats and above and sum(map(bool, above[-1][1:])) > 1:
        return _under_owners(above[-1], names)
    return names


def _under_owners(owners: list[str], names: list[str]) -> list[str]:
    """Disambiguate repeated names with the row above, such as one of sensor names."""
    joined = []
    owner = ""
    for owner_cell, name in zip(owners, names, strict=True):
        owner = owner_cell or owner
        joined.append(f"{owner}_{name}" if owner and name and names.count(name) > 1 else name)
    return joined


def _stacked(above: list[list[str]], last: list[str]) -> list[str]:
    """Join a row of axes to the row of names above, and to one of properties between."""
    owners = [row for row in above if not _NOT_NAMES & {cell.lower() for cell in row[:2]}]
    first = next(index for index, cell in enumerate(last) if _AXIS.fullmatch(cell))
    kinds = blank = [""] * len(last)
    if len(owners) > 1 and owners[-1][first].lower() in ("position", "rotation"):
        kinds = owners.pop()
    names, owner, kind = last[:first], "", ""
    for owner_cell, kind_cell, axis in zip(
        *(row[first:] for row in ((owners or [blank])[-1], kinds, last)), strict=True
    ):
        # A name stands over the first of its columns, or over them all.
        owner, kind = owner_cell or owner, kind_cell or kind
        names.append("_".join(filter(None, [owner, kind, axis])) if owner_cell or axis else "")
    if people := next((row for row in above if row[0].lower() == "individuals"), None):
        for column in range(first, len(names)):
            names[column] = f"{people[column]}{PERSON_MARK}{names[column]}"
    return names
