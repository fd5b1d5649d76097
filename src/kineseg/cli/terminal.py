"""What a run shows in the terminal."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.table import Column, Table

from kineseg.errors import list_some
from kineseg.runs.outputs import Outputs
from kineseg.runs.pipeline import Job
from kineseg.segmentation import Segment, Segmentation

Item = TypeVar("Item")

LISTED_ROWS = 30
_LISTED_CHARACTERS = 70


def progress(items: Iterable[Item], total: int) -> Iterable[Item]:
    if not sys.stderr.isatty():
        return items
    from rich.progress import track

    return track(items, "Working", total=total, console=Console(stderr=True), transient=True)


def show_run(jobs: Sequence[Job], outputs: Outputs, failures: int) -> None:
    """Show a row per recording or, for a single recording, a row per segment."""
    done = [(job, job.outcome) for job in jobs if isinstance(job.outcome, Segmentation)]
    if not done:
        return
    if len(done) == 1 and 0 < len(done[0][1]) <= LISTED_ROWS:
        show_rows([_segment_row(segment) for segment in done[0][1]])
    else:
        show_rows([_recording_row(job, result) for job, result in done[:LISTED_ROWS]])
        if len(done) > LISTED_ROWS:
            print(f"The other {len(done) - LISTED_ROWS} are in the summary table.")
    notes: dict[str, list[str]] = {}
    for job, result in done:
        for note in result.notes:
            notes.setdefault(note, []).append(job.recording.stem.as_posix())
    for note, names in list(notes.items())[:LISTED_ROWS]:
        print(f"{list_some(names, 3)}: {note}")
    skipped = sum(job.skipped for job in jobs)
    counts = f"{len(done)} segmented" + f" ({skipped} unchanged since an earlier run)" * bool(
        skipped
    )
    counts += f", {failures} failed" * bool(failures)
    print(f"{counts}. Results are in {outputs.folder.resolve()}")
    if outputs.html:
        page = (
            outputs.path(jobs[0].recording, ".html")
            if len(jobs) == 1
            else outputs.folder / "index.html"
        )
        print(f"Open {page.resolve()} in a browser.")


def show_rows(rows: Sequence[Mapping[str, str]]) -> None:
    """Print rows of cells by header, without the columns that are blank throughout."""
    headers = dict.fromkeys(header for row in rows for header in row)
    filled = [header for header in headers if any(row.get(header) for row in rows)]
    table = _table(*filled)
    for row in rows:
        table.add_row(*map(row.get, filled))
    _console().print(table)


def show_scores(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table whole, however narrow the terminal: a squeezed number is a wrong one."""
    table = _table(columns[0], *(f">{column}" for column in columns[1:]))
    table.padding = (0, 0)
    for row in rows:
        table.add_row(*(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row))
    print(title)
    _console(width=1000).print(table)


def _segment_row(segment: Segment) -> dict[str, str]:
    if segment.children or segment.effort:
        return {"Segment": segment.describe()}
    return {
        "Label": segment.label,
        ">Start (s)": f"{segment.start_s:.2f}",
        ">End (s)": f"{segment.end_s:.2f}",
        ">Frames": f"{segment.start_frame}-{segment.end_frame}",
        ">Confidence": "" if segment.confidence is None else f"{segment.confidence:.2f}",
        **{f">{key.replace('_', ' ')}": f"{value:g}" for key, value in segment.measures.items()},
    }


def _recording_row(job: Job, result: Segmentation) -> dict[str, str]:
    names = [segment.label for segment in result]
    labels = ("; " if " " in "".join(names) else " ").join(names)
    return {
        "Recording": job.recording.stem.as_posix(),
        ">Seconds": f"{result.frames / result.fps:.1f}",
        ">Segments": str(len(result)),
        "Labels": labels[:_LISTED_CHARACTERS] + " ..." * (len(labels) > _LISTED_CHARACTERS),
    }


def _table(*headers: str) -> Table:
    """Make a table; a header that starts with ">" aligns its column to the right."""
    columns = (
        Column(name.lstrip(">"), justify="right" if name[0] == ">" else "left", overflow="fold")
        for name in headers
    )
    return Table(*columns, box=box.SIMPLE_HEAD)


def _console(width: int | None = None) -> Console:
    # File names and labels are text, never markup.
    return Console(markup=False, emoji=False, highlight=False, width=width)
