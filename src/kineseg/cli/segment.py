"""`kineseg segment PATH...`"""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from omegaconf import DictConfig

from kineseg.api import build_segmenter
from kineseg.batching import choose_device
from kineseg.checks import check_positive
from kineseg.cli.terminal import Summary, progress
from kineseg.config import compose, plain
from kineseg.errors import FileError, KinesegError
from kineseg.io import load
from kineseg.io.discovery import find_recordings
from kineseg.io.loading import reading_options
from kineseg.motion import Motion
from kineseg.pipeline import Pipeline


def run(paths: Sequence[str], overrides: Sequence[str]) -> int:
    if not paths:
        raise KinesegError("name a file or a folder: kineseg segment PATH... [key=value ...]")
    return segment_files(paths, compose("segment", overrides))


def segment_files(paths: Sequence[str | Path], config: DictConfig) -> int:
    pipeline = _pipeline(config)
    recordings, failures = find_recordings(paths)
    for failure in failures:
        print(failure, file=sys.stderr)
    summary = Summary()
    for recording, outcome in progress(pipeline.run(recordings), total=len(recordings)):
        if isinstance(outcome, FileError):
            failures.append(outcome)
            print(outcome, file=sys.stderr)
        else:
            summary.add(recording.stem.as_posix(), outcome)
    summary.show(pipeline.output, len(failures))
    return 1 if failures else 0


def output_folder(config: DictConfig) -> Path:
    if not config.output:
        raise KinesegError("output must name a folder")
    return Path(config.output).expanduser()


def reader(config: DictConfig) -> Callable[[Path], Motion]:
    """Return a function that loads a file as a command's config says, onto its device."""
    if config.fps is not None:
        check_positive(fps=config.fps)
    device, (reading, _) = choose_device(config.device), reading_options(plain(config))
    return lambda path: load(path, **reading).to(device)


def _pipeline(config: DictConfig) -> Pipeline:
    check_positive(batch_seconds=config.batch_seconds)
    if not isinstance(config.plot, bool):
        raise KinesegError(f"plot must be true or false, got {config.plot!r}")
    return Pipeline(
        read=reader(config),
        segmenter=build_segmenter(config).to(choose_device(config.device)),
        output=output_folder(config),
        plot=config.plot,
        batch_seconds=config.batch_seconds,
    )
