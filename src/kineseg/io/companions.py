"""Tell recordings from the other files that lie among them."""

import re
from pathlib import Path

from kineseg.errors import FileError
from kineseg.io.loading import TABLES
from kineseg.io.parsing.text import open_text

_ENDINGS = [
    ".asf",
    ".labels.csv",
    ".segments.csv",
    ".segments.json",
    ".repetitions.csv",
    ".clips.csv",
    ".summary.csv",
    ".timeline.png",
    ".repetitions.png",
    ".html",
    ".eaf",
    ".patterns",
]
_NAMES = {"efforts.csv", "effort.csv", "counts.csv", "summary.csv", "scores.csv", "comparison.csv"}
# The headers of tables of labels, and of tables with a row for each recording or run.
_OF_LABELS = re.compile(r"start[ _-]frame\W+end[ _-]frame|^\W*start\W+(end|stop)\b", re.I | re.M)
_OF_RECORDINGS = re.compile(r"\W*(file(_?name)?|recording|run|epoch)\W*?([,;\t])", re.I)
_CELL = re.compile(r"[^\s,;|\"]+")
_NUMBER = re.compile(r"[-+−]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan", re.I)
_LOOKED_AT = 200_000


def is_companion(path: Path) -> bool:
    """Whether a name is that of a skeleton, a label table or one of our own outputs."""
    return path.name.lower().endswith(tuple(_ENDINGS)) or path.name.lower() in _NAMES


def may_be_recording(path: Path) -> bool:
    """Tables, text and JSON hold many things, so in a folder they count only if full of numbers."""
    if is_companion(path):
        return False
    if (suffix := path.suffix.lower()) not in (*TABLES, ".json"):
        return True
    try:
        with open_text(path) as file:
            head = file.read(_LOOKED_AT)
    except FileError:
        return suffix != ".txt"  # So that the reader says what is wrong with it.
    if suffix == ".json":
        return len(re.findall(r"\d\s*,\s*(\"[yzYZ]\"\s*:\s*)?-?\d", head)) >= 30
    lines = head.strip().splitlines()
    # A recording's own title may start with "File" too, but is not as wide as its rows.
    listing = _OF_RECORDINGS.match(head)
    if listing and lines[0].count(listing[3]) == lines[len(lines) // 2].count(listing[3]):
        return False
    if _OF_LABELS.search(head[:500]):
        return False
    rows = map(_CELL.findall, lines)
    return (
        sum(2 * sum(bool(_NUMBER.fullmatch(c)) for c in row) >= len(row) > 0 for row in rows) >= 3
    )
