"""`counts.csv`: how many repetitions each recording holds."""

from pathlib import Path
from typing import NamedTuple

from kineseg.errors import FileError
from kineseg.io.annotations.csv_table import read_table
from kineseg.io.annotations.labels import parse_frame

COUNTS_NAME = "counts.csv"


class CountRow(NamedTuple):
    """The number of `repetitions` in `file`, from `line` of the table."""

    line: int
    file: str
    repetitions: int


def read_counts(path: Path) -> list[CountRow]:
    """Return the rows of a `counts.csv`; a faulty one is a `FileError` that names its line."""
    rows = []
    for line, (file, word) in read_table(path, ("file", "count")):
        if not file:
            raise FileError(path, "names no file", line)
        if not word:
            raise FileError(path, f"has no count for {file}: give one, or remove the row", line)
        rows.append(CountRow(line, file, parse_frame(path, word, line, "a count")))
    if not rows:
        raise FileError(path, "has no rows below its header")
    return rows
