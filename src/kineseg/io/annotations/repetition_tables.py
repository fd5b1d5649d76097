"""`repetitions.csv` and `sets.csv`: every repetition, and every set, of a run's recordings."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean, linear_regression
from typing import NamedTuple

from kineseg.errors import FileError
from kineseg.features.measure_names import measure_columns
from kineseg.io.annotations.csv_table import write_table
from kineseg.io.parsing.text import read_head
from kineseg.segmentation import Segment, Segmentation

REPETITIONS_NAME = "repetitions.csv"
SETS_NAME = "sets.csv"

_SPAN = ("start_frame", "end_frame", "start_s", "end_s")
#: By each table's name, the columns that come before its measures.
FIRST_COLUMNS = {
    REPETITIONS_NAME: ("file", "set", "label", "repetition", *_SPAN),
    SETS_NAME: ("file", "set", "label", "repetitions", *_SPAN),
}

# Any two values lie on a line.
_LEAST_FOR_TREND = 3


class RepetitionSet(NamedTuple):
    """The repetitions of one action. Sets are numbered from 1 within their recording's `file`."""

    file: str
    number: int
    label: str
    repetitions: Sequence[Segment]


def repetition_sets(file: str, result: Segmentation) -> list[RepetitionSet]:
    """Return the sets of the recording that the tables call `file`."""
    numbered = enumerate(result.repetition_sets, 1)
    return [RepetitionSet(file, number, *found) for number, found in numbered]


def write_repetitions_table(path: Path, sets: Sequence[RepetitionSet]) -> None:
    """Write a row for each repetition, with a blank for each measure that it lacks."""
    measures = _measures_of(sets)
    rows = [
        [
            file,
            set_number,
            label,
            number,
            *_span_cells(repetition, repetition),
            *(repetition.measures.get(name, "") for name in measures),
        ]
        for file, set_number, label, repetitions in sets
        for number, repetition in enumerate(repetitions, 1)
    ]
    write_table(path, [*FIRST_COLUMNS[REPETITIONS_NAME], *measures], rows)


def write_sets_table(path: Path, sets: Sequence[RepetitionSet]) -> None:
    """Write a row for each set: its count, and each measure's mean and slope per repetition."""
    measures = _measures_of(sets)
    columns = [f"{summary}_{name}" for name in measures for summary in ("mean", "trend")]
    rows = [
        [
            file,
            set_number,
            label,
            len(repetitions),
            *_span_cells(repetitions[0], repetitions[-1]),
            *(cell for name in measures for cell in _mean_and_trend(repetitions, name)),
        ]
        for file, set_number, label, repetitions in sets
    ]
    write_table(path, [*FIRST_COLUMNS[SETS_NAME], *columns], rows)


def is_repetition_table(path: Path) -> bool:
    """Whether a file is one of these tables, even after a spreadsheet has re-saved it.

    The name alone is not enough, since a recording may well be called `sets.csv`.
    """
    name = ".".join(path.name.lower().split(".")[-2:])
    if name not in FIRST_COLUMNS:
        return False
    try:
        header = read_head(path).partition("\n")[0]
    except FileError:
        return False
    columns = FIRST_COLUMNS[name]
    return tuple(re.findall(r"\w+", header)[: len(columns)]) == columns


def _measures_of(sets: Sequence[RepetitionSet]) -> list[str]:
    return measure_columns(repetition for found in sets for repetition in found.repetitions)


def _span_cells(first: Segment, last: Segment) -> list[float]:
    return [first.start_frame, last.end_frame, round(first.start_s, 3), round(last.end_s, 3)]


def _mean_and_trend(repetitions: Sequence[Segment], measure: str) -> Iterator[float | str]:
    """Yield the two cells for one measure, from the repetitions that have it."""
    numbers = [number for number, one in enumerate(repetitions) if measure in one.measures]
    values = [repetitions[number].measures[measure] for number in numbers]
    yield _significant(fmean(values)) if values else ""
    if len(values) < _LEAST_FOR_TREND:
        yield ""
    else:
        # With the first value subtracted, a constant measure has a slope of exactly 0.
        changes = [value - values[0] for value in values]
        yield _significant(linear_regression(numbers, changes).slope)


def _significant(value: float) -> float:
    return float(f"{value:.4g}")
