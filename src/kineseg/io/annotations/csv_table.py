"""Small CSV tables that people open in spreadsheets."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

from kineseg.errors import FileError
from kineseg.io.atomic import write_atomically
from kineseg.io.parsing.text import foreign_code_page, read_text

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. Text that
# already has such apostrophes gets one more, so that a reader can always take one away.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write_table(
    path: str | PathLike[str], columns: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Write a header and rows atomically, escaping text that a spreadsheet would run."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in (columns, *rows):
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row
        )
    write_atomically(path, text.getvalue())


def write_records(
    path: str | PathLike[str], records: Iterable[Mapping[str, object]], first: Sequence[str] = ()
) -> None:
    """Write a column for each of `first`, and for every other key in order of appearance."""
    records = list(records)
    columns = list(dict.fromkeys([*first, *(key for record in records for key in record)]))
    write_table(path, columns, ([record.get(key, "") for key in columns] for record in records))


def has_header(path: Path, first: Sequence[str]) -> bool:
    """Whether a file starts with these columns, just as `write_table` writes them."""
    start = ",".join(first).encode()
    try:
        with path.open("rb") as file:
            return file.read(len(start) + 1) in (start + b",", start + b"\r")
    except OSError:
        return False


def read_table(
    path: Path, columns: Sequence[str], optional: Sequence[str] = ()
) -> list[tuple[int, list[str]]]:
    """Return the line number and the named cells of each row below the header.

    The header may follow a title, in any order and letter case; it shows the delimiter. Cells of
    `optional` columns come last, and are blank if the column is not there.
    """
    text = read_text(path)
    if line := foreign_code_page(path):
        cause = "its encoding is neither UTF-8 nor Western, and the file does not say which it is"
        raise FileError(path, f'{cause}: save it as UTF-8 (in Excel, "CSV UTF-8")', line)
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise FileError(path, f"is not a CSV table: {error}", reader.line_num) from error
        for index, (_, cells) in enumerate(rows):
            header = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]
            if set(columns) <= set(header):
                wanted = (*columns, *optional)
                indices = [header.index(c) if c in header else len(header) for c in wanted]
                body = [(line, row) for line, row in rows[index + 1 :] if any(row)]
                return [(line, _cells(path, line, row, indices, len(header))) for line, row in body]
    raise FileError(path, f"has no header with the columns {', '.join(columns)}", 1)


def _cells(path: Path, line: int, row: list[str], indices: list[int], width: int) -> list[str]:
    if any(row[width:]):
        raise FileError(path, "has more cells than the header: put quotes around such text", line)
    cells = [row[index] if index < len(row) else "" for index in indices]
    return [cell.removeprefix("'") if _FORMULA.match(cell) else cell for cell in cells]
