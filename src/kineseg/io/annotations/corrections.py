"""Label tables that say of themselves that they are a person's corrections.

The mark is a column, so it survives a spreadsheet, and every reader of label tables passes it over.
`report/viewer/download.js` writes the same table.
"""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from kineseg.errors import FileError
from kineseg.io.annotations.csv_table import read_table, write_table
from kineseg.io.annotations.labels import COLUMNS, parse_frame, read_labels
from kineseg.segmentation import REPETITION, Segment

_MARK = "corrected"
_REPETITIONS = "repetition_frames"
# A spreadsheet would turn "3-12" into a date.
_TO = ".."


def write_corrections(path: str | PathLike[str], segments: Iterable[Segment]) -> None:
    """Write a marked label table. A segment's `children` are repetitions that a person placed."""
    rows = []
    for segment in segments:
        spans = (f"{child.start_frame}{_TO}{child.end_frame}" for child in segment.children)
        rows.append([segment.start_frame, segment.end_frame, segment.label, "yes", " ".join(spans)])
    write_table(path, [*COLUMNS, _MARK, _REPETITIONS], rows)


def is_marked(path: Path) -> bool:
    """Whether a file is a table of corrections, even one with a faulty row."""
    try:
        read_table(path, [_MARK])
    except FileError as error:
        # A missing file has no line, and a missing header is reported at the first.
        return error.line not in (None, 1)
    return True


def read_corrections(path: Path, frames: int | None = None) -> tuple[Segment, ...]:
    """Read any label table, with the repetitions that a person placed as `children`.

    Unlike other tables, a marked one may have no rows: every segment was removed.

    Raises:
        FileError: The table cannot be read, or has a faulty row, whose line is named.
    """
    rows = read_table(path, COLUMNS, [_REPETITIONS])
    if not rows and is_marked(path):
        return ()
    segments = read_labels(path, frames)
    placed = {
        parse_frame(path, start, line): _parse_repetitions(path, cell, line)
        for line, (start, _, _, cell) in rows
    }
    return tuple(with_repetitions(segment, placed[segment.start_frame]) for segment in segments)


def with_repetitions(segment: Segment, repetitions: Iterable[Segment]) -> Segment:
    """Give a segment those repetitions whose middles lie in it, cut at its edges."""
    children = []
    free_from = segment.start_frame
    for repetition in sorted(repetitions):
        middle = (repetition.start_frame + repetition.end_frame) // 2
        start = max(repetition.start_frame, free_from)
        end = min(repetition.end_frame, segment.end_frame)
        if segment.start_frame <= middle < segment.end_frame and start < end:
            children.append(Segment(start, end, REPETITION))
            free_from = end
    return replace(segment, children=tuple(children))


def _parse_repetitions(path: Path, cell: str, line: int) -> list[Segment]:
    repetitions = []
    for word in cell.split():
        start, _, end = word.partition(_TO)
        if not (start.isdecimal() and end.isdecimal() and int(start) < int(end)):
            cause = f"expected a repetition's frames, such as 30{_TO}75, found {word!r}"
            raise FileError(path, cause, line)
        repetitions.append(Segment(int(start), int(end), REPETITION))
    return repetitions
