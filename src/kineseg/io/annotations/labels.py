"""`.labels.csv`: one labelled span per row."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from os import PathLike
from pathlib import Path

from kineseg.effort import FACTORS
from kineseg.errors import FileError
from kineseg.features.measure_names import measure_columns
from kineseg.io.annotations.csv_table import read_table, write_records
from kineseg.io.parsing.text import parse_number
from kineseg.segmentation import Segment, Segmentation

COLUMNS = ("start_frame", "end_frame", "label")
#: The first columns of a `<stem>.repetitions.csv`.
REPETITION_COLUMNS = ("action", "set", "repetition", "start_frame", "end_frame")


def write_labels(path: str | PathLike[str], segments: Iterable[Segment]) -> None:
    """Write a CSV table with a row per segment: `start_frame`, `end_frame` (excluded) and `label`.

    A column is added for the count of repetitions, each Effort factor and each measure, if any
    segment has it. A body's repetitions have a column for every measure, even a blank one.

    Args:
        path: The file, by convention `<stem>.labels.csv`. Missing folders are made.
        segments: A `Segmentation`, or any segments; rows keep their order.

    Raises:
        FileError: The file cannot be written.
    """
    segments = list(segments)
    write_records(path, map(segment_record, segments), _columns(COLUMNS, segments))


def write_repetitions(path: str | PathLike[str], result: Segmentation) -> None:
    """Write a row for each repetition of each action."""
    records = []
    for set_number, (action, repetitions) in enumerate(result.repetition_sets, 1):
        for number, repetition in enumerate(repetitions, 1):
            position = {"action": action, "set": set_number, "repetition": number}
            record = position | segment_record(repetition)
            del record["label"]
            records.append(record)
    every_repetition = [one for _, repetitions in result.repetition_sets for one in repetitions]
    write_records(path, records, _columns(REPETITION_COLUMNS, every_repetition))


def _columns(first: Sequence[str], segments: Sequence[Segment]) -> list[str]:
    """Return the columns whose order is fixed, whichever measures the first row happens to have."""
    if any(segment.children or segment.effort for segment in segments):
        return list(first)
    return [*first, *measure_columns(segments)]


def segment_record(segment: Segment) -> dict[str, object]:
    """Return a segment's cells by column, as in a label table."""
    record: dict[str, object] = {name: getattr(segment, name) for name in COLUMNS}
    if segment.children:
        record["repetitions"] = len(segment.children)
    if segment.effort:
        record |= zip(FACTORS, segment.effort.words, strict=True)
    return record | dict(segment.measures)


def read_labels(path: str | PathLike[str], frames: int | None = None) -> tuple[Segment, ...]:
    """Read a CSV table with the columns `start_frame`, `end_frame` and `label`; others are ignored.

    Frames count from 0, and the end is excluded. Rows may leave gaps, but may not overlap.

    Args:
        path: The table, delimited by commas, semicolons or tabs.
        frames: The length of the recording, to refuse a row that ends after it.

    Returns:
        The segments in time order.

    Raises:
        FileError: The table cannot be read, has no rows, or has a faulty one, whose line is named.
    """
    path = Path(path)
    rows = _read_rows(path, frames)
    if not rows:
        raise FileError(path, "has no rows below its header")
    _refuse_overlaps(path, rows)
    return tuple(segment for segment, _ in rows)


def read_labels_leniently(path: Path, frames: int) -> tuple[tuple[Segment, ...], tuple[str, ...]]:
    """Like `read_labels`, but allow a table with no rows, and rows that share one frame.

    Returns:
        The segments, in which a shared frame is the later row's; and a note on each such case.
    """
    rows = _read_rows(path, frames)
    if not rows:
        return (), ("The label table has no rows, which is read as a count of 0.",)
    notes: tuple[str, ...] = ()
    for index, ((earlier, line), (later, _)) in enumerate(pairwise(list(rows))):
        shares_last_frame = later.start_frame == earlier.end_frame - 1
        if shares_last_frame and earlier.start_frame < later.start_frame:
            rows[index] = replace(earlier, end_frame=later.start_frame), line
            notes = ("Labels overlap by one frame, which is given to the later one.",)
    _refuse_overlaps(path, rows)
    return tuple(segment for segment, _ in rows), notes


def _read_rows(path: Path, frames: int | None) -> list[tuple[Segment, int]]:
    """Return each row's segment and line number, in time order."""
    rows = []
    for line, (*edges, label) in read_table(path, COLUMNS):
        start, end = (parse_frame(path, edge, line) for edge in edges)
        if start >= end:
            raise FileError(path, f"ends at frame {end}, not after its start at {start}", line)
        if frames is not None and end > frames:
            raise FileError(
                path, f"ends at frame {end}, past the recording's end at {frames}", line
            )
        if not label:
            raise FileError(path, "has no label: name it, or remove the row", line)
        rows.append((Segment(start, end, label), line))
    return sorted(rows)


def _refuse_overlaps(path: Path, rows: Sequence[tuple[Segment, int]]) -> None:
    for (earlier, earlier_line), (later, line) in pairwise(rows):
        if later.start_frame < earlier.end_frame:
            cause = f"starts at frame {later.start_frame}, so overlaps line {earlier_line}"
            raise FileError(path, f"{cause}, which ends at {earlier.end_frame}", line)


def parse_frame(path: Path, word: str, line: int, meaning: str = "a frame number") -> int:
    """Read a whole number from 0 up in a cell; the other arguments are for the error."""
    frame = parse_number(path, word, line)
    # "1,000" and "1.000" may be one or a thousand.
    if frame < 0 or frame % 1 or word[-4:-3] in (",", "."):
        raise FileError(path, f"expected {meaning} in plain digits, found {word!r}", line)
    return int(frame)
