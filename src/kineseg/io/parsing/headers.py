"""Turn a table's header rows into one name for each column, a rate and a unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from kineseg.io.parsing.text import is_number

Rows = Sequence[Sequence[str]]

_AXIS = re.compile(r"[rts]?[xyzw]\d*['\"]*|likelihood|confidence|visibility|score", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[]?(-|%|mm|cm|m|in|px|deg|rad|°|s|sec|ms|hz|g|kg|n|w|m?v|n\.?m+)(/\S+)?[)\]]?",
    re.IGNORECASE,
)
_RATE = re.compile(
    r"(export|capture|sampl(e|ing)|data)?[ _]?(frame[ _]?)?(rate|frequency|fps)( ?\(hz\))?:?"
)
_LENGTHS = {
    "mm": "mm",
    "cm": "cm",
    "m": "m",
    "millimeters": "mm",
    "centimeters": "cm",
    "meters": "m",
}
# Rows that say what a column is, but not whose: Motive's, and DeepLabCut's.
_NOT_NAMES = {"type", "id", "parent", "scorer"}
_VICON_SECTIONS = ("trajectories", "model outputs", "joints", "segments", "devices")


class Header(NamedTuple):
    names: list[str] | None
    rate: float | None
    units: str
    exporter: str


def vicon_section(first_cell: str) -> int | None:
    """Return the place of a section title of Vicon Nexus in order of preference."""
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
    exporter, units = "table", _LENGTHS.get(facts.get("length units", "").lower(), "")
    if len(rows) > 2 and vicon_section(rows[0][0]) is not None:
        exporter, rates = f"Vicon Nexus {rows[0][0].lower()}", [rows[1][0]]
    elif "format version" in facts:
        exporter = "OptiTrack Motive table"
    while len(rows) > 1 and (_is_units(rows[-1]) or (width > 1 and not any(rows[-1][1:]))):
        units, rows = next((_LENGTHS[c] for c in rows[-1] if c in _LENGTHS), units), rows[:-1]
    names = _names([[*row, *[""] * width][:width] for row in rows])
    if markers := next((row[1:] for row in rows if row[0].lower() == "marker_names"), None):
        exporter, units = "Qualisys table", "mm"
        if rows[-1][0].lower() in ("marker_names", "trajectory_types"):
            axes = [f"{marker}_{axis}" for marker in markers if marker for axis in "xyz"]
            spare = width - len(axes)
            names = ["frame", "time"][: spare // 2 * 2] + axes + [""] * (spare % 2)
    rate = next((float(rate.replace(",", ".")) for rate in rates if is_number(rate)), None)
    return Header(names if names and len(names) == width else None, rate, units, exporter)


def _is_units(row: Sequence[str]) -> bool:
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in row) > sum(map(bool, row))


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
    return [last[0].lstrip("#% "), *last[1:]]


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
    return names
