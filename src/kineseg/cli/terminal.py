"""What a run shows in the terminal."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Column, Table

from kineseg.segmentation import Segment, Segmentation

Item = TypeVar("Item")

_LISTED_SEGMENTS, _LISTED_CHARACTERS = 30, 70


def progress(items: Iterable[Item], total: int) -> Iterable[Item]:
    console = Console(stderr=True)
    if not console.is_terminal:
        return items
    return track(items, "Working", total=total, console=console, transient=True)


class Summary:
    """A row per recording or, for a single recording, a row per segment."""

    def __init__(self) -> None:
        self._recordings = _table("Recording", ">Seconds", ">Segments", "Labels")
        self._segments: list[dict[str, str]] = []
        self._notes: dict[str, list[str]] = {}

    def add(self, name: str, result: Segmentation) -> None:
        if not self._recordings.rows:
            self._segments = [_describe(segment) for segment in result]
            if any(segment.children or segment.effort for segment in result):
                self._segments = [{"Segment": segment.describe()} for segment in result]
        names = [segment.label for segment in result]
        labels = ("; " if " " in "".join(names) else " ").join(names)
        more = " ..." if len(labels) > _LISTED_CHARACTERS else ""
        seconds = f"{result.frames / result.fps:.1f}"
        self._recordings.add_row(
            name, seconds, str(len(result)), labels[:_LISTED_CHARACTERS] + more
        )
        for note in result.notes:
            self._notes.setdefault(note, []).append(name)

    def show(self, output: Path, failures: int) -> None:
        if not (count := self._recordings.row_count):
            return
        if count == 1 and 0 < len(self._segments) <= _LISTED_SEGMENTS:
            show_rows(self._segments)
        else:
            _console().print(self._recordings)
        for note, names in self._notes.items():
            others = f" and {len(names) - 3} more" if len(names) > 3 else ""
            print(f"{', '.join(names[:3])}{others}: {note}")
        failed = f", {failures} failed" if failures else ""
        print(f"{count} segmented{failed}. Results are in {output.resolve()}")


def show_rows(rows: Sequence[Mapping[str, str]]) -> None:
    """Print rows of cells by header, without the columns that are blank throughout."""
    headers = [header for header in rows[0] if any(row.get(header) for row in rows)]
    table = _table(*headers)
    for row in rows:
        table.add_row(*(row.get(header) for header in headers))
    _console().print(table)


def _describe(segment: Segment) -> dict[str, str]:
    return {
        "Label": segment.label,
        ">Start (s)": f"{segment.start_s:.2f}",
        ">End (s)": f"{segment.end_s:.2f}",
        ">Frames": f"{segment.start_frame}-{segment.end_frame}",
        ">Confidence": "" if segment.confidence is None else f"{segment.confidence:.2f}",
        **{f">{key}": f"{value:g}" for key, value in segment.measures.items()},
    }


def _table(*headers: str) -> Table:
    """Make a table; a header that starts with ">" aligns its column to the right."""
    columns = (
        Column(name.lstrip(">"), justify="right" if name[0] == ">" else "left", overflow="fold")
        for name in headers
    )
    return Table(*columns, box=box.SIMPLE_HEAD)


def show_scores(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table whole, however narrow the terminal: a squeezed number is a wrong one."""
    table = _table(columns[0], *(f">{column}" for column in columns[1:]))
    table.padding = (0, 0)
    for row in rows:
        table.add_row(*(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row))
    print(title)
    _console(width=1000).print(table)


def _console(width: int | None = None) -> Console:
    # File names and labels are text, never markup.
    return Console(markup=False, emoji=False, highlight=False, width=width)
