"""`.labels.csv`: one labelled span per row."""

from collections.abc import Iterable
from itertools import pairwise
from os import PathLike
from pathlib import Path

from kineseg.effort import FACTORS
from kineseg.errors import FileError
from kineseg.io.annotations.csv_table import read_table, write_records
from kineseg.io.parsing.text import parse_number
from kineseg.segmentation import Segment, Segmentation

COLUMNS = ("start_frame", "end_frame", "label")


def write_labels(path: str | PathLike[str], segments: Iterable[Segment]) -> None:
    """Write the three columns, and one more for each measure and Effort factor that there is."""
    write_records(path, map(segment_record, segments), COLUMNS)


def write_repetitions(path: str | PathLike[str], result: Segmentation) -> None:
    """Write a row for each repetition of each action."""
    records = [
        {"action": label, "set": place, "repetition": number} | segment_record(segment)
        for place, (label, own) in enumerate(result.repetition_sets, 1)
        for number, segment in enumerate(own, 1)
    ]
    write_records(path, [{k: v for k, v in record.items() if k != "label"} for record in records])


def segment_record(segment: Segment) -> dict[str, object]:
    record: dict[str, object] = {name: getattr(segment, name) for name in COLUMNS}
    if segment.children:
        record["repetitions"] = len(segment.children)
    if segment.effort:
        record |= zip(FACTORS, segment.effort.words, strict=True)
    return record | dict(segment.measures)


def read_labels(path: str | PathLike[str], frames: int | None = None) -> tuple[Segment, ...]:
    """Return the spans in time order. They may leave gaps, but not overlap or pass `frames`."""
    path, rows = Path(path), []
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
    if not rows:
        raise FileError(path, "has no rows below its header")
    rows.sort()
    for (earlier, earlier_line), (later, line) in pairwise(rows):
        if later.start_frame < earlier.end_frame:
            cause = f"starts at frame {later.start_frame}, so overlaps line {earlier_line}"
            raise FileError(path, f"{cause}, which ends at {earlier.end_frame}", line)
    return tuple(segment for segment, _ in rows)


def parse_frame(path: Path, word: str, line: int) -> int:
    frame = parse_number(path, word, line)
    # "1,000" and "1.000" may be one or a thousand.
    if frame < 0 or frame % 1 or word[-4:-3] in (",", "."):
        raise FileError(path, f"expected a frame number in plain digits, found {word!r}", line)
    return int(frame)
