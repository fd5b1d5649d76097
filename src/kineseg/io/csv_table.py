"""Small CSV tables that people open in spreadsheets."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from os import PathLike

from kineseg.io.atomic import write_atomically

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. Text that
# already has such apostrophes gets one more, so that a reader can always take one away.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write_table(
    path: str | PathLike[str], columns: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in (columns, *rows):
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row
        )
    write_atomically(path, text.getvalue())
