"""pandas DataFrames as recordings, label tables and results. Only the last imports pandas."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from kineseg.errors import FileError, list_some
from kineseg.io.annotations.labels import COLUMNS, parse_frame, segment_record
from kineseg.io.formats.table import grid_motion, lines_motion
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.columns import plain_name, time_unit
from kineseg.io.parsing.grid import Grid, is_text_column, parse_cell
from kineseg.io.parsing.headers import Header, read_header
from kineseg.motion import Motion
from kineseg.segmentation import Segment, Segmentation

if TYPE_CHECKING:
    from pandas import DataFrame, Index, Series

#: What messages call a DataFrame, in place of a file.
DATAFRAME = Path("the DataFrame")

_SECONDS = "time_s"
_SEGMENT_DTYPES = {
    "source": str,
    "start_frame": "int64",
    "end_frame": "int64",
    "start_s": "float64",
    "end_s": "float64",
    "label": str,
    "confidence": "float64",
}
_REPETITION_DTYPES = _SEGMENT_DTYPES | {"set": "int64", "repetition": "int64"}


def is_dataframe(source: object) -> "TypeGuard[DataFrame]":
    """Whether something is a DataFrame, which it cannot be unless pandas is imported already."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame)


def dataframe_motion(reading: Reading, table: "DataFrame") -> Motion:
    """Read a DataFrame by the steps that read the same table from a CSV file."""
    if table.empty:
        raise FileError(DATAFRAME, f"is empty: it has shape {table.shape}")
    levels = _index_levels(table)
    columns = [*levels, *(column for _, column in table.items())]
    header = _header(table.columns, [str(level.name) for level in levels])
    if header.names is not None:
        header = header._replace(names=_with_time_named(header.names, columns))
    with _naming_rows():
        try:
            grid = _grid(columns)
        except FileError:
            # `read_csv` leaves all but one row of a header among the data, so parse it as CSV text.
            text = table.to_csv(index=bool(levels), lineterminator="\n")
            lines = text.split("\n")[:-1]
            return lines_motion(reading, list(enumerate(lines, len(table) - len(lines))))
        return grid_motion(reading, grid, header)


def dataframe_segments(table: "DataFrame") -> list[Segment]:
    """Read the columns `start_frame`, `end_frame` and `label` of a DataFrame, in its row order."""
    columns = [*(column for _, column in table.items()), *_index_levels(table)]
    by_name = {plain_name(str(column.name)): column for column in columns}
    if lacking := [name for name in COLUMNS if name not in by_name]:
        found = list_some([str(column.name) for column in columns]) or "none"
        cause = f"needs the columns {', '.join(lacking)} to serve as labels; it has {found}"
        raise FileError(DATAFRAME, cause)
    segments = []
    rows = zip(*(_cells(by_name[name]) for name in COLUMNS), strict=True)
    with _naming_rows():
        for row, (start_cell, end_cell, label) in enumerate(rows):
            start = parse_frame(DATAFRAME, start_cell, row)
            end = parse_frame(DATAFRAME, end_cell, row)
            if start >= end:
                cause = f"ends at frame {end}, not after its start at {start}"
                raise FileError(DATAFRAME, cause, row)
            segments.append(Segment(start, end, label))
    return segments


def result_dataframe(result: Segmentation, repetitions: bool) -> "DataFrame":
    """Implement `Segmentation.to_dataframe`."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("DataFrames need pandas: pip install 'kineseg[pandas]'") from error
    if repetitions:
        dtypes = _REPETITION_DTYPES
        records = [
            _record(result, repetition)
            | {"label": action or repetition.label, "set": set_number, "repetition": number}
            for set_number, (action, members) in enumerate(result.repetition_sets, 1)
            for number, repetition in enumerate(members, 1)
        ]
    else:
        dtypes = _SEGMENT_DTYPES
        records = [_record(result, segment) for segment in result]
    columns = list(dict.fromkeys([*dtypes, *(key for record in records for key in record)]))
    return pandas.DataFrame(records, columns=columns).astype(dtypes)


def _record(result: Segmentation, segment: Segment) -> dict[str, object]:
    return segment_record(segment) | {
        "source": result.source,
        "start_s": segment.start_s,
        "end_s": segment.end_s,
        "confidence": segment.confidence,
    }


def _index_levels(table: "DataFrame") -> list["Series"]:
    """Return the index levels that are named or hold times, as columns."""
    levels = []
    for number in range(table.index.nlevels):
        level = table.index.get_level_values(number).to_series()
        if _is_temporal(level):
            levels.append(level.rename(_SECONDS))
        elif level.name is not None and level.name not in table.columns:
            levels.append(level)
    return levels


def _header(columns: "Index", index_names: Sequence[str]) -> Header:
    """Name the index levels and then the columns. Columns that only count from 0 have no names."""
    if not index_names and list(map(str, columns)) == list(map(str, range(len(columns)))):
        return read_header([], len(columns))
    # As in a CSV file, each level's name, such as DeepLabCut's "scorer", starts its row.
    rows = [
        [str(name or ""), *map(_header_cell, columns.get_level_values(number))]
        for number, name in enumerate(columns.names)
    ]
    header = read_header(rows, len(columns) + 1)
    names = list(header.names or rows[-1])
    for place, (top, *lower) in enumerate(zip(*rows, strict=True)):
        # A column such as ("time", "") is named at the top level alone.
        if lower and not any(lower):
            names[place] = top
    return header._replace(names=[*index_names, *names[1:]])


def _header_cell(name: Any) -> str:
    """pandas reads a blank cell of a header as "Unnamed: 3"."""
    text = str(name).strip()
    return "" if text.startswith("Unnamed: ") else text


def _with_time_named(names: Sequence[str], columns: Sequence["Series"]) -> list[str]:
    """Use dates or durations as the time in seconds, unless only another column is named so."""
    has_time = any(time_unit(name) is not None for name in names)
    renamed = list(names)
    for place, column in enumerate(columns):
        if _is_temporal(column):
            is_time = not has_time or time_unit(names[place]) is not None
            renamed[place] = _SECONDS if is_time else ""
    return renamed


def _grid(columns: Sequence["Series"]) -> Grid:
    rows = list(range(len(columns[0])))
    numbers = np.full((len(rows), len(columns)), np.nan)
    texts = {}
    for place, column in enumerate(columns):
        if _is_temporal(column):
            column = (column - column.min()).dt.total_seconds()
        if column.dtype.kind in "fiu":
            numbers[:, place] = column.to_numpy(float, na_value=np.nan)
        elif is_text_column(cells := _cells(column)):
            texts[place] = cells
        else:
            numbers[:, place] = [parse_cell(DATAFRAME, cells[row], row) for row in rows]
    if len(texts) == len(columns):
        raise FileError(DATAFRAME, "has no column of numbers")
    return Grid([], numbers, texts, rows)


def _cells(column: "Series") -> list[str]:
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if is_missing else str(cell).strip() for cell, is_missing in pairs]


def _is_temporal(column: "Series") -> bool:
    return column.dtype.kind in "mM"


@contextmanager
def _naming_rows() -> Iterator[None]:
    """Where a reader's error names a line, name the row by its position, from 0."""
    try:
        yield
    except FileError as error:
        if error.line is None:
            raise
        raise FileError(f"{DATAFRAME}, row {max(error.line, 0)}", error.cause) from None
