"""Run a command as one Hydra job or as a sweep, which ends with a comparison."""

from collections.abc import Mapping, Sequence
from math import isnan
from pathlib import Path

from kineseg.cli.invocation import Invocation
from kineseg.cli.terminal import show_scores
from kineseg.io.annotations.csv_table import write_records
from kineseg.io.atomic import together
from kineseg.runs.engine.ranks import is_first_process, show
from kineseg.runs.experiments.job import Task
from kineseg.runs.experiments.launch import launch
from kineseg.runs.experiments.scores import is_lower_better
from kineseg.runs.experiments.sweep import ConfigCheck, JobReport, is_sweep, sweep
from kineseg.runs.results.overwrite_guard import overwrite_guard


def run_jobs(invocation: Invocation, task: Task, check: ConfigCheck | None = None) -> int:
    """Run a command's task once, or for each job of its sweep, and return the worst status."""
    arguments = (invocation.loader, invocation.overrides, invocation.paths, task)
    if not is_sweep(invocation.loader, invocation.overrides):
        return launch(*arguments).status
    reports, folder = sweep(*arguments, check)
    if is_first_process():
        _compare(reports, folder / "comparison.csv")
    return max((report.outcome.status for report in reports), default=0)


def report_scores(
    title: str,
    first_column: str,
    rows: Sequence[tuple[str, Mapping[str, object]]],
    shown: Sequence[str],
    path: Path,
) -> Path:
    """Write a table of named rows with all their columns, and print those in `shown`.

    Returns:
        The file written: `path`, or another beside it if the user has edited that one.
    """
    if not is_first_process():
        return path
    records = [
        {first_column: name} | {key: _rounded(value) for key, value in row.items()}
        for name, row in rows
    ]
    with together() as pending:
        with overwrite_guard() as notes:
            write_records(path, records)
        # The guard's own files are in a subfolder.
        (written,) = (file for file in pending if file.parent == path.parent)
    columns = [first_column, *shown]
    show_scores(title, columns, [[record.get(key, "") for key in columns] for record in records])
    show(*notes)
    return written


def _compare(reports: Sequence[JobReport], path: Path) -> None:
    rows: list[tuple[str, Mapping[str, object]]] = []
    for report in reports:
        about = {"folder": report.folder} | ({"error": report.error} if report.error else {})
        for name, scores in (report.outcome.scores or {"": {}}).items():
            rows.append((f"{report.name} {name}".strip(), {**scores, **about}))
    shown = list(dict.fromkeys(column for report in reports for column in report.outcome.shown))
    shown.sort(key=lambda column: column == "seconds")
    written = report_scores("Comparison", "run", rows, shown, path)
    if failed := sum(bool(report.error) for report in reports):
        print(f"{failed} of {len(reports)} jobs failed.")
    _show_best([report for report in reports if len(report.outcome.scores) == 1])
    print(f"The comparison is {written.resolve()}")


def _show_best(reports: Sequence[JobReport]) -> None:
    """Name the best job, if all are judged by the same score."""
    objectives = {report.outcome.objective for report in reports}
    if len(objectives) != 1 or (column := objectives.pop()) is None:
        return
    scored = [(next(iter(r.outcome.scores.values()))[column], r) for r in reports]
    scored = [(value, report) for value, report in scored if not isnan(value)]
    if scored:
        value, best = (min if is_lower_better(column) else max)(scored, key=lambda pair: pair[0])
        print(f"The best {column} is {value:.3f}, by {best.name}, in {best.folder}")


def _rounded(value: object) -> object:
    return round(value, 3) if isinstance(value, float) else value
