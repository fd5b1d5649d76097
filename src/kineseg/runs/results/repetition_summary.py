"""The tables of all of a run's repetitions and sets: where they go, and when they are removed."""

import os
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from kineseg.errors import FileError
from kineseg.io.annotations.csv_table import has_header, read_table
from kineseg.io.annotations.repetition_tables import (
    FIRST_COLUMNS,
    REPETITIONS_NAME,
    SETS_NAME,
    repetition_sets,
    write_repetitions_table,
    write_sets_table,
)
from kineseg.io.atomic import together
from kineseg.runs.results.file_job import FileJob
from kineseg.runs.results.overwrite_guard import is_edited


def write_repetition_tables(folder: Path, jobs: Sequence[FileJob]) -> list[Path]:
    """Write `repetitions.csv` and `sets.csv` in place of an earlier run's.

    Args:
        folder: The run's output folder. A user's own file of either name is left alone.
        jobs: The finished jobs, those that were skipped as unchanged included.

    Returns:
        The two paths; none if no recording has repetitions, and then no earlier table is left.
    """
    sets = [
        found
        for job in jobs
        if job.result is not None
        for found in repetition_sets(job.recording.name, job.result)
    ]
    written = [_path_for(folder, name) for name in (REPETITIONS_NAME, SETS_NAME)] if sets else []
    if written:
        with together():
            write_repetitions_table(written[0], sets)
            write_sets_table(written[1], sets)
    _remove([table for table in _earlier_tables(folder) if table not in written])
    return written


def remove_outdated_tables(folder: Path, job: FileJob) -> list[Path]:
    """Remove and return the tables that list a recording which was segmented again by itself."""
    if job.skipped or job.fingerprint is None or job.result is None:
        return []
    outdated = []
    for table in _earlier_tables(folder):
        with suppress(FileError):
            if any(file == job.recording.name for _, (file,) in read_table(table, ["file"])):
                outdated.append(table)
    _remove(outdated)
    return outdated


def _path_for(folder: Path, name: str) -> Path:
    """Return the first name for a table that no file of the user's has."""
    prefixes = chain(["", "kineseg."], (f"kineseg-{number}." for number in count(2)))
    paths = (folder / f"{prefix}{name}" for prefix in prefixes)
    return next(p for p in paths if not os.path.lexists(p) or _is_ours(p, FIRST_COLUMNS[name]))


def _earlier_tables(folder: Path) -> list[Path]:
    return [
        path
        for name, columns in FIRST_COLUMNS.items()
        for pattern in (name, f"kineseg.{name}", f"kineseg-[0-9].{name}")
        for path in folder.glob(pattern)
        if _is_ours(path, columns)
    ]


def _is_ours(table: Path, columns: Sequence[str]) -> bool:
    return has_header(table, columns) and not is_edited(table)


def _remove(tables: Sequence[Path]) -> None:
    for table in tables:
        try:
            table.unlink(missing_ok=True)
        except OSError as error:
            cause = f"is out of date, and cannot be removed: {error.strerror}"
            raise FileError(table, cause) from error
