"""One table, and one index page, for all the recordings of a run."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

from kineseg.errors import FileError
from kineseg.io.annotations.csv_table import read_table, write_records
from kineseg.runs.results.file_job import FileJob
from kineseg.runs.results.outputs import Outputs
from kineseg.segmentation import Segmentation

_COLUMNS = ("file", "status", "seconds", "segments", "repetitions", "labels", "error")


def write_summaries(
    outputs: Outputs, jobs: Sequence[FileJob], failures: Sequence[FileError], same_labels: bool
) -> None:
    """Write `summary.csv`, and `index.html` if the run writes pages.

    Args:
        outputs: The run's folder, and which files it writes.
        jobs: The finished jobs, a row for each, in the order of `least_certain_first`.
        failures: Errors of the paths that gave no job; their rows come last.
        same_labels: Whether a label means the same action in all the recordings.
    """
    entries = [_entry(job, outputs) for job in least_certain_first(jobs)]
    entries += [(os.fspath(failure.path), "", str(failure)) for failure in failures]
    records = [{"file": name} | _summary_cells(outcome) for name, _, outcome in entries]
    columns = list(_COLUMNS)
    if any("confidence" in record for record in records):
        columns.insert(columns.index("seconds"), "confidence")
    write_records(_table_path(outputs.folder), records, columns)
    if outputs.html:
        from kineseg.report.pages.overview import write_index

        write_index(outputs.folder / "index.html", entries, same_labels)


def count_results(jobs: Sequence[FileJob], failures: int) -> dict[str, float]:
    """Return a run's totals, and its mean confidence if it has any, to compare it with others."""
    results = [job.result for job in jobs if job.result is not None]
    counts: dict[str, float] = {
        "recordings": len(results),
        "failed": failures,
        "segments": sum(map(len, results)),
        "repetitions": sum(map(repetition_count, results)),
    }
    if confidences := [r.confidence for r in results if r.confidence is not None]:
        counts["confidence"] = sum(confidences) / len(confidences)
    return counts


def least_certain_first(jobs: Sequence[FileJob]) -> list[FileJob]:
    """Sort jobs by their results' confidence. Those with none come last, and keep their order."""

    def confidence(job: FileJob) -> float:
        if job.result is not None and job.result.confidence is not None:
            return job.result.confidence
        return math.inf

    return sorted(jobs, key=confidence)


def _entry(job: FileJob, outputs: Outputs) -> tuple[str, str, Segmentation | str]:
    """Return a recording's name, the link to its page, and its result or error message."""
    page = outputs.path(job.recording, ".html")
    link = page.relative_to(outputs.folder).as_posix()
    outcome = str(job.error) if job.result is None else job.result
    return job.recording.name, link, outcome


def _table_path(folder: Path) -> Path:
    """Return where the summary goes, which is not over a user's own `summary.csv`."""
    table = folder / "summary.csv"
    try:
        if os.path.exists(table):
            read_table(table, _COLUMNS)
    except FileError:
        return table.with_name("kineseg.summary.csv")
    return table


def _summary_cells(outcome: Segmentation | str) -> dict[str, object]:
    if isinstance(outcome, str):
        return {"status": "failed", "error": outcome}
    cells: dict[str, object] = {
        "status": "ok",
        "seconds": round(outcome.frames / outcome.fps, 3),
        "segments": len(outcome),
        "repetitions": repetition_count(outcome) or "",
        "labels": "; ".join(dict.fromkeys(segment.label for segment in outcome)),
    }
    if outcome.confidence is not None:
        cells["confidence"] = outcome.confidence
    return cells


def repetition_count(result: Segmentation) -> int:
    """Count the repetitions in all of a result's sets."""
    return sum(len(repetitions) for _, repetitions in result.repetition_sets)
