"""`kineseg segment PATH...`, and the run that `view`, `export` and `demo` share with it."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from kineseg.checks import check_positive, check_whole
from kineseg.cli.invocation import Invocation
from kineseg.cli.jobs import run_jobs
from kineseg.cli.settings import output_folder, reading_settings
from kineseg.cli.terminal import progress, show_run, show_skipped_files
from kineseg.errors import FileError, KinesegError, list_some
from kineseg.io.atomic import NoRoomError, UnwritableFolderError, check_writable
from kineseg.io.discovery import FileFinder
from kineseg.runs.config.composing import plain
from kineseg.runs.config.overrides import key_of
from kineseg.runs.engine.batching import Budget, choose_device
from kineseg.runs.engine.building import build_segmenter, check_same_labels
from kineseg.runs.engine.engine import Engine
from kineseg.runs.engine.ranks import is_first_process, show, warn
from kineseg.runs.experiments.job import Outcome, Run
from kineseg.runs.results.folder_run import FolderRun
from kineseg.runs.results.outputs import Outputs
from kineseg.runs.results.overwrite_guard import overwrite_guard
from kineseg.runs.results.repetition_summary import remove_outdated_tables, write_repetition_tables
from kineseg.runs.results.saved import describe_sources, find_with_saved
from kineseg.runs.results.summary import count_results, write_summaries

# Below this many files, starting workers takes longer than they save.
_FILES_PER_WORKER = 16
_MOST_WORKERS = 8


def run(invocation: Invocation) -> int:
    """Segment files, once or for each job of a sweep, and return the exit status."""
    try:
        return run_jobs(invocation, _segment)
    except UnwritableFolderError as error:
        print(error, file=sys.stderr)
        return 1


def _segment(job: Run) -> Outcome:
    config = job.config
    if not job.paths:
        command = job.loader.command
        raise KinesegError(f"name a file or a folder: kineseg {command} PATH... [key=value ...]")
    keys = map(key_of, job.overrides)
    if config.get("trainer"):
        from kineseg.runs.engine.distributed import DEVICE_KEYS  # Lightning is slow to import.

        unused = [
            key
            for key in keys
            if key.startswith("trainer.") and key.split(".")[1] not in DEVICE_KEYS
        ]
        if unused:
            warn(f"Only training uses {list_some(unused)}.")
    return segment_files(job.paths, config, job.save)


def segment_files(
    paths: Sequence[str], config: DictConfig, on_start: Callable[[], None] = lambda: None
) -> Outcome:
    """Segment files and folders by a config like `segment`'s, and write and show the results.

    `on_start` is called once the settings are accepted and there is a recording to work on.
    """
    finder = FileFinder()
    if "result" in config:
        found, failures = find_with_saved(
            paths,
            config.result,
            output=output_folder(config),
            corrections=config.get("corrections", True),
            tier=config.get("tier"),
        )
        remarks = describe_sources(found, config.result)
    else:
        recordings, failures = finder.recordings(paths)
        found = [(recording, None) for recording in recordings]
        remarks = []
    run = _folder_run(config, len(found))
    folder = run.outputs.folder
    tables: list[Path] = []
    try:
        if found:
            check_writable(folder)
            on_start()
        jobs = run.run(found, iter if run.engine.trainer else partial(progress, total=len(found)))
        if not is_first_process():
            return Outcome()
        findings = run.finish() if jobs else []
        if jobs and (len(jobs) + len(failures) > 1 or any(map(os.path.isdir, paths))):
            same_labels = run.same_labels or run.segmenter.has_fixed_labels
            with overwrite_guard() as kept:
                write_summaries(run.outputs, jobs, failures, same_labels)
                tables = write_repetition_tables(folder, jobs)
            remarks += kept
        elif jobs:
            for table in remove_outdated_tables(folder, jobs[0]):
                print(f"Removed {table}, which is now out of date: run the folder to renew it.")
    except FileError as error:
        stopped = "; nothing more was written" if isinstance(error, NoRoomError) else ""
        warn(f"{error}{stopped}")
        return Outcome(status=1)

    errors = [*failures, *(job.error for job in jobs if job.error)]
    for failure in errors:
        print(failure, file=sys.stderr)
    show_skipped_files(finder.passed_over())
    show(*remarks)
    show_run(jobs, run.outputs, len(errors), tables)
    show(*findings)
    counts = count_results(jobs, len(errors))
    return Outcome(status=1 if errors else 0, scores={"": counts}, shown=list(counts))


def _folder_run(config: DictConfig, files: int) -> FolderRun:
    """Check a command's settings, and build its run."""
    reading = reading_settings(config)
    check_positive(batch_seconds=config.batch_seconds, batch_megabytes=config.batch_megabytes)
    choose_device(config.device)
    trainer = None
    if config.get("trainer"):
        # Lightning is slow to import.
        from kineseg.runs.engine.trainers import check_trainer, trainer_config

        check_trainer(config)
        trainer = trainer_config(config)
    budget = Budget(config.batch_seconds, config.batch_megabytes)
    engine = Engine(reading, config.device, budget, _worker_count(config.workers, files), trainer)
    segmenter = build_segmenter(config, reading)
    check_same_labels(config.same_labels, segmenter)
    settings = plain(config)
    wanted = {field.name: settings[field.name] for field in fields(Outputs)[1:]}
    outputs = Outputs(output_folder(config), **wanted)
    return FolderRun(engine, segmenter, outputs, config.same_labels, bool(config.overwrite))


def _worker_count(setting: Any, files: int) -> int:
    """Return how many processes read, and how many draw, for `workers=` a number or "auto"."""
    if setting == "auto":
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, files // _FILES_PER_WORKER, _MOST_WORKERS)
    check_whole(0, workers=setting)
    return int(setting)
