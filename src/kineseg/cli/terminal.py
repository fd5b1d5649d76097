"""What a run shows in the terminal."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Column, Table

from kineseg.segmentation import Segmentation

Item = TypeVar("Item")

_LISTED_SEGMENTS = 30


def progress(items: Iterable[Item], total: int) -> Iterable[Item]:
    console = Console(stderr=True)
    if not console.is_terminal:
        return items
    return track(items, "Segmenting", total=total, console=console, transient=True)


class Summary:
    """A row per recording or, for a single recording, a row per segment."""

    def __init__(self) -> None:
        self._recordings = _table("Recording", ">Seconds", ">Segments", "Labels")
        self._segments = _table("Label", ">Start (s)", ">End (s)", ">Frames", ">Confidence")
        self._notes: dict[str, list[str]] = {}

    def add(self, name: str, result: Segmentation) -> None:
        if not self._recordings.rows:
            for segment in result:
                self._segments.add_row(
                    segment.label,
                    f"{segment.start_s:.2f}",
                    f"{segment.end_s:.2f}",
                    f"{segment.start_frame}-{segment.end_frame}",
                    "" if segment.confidence is None else f"{segment.confidence:.2f}",
                )
        labels = " ".join(segment.label for segment in result.segments[:_LISTED_SEGMENTS])
        more = " ..." if len(result) > _LISTED_SEGMENTS else ""
        seconds = f"{result.frames / result.fps:.1f}"
        self._recordings.add_row(name, seconds, str(len(result)), labels + more)
        for note in result.notes:
            self._notes.setdefault(note, []).append(name)

    def show(self, output: Path, failures: int) -> None:
        if not (count := self._recordings.row_count):
            return
        detailed = count == 1 and self._segments.row_count <= _LISTED_SEGMENTS
        _console().print(self._segments if detailed else self._recordings)
        for note, names in self._notes.items():
            others = f" and {len(names) - 3} more" if len(names) > 3 else ""
            print(f"{', '.join(names[:3])}{others}: {note}")
        failed = f", {failures} failed" if failures else ""
        print(f"{count} segmented{failed}. Results are in {output.resolve()}")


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
