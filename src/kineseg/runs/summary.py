"""One table, and one index page, for all the recordings of a run."""

import os
from collections.abc import Sequence

from kineseg.errors import FileError
from kineseg.io.annotations.csv_table import read_table, write_records
from kineseg.runs.outputs import Outputs
from kineseg.runs.pipeline import Job
from kineseg.segmentation import Segmentation

_COLUMNS = ("file", "status", "seconds", "segments", "repetitions", "labels", "error")


def write_summaries(
    outputs: Outputs, jobs: Sequence[Job], failures: Sequence[FileError], same_labels: bool
) -> None:
    entries: list[tuple[str, str, Segmentation | str]] = [
        (
            job.recording.name,
            outputs.path(job.recording, ".html").relative_to(outputs.folder).as_posix(),
            job.outcome if isinstance(job.outcome, Segmentation) else str(job.outcome),
        )
        for job in jobs
    ]
    entries += [(os.fspath(failure.path), "", str(failure)) for failure in failures]
    table = outputs.folder / "summary.csv"
    try:
        if os.path.exists(table):
            read_table(table, _COLUMNS)
    except FileError:
        table = table.with_name("kineseg.summary.csv")  # The other is the user's own.
    write_records(table, ({"file": name} | _facts(own) for name, _, own in entries), _COLUMNS)
    if outputs.html:
        from kineseg.report.pages.overview import write_index

        write_index(outputs.folder / "index.html", entries, same_labels)


def _facts(outcome: Segmentation | str) -> dict[str, object]:
    if isinstance(outcome, str):
        return {"status": "failed", "error": outcome}
    return {
        "status": "ok",
        "seconds": round(outcome.frames / outcome.fps, 3),
        "segments": len(outcome),
        "repetitions": sum(len(own) for _, own in outcome.repetition_sets) or "",
        "labels": "; ".join(dict.fromkeys(segment.label for segment in outcome)),
    }
