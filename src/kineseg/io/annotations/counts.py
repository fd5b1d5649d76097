"""`counts.csv`: how many repetitions each recording holds."""

from pathlib import Path
from typing import NamedTuple

from kineseg.errors import FileError
from kineseg.io.annotations.csv_table import read_table
from kineseg.io.parsing.text import parse_number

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
        count = parse_number(path, word, line)
        # "1,000" and "1.000" may be one or a thousand.
        if count < 0 or count % 1 or word[-4:-3] in (",", "."):
            raise FileError(path, f"expected a count in plain digits, found {word!r}", line)
        rows.append(CountRow(line, file, int(count)))
    if not rows:
        raise FileError(path, "has no rows below its header")
    return rows
