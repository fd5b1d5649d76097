"""OpenSim's motion and storage files: lines of settings, `endheader`, and then a table."""

import re

from kineseg.errors import FileError
from kineseg.io.formats.registry import reads
from kineseg.io.formats.table import grid_motion, with_all_columns_named
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.grid import read_grid
from kineseg.io.parsing.headers import read_header
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import Line, read_text
from kineseg.motion import Motion

_END = re.compile(r"\W*endheader\W*", re.IGNORECASE)
_DECLARED_ROWS = re.compile(r"^\W*(?:nRows|datarows)\W+(\d{1,18})", re.IGNORECASE | re.MULTILINE)
_DATA_TYPE = re.compile(r"^DataType=(\w+)", re.MULTILINE)
_COMPONENTS = {"Vec3": "xyz", "Quaternion": "wxyz"}


@reads(".mot", ".sto")
def read_opensim(reading: Reading) -> Motion:
    """Read coordinates, forces or orientations as channels, and a table of Vec3 as points."""
    path = reading.path
    lines = list(enumerate(read_text(path).split("\n"), 1))
    end = next((number for number, text in lines if _END.fullmatch(text)), None)
    if end is None:
        raise FileError(path, "is not a complete OpenSim table: it has no endheader line")
    settings = "\n".join(text for _, text in lines[:end])
    declared = int(match[1]) if (match := _DECLARED_ROWS.search(settings)) else 0
    check_limit(path, "frames", declared)

    table = [line for line in lines[end:] if line[1].strip()]
    data_type = match[1] if (match := _DATA_TYPE.search(settings)) else ""
    if data_type in _COMPONENTS and table:
        table = _with_a_column_per_component(table, _COMPONENTS[data_type])
    grid = read_grid(path, table)
    if declared and declared != len(grid.lines):
        reading.notes.append(
            f"The header declares {declared} rows, but there are {len(grid.lines)}."
        )
    header = with_all_columns_named(path, grid, read_header(grid.header, grid.numbers.shape[1]))
    if header.names and header.names[0].lower() == "time":
        header.names[0] = "time (s)"
    exporter = "table of Vec3" if data_type == "Vec3" else "OpenSim table"
    return grid_motion(reading, grid, header._replace(exporter=exporter))


def _with_a_column_per_component(table: list[Line], components: str) -> list[Line]:
    """Tabs separate the columns, and commas the components in a cell."""
    (first_number, labels), *rows = table
    time, *names = labels.strip().split("\t")
    columns = [time, *(f"{name}_{component}" for name in names for component in components)]
    split_rows = [(number, text.replace(",", "\t")) for number, text in rows]
    return [(first_number, "\t".join(columns)), *split_rows]
