"""Excel workbooks: a sheet is read as the same table in a text file would be."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from kineseg.errors import FileError
from kineseg.io.formats.registry import reads
from kineseg.io.formats.table import is_table_of_samples, lines_motion
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.extras import reporting_damage, require
from kineseg.io.parsing.limits import check_limit
from kineseg.motion import Motion

_SNIFFED_ROWS = 60
# A workbook that cannot be opened counts as a recording if it is larger than a list of subjects.
_LEAST_BYTES = 20_000
_POSITION_SHEETS = ("segment position", "trajectories")


def _holds_samples(path: Path) -> bool:
    if path.name.startswith("~$"):  # Excel's lock on an open workbook.
        return False
    try:
        with _workbook(path) as workbook:
            return bool(_sheets_of_samples(path, workbook))
    except FileError:
        return path.is_file() and path.stat().st_size > _LEAST_BYTES


@reads(".xlsx", ".xlsm", sniff=_holds_samples)
def read_xlsx(reading: Reading) -> Motion:
    """Read the sheet that `part=` names, or one of positions, or the largest of numbers."""
    path = reading.path
    with _workbook(path) as workbook:
        sheets = {sheet.title: sheet for sheet in workbook.worksheets}
        if reading.part is None:
            sheets = _sheets_of_samples(path, workbook) or sheets
        sizes = [
            float("inf") if title.lower() in _POSITION_SHEETS else _declared_cells(sheet)
            for title, sheet in sheets.items()
        ]
        lines = list(_lines(path, reading.choose_part(sheets, sizes, "sheet")))
    # A table need not start in column A.
    margins = [len(line) - len(line.lstrip("\t")) for line in lines if line.strip()]
    margin = min(margins, default=0)
    return lines_motion(reading, [(number, line[margin:]) for number, line in enumerate(lines, 1)])


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    # openpyxl refuses XML entities if defusedxml is installed.
    require(path, "xlsx", "openpyxl", "defusedxml")
    import openpyxl

    with reporting_damage(path, "an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions.
        with zipfile.ZipFile(path) as archive:
            check_limit(path, "bytes", sum(entry.file_size for entry in archive.infolist()))
        with path.open("rb") as file:
            yield openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)


def _sheets_of_samples(path: Path, workbook: Any) -> dict[str, Any]:
    return {
        sheet.title: sheet
        for sheet in workbook.worksheets
        if is_table_of_samples("\n".join(islice(_lines(path, sheet), _SNIFFED_ROWS)))
    }


def _declared_cells(sheet: Any) -> int:
    return (sheet.max_row or 1) * (sheet.max_column or 1)


def _lines(path: Path, sheet: Any) -> Iterator[str]:
    """Yield a sheet's rows, with tabs between the cells."""
    width = sheet.max_column or 0
    # Some writers declare too small a range, at which openpyxl would stop.
    unbounded = copy(sheet)
    unbounded.reset_dimensions()
    for number, row in enumerate(unbounded.iter_rows(values_only=True), 1):
        width = max(width, len(row))
        check_limit(path, "frames", number)
        check_limit(path, "values", number * width)
        yield "\t".join([*map(_cell_text, row), *[""] * (width - len(row))])


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else " ".join(str(value).replace('"', "").split())
