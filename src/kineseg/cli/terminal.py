"""What a run shows in the terminal."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.table import Column, Table

from kineseg.errors import list_notes, list_some
from kineseg.features.measure_names import headline_measures
from kineseg.runs.engine.ranks import show
from kineseg.runs.results.corrections import reference_of
from kineseg.runs.results.file_job import FileJob
from kineseg.runs.results.outputs import Outputs
from kineseg.runs.results.summary import least_certain_first, repetition_count
from kineseg.segmentation import REPETITION, Segment, Segmentation

Item = TypeVar("Item")

#: The most rows that a table in the terminal lists.
LISTED_ROWS = 30
_LISTED_CHARACTERS = 70


def progress(items: Iterable[Item], total: int) -> Iterable[Item]:
    """Pass on `total` items, with a progress bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        return items
    from rich.progress import track

    return track(items, "Working", total=total, console=Console(stderr=True), transient=True)


def show_run(
    jobs: Sequence[FileJob], outputs: Outputs, failures: int, tables: Sequence[Path] = ()
) -> None:
    """Show a run's results, notes and counts, and where its files are; nothing if all failed.

    Args:
        jobs: The finished jobs. One result gets a row per segment, and several get a row each,
            the least certain first.
        outputs: The run's folder, and which files it wrote.
        failures: The number of files and paths that failed.
        tables: The table of all repetitions and that of their sets, if the run wrote them.
    """
    ranked = least_certain_first(jobs)
    done = [(job, job.result) for job in ranked if job.result is not None]
    if not done:
        return
    _show_results(done)
    _show_notes(done)
    _show_next_to_label(done)
    counts = f"{len(done)} segmented"
    if skipped := sum(job.skipped for job in jobs):
        counts += f" ({skipped} unchanged since an earlier run)"
    if failures:
        counts += f", {failures} failed"
    print(f"{counts}. Results are in {outputs.folder.resolve()}")
    if tables:
        repetitions, sets = tables
        print(f"Every repetition is in {repetitions.name}, and each set's trends in {sets.name}.")
    elif len(done) == 1 and (table := _table_of_measures(*done[0], outputs)):
        print(f"All the measures of each repetition are in {table.name}.")
    if outputs.html:
        if len(jobs) == 1:
            page = outputs.path(jobs[0].recording, ".html")
        else:
            page = outputs.folder / "index.html"
        print(f"Open {page.resolve()} in a browser.")


def show_skipped_files(counts: Mapping[str, int]) -> None:
    """Say how many files of each suffix a folder held that were not recognised as recordings."""
    if total := sum(counts.values()):
        by_suffix = [f"{count} {suffix or 'with no suffix'}" for suffix, count in counts.items()]
        files = "1 file" if total == 1 else f"{total} files"
        print(f"Skipped {files}: {list_some(by_suffix)}. To see why: kineseg info FILE")


def show_rows(rows: Sequence[Mapping[str, str]]) -> None:
    """Print rows of cells by header, without the columns that are blank throughout.

    A header that starts with ">" aligns its column to the right.
    """
    headers = dict.fromkeys(header for row in rows for header in row)
    filled = [header for header in headers if any(row.get(header) for row in rows)]
    table = _table(*filled)
    for row in rows:
        table.add_row(*map(row.get, filled))
    _console().print(table)


