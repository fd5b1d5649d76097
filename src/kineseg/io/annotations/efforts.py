"""Effort tables: `efforts.csv` to train on; `effort.csv` and the measurements as results."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from kineseg.effort import FACTORS, Effort
from kineseg.errors import FileError, KinesegError
from kineseg.io.annotations.csv_table import read_table, write_records, write_table
from kineseg.io.annotations.labels import parse_frame
from kineseg.segmentation import Segment


@dataclass(frozen=True)
class EffortRow:
    """One labelled clip, from `line` of the table. An `end_frame` of None is the file's end."""

    line: int
    file: str
    performer: str
    start_frame: int
    end_frame: int | None
    effort: Effort


def read_efforts(path: str | PathLike[str]) -> list[EffortRow]:
    """Return the rows of an `efforts.csv`; a faulty one is a `FileError` that names its line."""
    path = Path(path)
    rows = []
    optional = ("performer", "start_frame", "end_frame")
    for line, cells in read_table(path, ("file", *FACTORS), optional):
        file, *words, performer, start, end = cells
        if not file:
            raise FileError(path, "names no file", line)
        try:
            effort = Effort.from_dict(dict(zip(FACTORS, map(str.lower, words), strict=True)))
        except KinesegError as error:
            raise FileError(path, str(error), line) from error
        first = parse_frame(path, start or "0", line)
        last = parse_frame(path, end, line) if end else None
        rows.append(EffortRow(line, file, performer, first, last, effort))
    if not rows:
        raise FileError(path, "has no rows below its header")
    return rows


def write_efforts(path: str | PathLike[str], clips: Iterable[tuple[str, Segment]]) -> None:
    """Write a row for each file name and segment."""
    classes = [(factor, word) for factor, words in FACTORS.items() for word in words]
    rows = []
    for file, segment in clips:
        effort = segment.effort or Effort()
        probabilities = [
            effort.probabilities.get(factor, {}).get(word, "") for factor, word in classes
        ]
        span = segment.start_frame, segment.end_frame, segment.label
        rows.append([file, *effort.words, *span, *probabilities])
    columns = ["file", *FACTORS, "start_frame", "end_frame", "label"]
    write_table(path, columns + [f"p_{factor}_{word}" for factor, word in classes], rows)


def write_measurements(path: str | PathLike[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Write Effort measurements to four significant digits, with blanks for missing values."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return float(f"{value:.4g}") if math.isfinite(value) else ""
        return value

    times = ("seconds", "start_s", "end_s")
    records = [{k: v if k in times else cell(v) for k, v in row.items()} for row in rows]
    write_records(path, records, ["file"])
