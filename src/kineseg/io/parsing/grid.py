"""Find the block of numbers in a text table, and the header rows above it."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from kineseg.errors import FileError
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import Line, is_number, parse_sample

Row = tuple[int, list[str]]

_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}
_BLOCK_CELLS = 200_000
_SNIFFED_ROWS, _MOST_HEADER_ROWS = 40, 200
# A row is data unless text fills over this share of its cells that hold numbers in other rows.
_TEXT_SHARE = 0.25
_NUMBER_LIKE = re.compile(r"[(\-+]?\d[\d.,'\xa0\u202f ]*[)\-%]?")
_GROUPED = re.compile(r"\d,\d{3}(?![\deE])")
_BLANK = re.compile(r"[\s,;\"\0\x1a]*")


@dataclass(frozen=True)
class Grid:
    """A table's cells, split into its header, numbers and text.

    Attributes:
        header: The rows above the data.
        numbers: (rows, columns), NaN for blanks and in text columns.
        texts: The cells of each column of text.
        lines: Each row's line in the file.
    """

    header: list[list[str]]
    numbers: np.ndarray
    texts: dict[int, list[str]]
    lines: list[int]


def split_cells(text: str, delimiter: str) -> list[str]:
    """Return the cells of one line of a table."""
    if delimiter == " " and '"' not in text:
        return text.split()
    if '"' not in text:
        return text.split(delimiter)
    return next(
        csv.reader(
            [text.strip() if delimiter == " " else text], delimiter=delimiter, skipinitialspace=True
        )
    )


def find_delimiter(texts: Sequence[str]) -> str:
    """Sniff the delimiter of data rows. Commas are decimal if anything else separates cells."""
    for mark in "\t;|":
        if 2 * sum(mark in text for text in texts) > len(texts):
            return mark
    words = [word for text in texts for word in text.split()]
    is_space_separated = 2 * sum(is_number(word) and word[-1] != "," for word in words) > 1.5 * len(
        words
    )
    if (len(words) > len(texts) and is_space_separated) or not any("," in text for text in texts):
        return " "
    return ","


def read_grid(path: Path, lines: Sequence[Line]) -> Grid:
    """Read the lines of one table; one that follows after a blank line is ignored."""
    try:
        return _read_grid(path, lines)
    except csv.Error as error:
        raise FileError(path, f"is not a table: {error}") from error


def _read_grid(path: Path, lines: Sequence[Line]) -> Grid:
    filled = [line for line in lines if not _BLANK.fullmatch(line[1])]
    sample = [text for _, text in filled[len(filled) // 2 :][:_SNIFFED_ROWS]]
    delimiter = find_delimiter(sample)
    rows = [[cell.strip() for cell in split_cells(text, delimiter)] for text in sample]
    rows = [r for r in rows if any(map(is_number, r)) and 3 * sum(map(_is_text, r)) <= 2 * len(r)]
    if not rows:
        raise FileError(path, "holds no rows of numbers", filled[-1][0] if filled else None)
    width = Counter(map(len, rows[::-1])).most_common(1)[0][0]
    check_limit(path, "columns", width)
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    is_text = [is_text_column(column) for column in columns]

    def is_data(text: str) -> bool:
        cells = [
            c.strip()
            for c, textual in zip(split_cells(text, delimiter), is_text, strict=False)
            if not textual
        ]
        numbers, texts = sum(map(is_number, cells)), sum(map(_is_text, cells))
        return numbers > 0 and texts <= _TEXT_SHARE * (numbers + texts)

    flags = [is_data(text) for _, text in filled[: _MOST_HEADER_ROWS + 3]]
    start = next((i for i in range(len(flags)) if all(flags[i : i + 3])), None)
    if start is None:
        raise FileError(path, "holds no block of numbers", filled[-1][0])
    header = [[cell.strip() for cell in split_cells(text, delimiter)] for _, text in filled[:start]]
    if [cell.strip() for cell in split_cells(filled[start][1], delimiter) if cell.strip()] in (
        [str(n) for n in range(count)] for count in (width, width - 1) if count > 2
    ):
        start += 1  # A data frame's column numbers.
    for (number, _), row, below in zip(filled[1:], header, header[1:], strict=False):
        if len(row) == width and all(map(is_number, row)) and any(map(is_number, below)):
            raise FileError(path, "has text among its numbers", number)

    if header and len(header[-1]) == width and 2 * sum(map(is_number, header[-1])) > width:
        raise FileError(path, "has text among its numbers", filled[len(header) - 1][0])

    if header and delimiter == ",":
        _check_decimal_commas(path, header[-1], rows, filled[start][0])

    texts: dict[int, list[str]] = {column: [] for column in range(width) if is_text[column]}
    numbers: list[int] = []

    def body() -> Iterable[Row]:
        for number, text in filled[start:]:
            if numbers and number > numbers[-1] + 1 and not is_data(text):
                return
            cells = split_cells(text, delimiter)
            if len(cells) != width and (
                len(cells) < width - 1
                or "".join(cells[width:]).strip()
                or (len(cells) < width and rows[-1][-1])
            ):
                cause = (
                    f"expected {width} values, found {len(cells)}: the file is cut short or damaged"
                )
                raise FileError(path, cause, number)
            cells = [*cells, ""][:width]
            for column, column_texts in texts.items():
                column_texts.append(cells[column].strip())
                cells[column] = ""
            numbers.append(number)
            yield number, cells

    table = parse_cells(path, body())
    if not numbers:
        raise FileError(path, "has no rows below its header", filled[-1][0])
    return Grid(header, table, texts, numbers)


def parse_cells(path: Path, rows: Iterable[Row]) -> np.ndarray:
    """Read rows of equal width as numbers; blanks and words such as NA are NaN."""
    remaining, blocks, size = iter(rows), [], 50
    while block := list(islice(remaining, size)):
        try:
            blocks.append(
                np.array([[float(c) if c else np.nan for c in cells] for _, cells in block])
            )
        except ValueError:
            _check_decimal_marks(path, block)
            blocks.append(
                np.array([[parse_cell(path, c, line) for c in cells] for line, cells in block])
            )
        size = 1 + _BLOCK_CELLS // len(block[0][1])
    return np.concatenate(blocks) if blocks else np.empty((0, 0))


def parse_cell(path: Path, cell: str, line: int) -> float:
    """Read one cell as `parse_cells` does."""
    cell = cell.strip(" \t\xa0\0\x1a")
    return np.nan if cell.lower() in _MISSING else parse_sample(path, cell, line)


def is_text_column(cells: Sequence[str]) -> bool:
    """Whether most of the cells that are not blank hold text, as opposed to numbers."""
    return 2 * sum(map(_is_text, cells)) > sum(map(bool, cells))


def _check_decimal_commas(path: Path, names: list[str], rows: list[list[str]], line: int) -> None:
    """Reject decimal commas in a comma-separated file, which show as too many integer cells."""
    cells = max(len(",".join(row).rstrip(",").split(",")) for row in rows)
    has_points = any("." in cell and is_number(cell) for row in rows for cell in row)
    has_quoted = any("," in cell for row in rows for cell in row)
    if len(names) < cells <= 2 * len(names) and not (has_points or has_quoted):
        cause = f"its rows have {cells} cells, and its header {len(names)}"
        advice = "if numbers have decimal commas, export it with decimal points or with semicolons"
        raise FileError(path, f"{cause}: {advice}", line)


def _check_decimal_marks(path: Path, rows: list[Row]) -> None:
    """Reject thousands separators: in a table that has 0.5, 1,200 is not a decimal number."""
    commas = [(line, c) for line, cells in rows for c in cells if _GROUPED.search(c)]
    if commas and any("." in cell for _, cells in rows for cell in cells):
        cause = f"has both points and commas in its numbers, as in {commas[0][1].strip()[:40]!r}"
        raise FileError(path, f"{cause}: save it without thousands separators", commas[0][0])


def _is_text(cell: str) -> bool:
    """A number in an unsupported format is not text, so that it is an error and not skipped."""
    return cell.lower() not in _MISSING and not is_number(cell) and not _NUMBER_LIKE.fullmatch(cell)