def show_scores(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table whole, however narrow the terminal: a truncated number would mislead.

    Each of `rows` is a name and then its scores, in the order of `columns`.
    """
    table = _table(columns[0], *(f">{column}" for column in columns[1:]))
    table.padding = (0, 0)
    for row in rows:
        table.add_row(*(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row))
    print(title)
    _console(width=1000).print(table)


def _show_results(done: Sequence[tuple[FileJob, Segmentation]]) -> None:
    _, first_result = done[0]
    if len(done) == 1 and 0 < len(first_result) <= LISTED_ROWS:
        if all(segment.label == REPETITION and not segment.effort for segment in first_result):
            show_rows(_repetition_rows(first_result.segments))
        else:
            measures = headline_measures(first_result.segments)
            show_rows([_segment_row(segment, measures) for segment in first_result])
        return
    show_rows([_recording_row(job, result) for job, result in done[:LISTED_ROWS]])
    if len(done) > LISTED_ROWS:
        print(f"The other {len(done) - LISTED_ROWS} are in the summary table.")


def _table_of_measures(job: FileJob, result: Segmentation, outputs: Outputs) -> Path | None:
    """Return the table that this run, or one like it, wrote of a recording's repetitions."""
    if job.saved or not result.repetition_sets:
        return None
    is_nested = any(segment.children for segment in result)
    return outputs.path(job.recording, ".repetitions.csv" if is_nested else ".labels.csv")


def _show_notes(done: Sequence[tuple[FileJob, Segmentation]]) -> None:
    """Print each distinct note once, with the recordings that have it."""
    notes = list_notes((job.recording.stem.as_posix(), result.notes) for job, result in done)
    show(*notes[:LISTED_ROWS])
    if len(notes) > LISTED_ROWS:
        print(f"{len(notes) - LISTED_ROWS} more notes are in the .segments.json files.")


def _show_next_to_label(done: Sequence[tuple[FileJob, Segmentation]]) -> None:
    """Name the first of several takes that has a confidence, and if possible no labels yet."""
    rated = [(job, result) for job, result in done if result.confidence is not None]
    if len(rated) < 2:
        return
    unlabelled = ((job, result) for job, result in rated if not reference_of(job.recording))
    job, result = next(unlabelled, rated[0])
    among = "" if job is rated[0][0] else " of those without labels"
    print(
        f"Label {job.recording.name} next, and add it to the examples: it is the least certain"
        f"{among} ({result.confidence:.2f})."
    )


def _repetition_rows(repetitions: Sequence[Segment]) -> list[dict[str, str]]:
    """Number the repetitions and stack their headers' words, so that all fits 80 columns."""
    headers = {name: ">" + name.replace("_", "\n") for name in headline_measures(repetitions)}
    return [
        {
            ">#": str(number),
            ">Start\n(s)": f"{repetition.start_s:.2f}",
            ">End\n(s)": f"{repetition.end_s:.2f}",
            **{
                header: f"{repetition.measures[name]:g}" if name in repetition.measures else ""
                for name, header in headers.items()
            },
        }
        for number, repetition in enumerate(repetitions, 1)
    ]


def _segment_row(segment: Segment, measures: Sequence[str]) -> dict[str, str]:
    if segment.children or segment.effort:
        return {"Segment": segment.describe()}
    shown = {name: segment.measures[name] for name in measures if name in segment.measures}
    return {
        "Label": segment.label,
        ">Start (s)": f"{segment.start_s:.2f}",
        ">End (s)": f"{segment.end_s:.2f}",
        ">Frames": f"{segment.start_frame}-{segment.end_frame}",
        ">Confidence": "" if segment.confidence is None else f"{segment.confidence:.2f}",
        **{f">{key.replace('_', ' ')}": f"{value:g}" for key, value in shown.items()},
    }


def _recording_row(job: FileJob, result: Segmentation) -> dict[str, str]:
    names = [segment.label for segment in result]
    if set(names) == {REPETITION}:
        names = [REPETITION]
    separator = "; " if any(" " in name for name in names) else " "
    labels = separator.join(names)
    if len(labels) > _LISTED_CHARACTERS:
        labels = labels[:_LISTED_CHARACTERS] + " ..."
    return {
        "Recording": job.recording.stem.as_posix(),
        ">Confidence": "" if result.confidence is None else f"{result.confidence:.2f}",
        ">Seconds": f"{result.frames / result.fps:.1f}",
        ">Segments": str(len(result)),
        ">Repetitions": str(repetition_count(result) or ""),
        "Labels": labels,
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
