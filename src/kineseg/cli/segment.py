"""`kineseg segment PATH...`, and the run that `view`, `export` and `demo` share with it."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from kineseg import __version__
from kineseg.checks import check_positive, check_whole
from kineseg.cli.invocation import Invocation
from kineseg.cli.jobs import run_jobs
from kineseg.cli.settings import output_folder, reading_settings
from kineseg.cli.terminal import progress, show_kinds, show_passed_over, show_run
from kineseg.data.examples import example_files
from kineseg.errors import FileError, KinesegError, list_some
from kineseg.io.atomic import NoRoomError, UnwritableFolderError, check_writable
from kineseg.io.discovery import FileFinder
from kineseg.runs.config.composing import plain
from kineseg.runs.config.overrides import key_of
from kineseg.runs.engine.batching import choose_device
from kineseg.runs.engine.building import build_segmenter
from kineseg.runs.engine.ranks import is_first_process, is_shared, warn
from kineseg.runs.experiments.job import Outcome, Run
from kineseg.runs.results.discovering import discover_kinds
from kineseg.runs.results.drawing import PictureRenderer
from kineseg.runs.results.fingerprints import digest_files, fingerprint
from kineseg.runs.results.folder_run import Budget, Job, Pipeline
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
    """Segment files and folders, and write and show the results.

    Args:
        paths: The files and folders.
        config: That of `segment`, or one that extends it.
        on_start: Called once the settings are accepted and there is a recording to work on.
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
        jobs = [Job(*pair) for pair in found]
    else:
        recordings, failures = finder.recordings(paths)
        remarks = []
        jobs = [Job(recording) for recording in recordings]
    pipeline = _pipeline(config, len(jobs))
    tables: list[Path] = []
    kind_files: list[Path] = []
    try:
        if jobs:
            check_writable(pipeline.outputs.folder)
            on_start()
            device = choose_device(config.device, pipeline.segmenter)
            pipeline, kind_files = discover_kinds(pipeline, jobs, device)
        with closing(pipeline.renderer):
            finished = _run(pipeline, jobs, config)
        if finished is None:
            return Outcome()
        if jobs and (len(jobs) + len(failures) > 1 or any(map(os.path.isdir, paths))):
            same_labels = config.same_labels or pipeline.segmenter.has_fixed_labels
            with overwrite_guard() as kept:
                write_summaries(pipeline.outputs, finished, failures, same_labels)
                tables = write_repetition_tables(pipeline.outputs.folder, finished)
            remarks += kept
        elif jobs:
            for table in remove_outdated_tables(pipeline.outputs.folder, finished[0]):
                print(f"Removed {table}, which is now out of date: run the folder to renew it.")
    except FileError as error:
        stopped = "; nothing more was written" if isinstance(error, NoRoomError) else ""
        print(f"{error}{stopped}", file=sys.stderr)
        return Outcome(status=1)
    failures += [job.outcome for job in finished if isinstance(job.outcome, FileError)]
    for failure in failures:
        print(failure, file=sys.stderr)
    show_passed_over(finder.passed_over())
    for remark in remarks:
        print(remark)
    show_run(finished, pipeline.outputs, len(failures), tables)
    if kind_files:
        show_kinds(*kind_files)
    counts = count_results(finished, len(failures))
    return Outcome(status=1 if failures else 0, scores={"": counts}, shown=list(counts))


def _run(pipeline: Pipeline, jobs: list[Job], config: DictConfig) -> list[Job] | None:
    """Return the finished jobs in their first order; None in all but the first process."""
    outputs = pipeline.outputs
    if config.same_labels:
        # Pictures and clips must wait for the final labels.
        pipeline = replace(pipeline, outputs=Outputs(outputs.folder), keep_evidence=outputs.html)
    # File size stands in for length, so that neighbours make tight batches and shares are even.
    by_size = sorted(jobs, key=lambda job: -_size(job.recording.path))
    done: Iterable[Job]
    if config.get("trainer"):
        try:
            done = _share_out(pipeline, by_size, config)
        except FileError:
            if is_first_process():
                raise
        if not is_first_process():
            return None
    else:
        device = choose_device(config.device, pipeline.segmenter)
        pipeline.segmenter.to(device)
        batches = (pipeline.process(batch, device) for batch in pipeline.batches(by_size))
        done = progress((job for batch in batches for job in batch), total=len(jobs))
    by_stem = {job.recording.stem: job for job in done}
    finished = [by_stem[job.recording.stem] for job in jobs]
    return list(pipeline.share_labels(finished, outputs)) if config.same_labels else finished


def _share_out(pipeline: Pipeline, jobs: list[Job], config: DictConfig) -> list[Job]:
    """Run the jobs in the processes of `config.trainer`."""
    from kineseg.runs.engine.distributed import distribute  # Lightning is slow to import.
    from kineseg.runs.engine.trainers import trainer_config

    def process(batch: list[Job], device: Any) -> list[Job]:
        pipeline.segmenter.to(device)
        return pipeline.process(batch, device)

    trainer = trainer_config(config)
    finished: list[Job] = []
    if is_shared(trainer):
        # Find what is finished first, so that each process gets an even share of the rest.
        finished = distribute(trainer, jobs, list, lambda job, _: pipeline.if_finished(job))
    finished_stems = {job.recording.stem for job in finished}
    waiting = [job for job in jobs if job.recording.stem not in finished_stems]
    return finished + distribute(trainer, waiting, pipeline.batches, process)


def _pipeline(config: DictConfig, files: int) -> Pipeline:
    settings = plain(config)
    reading = reading_settings(config)
    check_positive(batch_seconds=config.batch_seconds, batch_megabytes=config.batch_megabytes)
    choose_device(config.device)
    if config.get("trainer"):
        from kineseg.runs.engine.trainers import check_trainer  # Lightning is slow to import.

        check_trainer(config)
    workers = _worker_count(config.workers, files)
    output_options = {field.name: settings[field.name] for field in fields(Outputs)[1:]}
    segmenter = build_segmenter(config, reading)
    if config.same_labels and segmenter.has_fixed_labels:
        raise KinesegError(f"{segmenter.name}'s labels hold across recordings without same_labels")
    fingerprinted = [
        __version__,
        config.segmenter._target_,
        segmenter.name,
        segmenter.settings,
        reading,
        output_options,
        config.same_labels,
    ]
    digests = digest_files(_named_files(reading, segmenter.settings))
    return Pipeline(
        reading=reading,
        segmenter=segmenter,
        outputs=Outputs(output_folder(config), **output_options),
        settings=fingerprint(json.dumps(fingerprinted, default=str), digests),
        budget=Budget(config.batch_seconds, config.batch_megabytes),
        workers=workers,
        overwrite=bool(config.overwrite),
        renderer=PictureRenderer(workers),
    )


def _named_files(reading: Mapping[str, Any], settings: Mapping[str, Any]) -> list[Path]:
    """Return the files and folders, other than the recordings, that the results depend on."""
    skeleton, checkpoint = (
        [Path(name).expanduser()] if name else []
        for name in (reading["skeleton"], settings.get("checkpoint"))
    )
    return [*skeleton, *example_files(settings.get("templates") or None), *checkpoint]


def _worker_count(setting: Any, files: int) -> int:
    """Return how many processes read, and how many draw, for `workers=` a number or "auto"."""
    if setting == "auto":
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, files // _FILES_PER_WORKER, _MOST_WORKERS)
    check_whole(0, workers=setting)
    return int(setting)


def _size(path: Path) -> int:
    return os.path.getsize(path) if os.path.isfile(path) else 0
