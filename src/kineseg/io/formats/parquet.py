"""Parquet tables, wide or long."""

import ast
from typing import Any

import numpy as np

from kineseg.errors import FileError
from kineseg.io.formats.registry import reads
from kineseg.io.formats.table import grid_motion, levels_header
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.columns import time_unit
from kineseg.io.parsing.extras import reporting_damage, require
from kineseg.io.parsing.grid import Grid
from kineseg.io.parsing.limits import check_limit
from kineseg.motion import Motion

_TICKS_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


@reads(".parquet")
def read_parquet(reading: Reading) -> Motion:
    """Read the columns of numbers, text and times as the same table in a text file would be."""
    path = reading.path
    require(path, "parquet", "pyarrow")
    import pyarrow.parquet

    with reporting_damage(path, "a Parquet table"), path.open("rb") as raw:
        file = pyarrow.parquet.ParquetFile(raw)
        metadata = file.metadata
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        check_limit(path, "bytes", sum(group.total_byte_size for group in groups))
        check_limit(path, "columns", metadata.num_columns)
        check_limit(path, "values", metadata.num_rows * metadata.num_columns)
        if nested := [field.name for field in file.schema_arrow if field.type.num_fields]:
            cause = f"has lists or records in its column {nested[0]!r}"
            raise FileError(path, f"{cause}: save it with a column for each number")
        names, grid = _grid(file.read(use_threads=False))
        levels = [ast.literal_eval(name) if name.startswith("('") else (name,) for name in names]
    if not grid.numbers.size:
        raise FileError(path, "holds no valid samples")
    try:
        return grid_motion(reading, grid, levels_header(levels, "Parquet table"))
    except FileError as error:
        if error.line is None:
            raise
        raise FileError(path, f"row {error.line}: {error.cause}") from None


def _grid(table: Any) -> tuple[list[str], Grid]:
    """Return an Arrow table's column names and cells, with its first times in seconds."""
    import pyarrow
    from pyarrow import types

    # pandas stores an index that has no name under this one.
    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    numbers = np.full((table.num_rows, len(names)), np.nan)
    texts = {}
    for place, column in enumerate(table.columns):
        kind = column.type
        if types.is_timestamp(kind) or types.is_duration(kind):
            ticks = column.cast(pyarrow.int64()).to_numpy()
            numbers[:, place] = (ticks - np.fmin.reduce(ticks)) / _TICKS_PER_SECOND[kind.unit]
            has_time = any(time_unit(name) for name in names)
            names[place] = "" if has_time else "time (s)"
        elif types.is_floating(kind) or types.is_integer(kind) or types.is_decimal(kind):
            numbers[:, place] = column.cast(pyarrow.float64(), safe=False).to_numpy()
        else:
            texts[place] = ["" if cell is None else str(cell) for cell in column.to_pylist()]
    return names, Grid([], numbers, texts, list(range(table.num_rows)))
