"""Pair recordings with the results of an earlier run, or with label tables."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from kineseg.errors import FileError, KinesegError
from kineseg.io.annotations.labels import read_labels
from kineseg.io.annotations.results import read_result, recording_of
from kineseg.io.discovery import Recording, find_recordings, walk
from kineseg.motion import Motion
from kineseg.segmentation import Segmentation

_RESULT = ".segments.json"


def find_with_results(
    paths: Sequence[str], result: str | None
) -> tuple[list[tuple[Recording, Path | None]], list[FileError]]:
    """Return each recording with its earlier result, if it was given one, and the errors.

    A result may be among the `paths`, with or without its recording; so may a folder of nothing
    but results. `result` is a folder with one for each recording, or the file for a single one.
    """
    results, others, errors = [], [], []
    for path in map(Path, paths):
        if os.path.isdir(path) and not find_recordings([path])[0]:
            inside = list(walk(path, [], (_RESULT,)))
        else:
            inside = [path] if path.name.lower().endswith(_RESULT) else []
        results += inside
        others += [] if inside else [path]
    given = find_recordings(others)[0]
    earlier: dict[Path, Path] = {}
    for path in results:
        try:
            recording = _recording_for(path, given)
            if earlier.setdefault(recording.resolve(), path) != path:
                raise FileError(path, f"is a second result for {recording.name}: give only one")
            others.append(recording)
        except FileError as error:
            errors.append(error)
    recordings, more = find_recordings(others)
    if result is None:
        return [(r, earlier.get(r.path.resolve())) for r in recordings], errors + more
    place = Path(result).expanduser()
    if os.path.isdir(place):
        return [(r, _result_in(place, r)) for r in recordings], errors + more
    if len(recordings) > 1:
        raise KinesegError(f"for several recordings, result must be a folder, and {place} is not")
    return [(r, place) for r in recordings], errors + more


def read_earlier(path: Path, motion: Motion) -> Segmentation:
    """Read a result or a label table that must fit `motion`."""
    if path.suffix.lower() != ".json":
        return Segmentation(
            segments=read_labels(path, motion.frames),
            fps=motion.fps,
            frames=motion.frames,
            source=motion.source,
            segmenter="labels",
        )
    result = read_result(path)
    if max([result.frames, *(s.end_frame for s in result)]) != motion.frames:
        cause = f"is for {result.frames} frames, and {motion.source} has {motion.frames}"
        raise FileError(path, f"{cause}: segment it again")
    return replace(result, fps=motion.fps)


def _recording_for(result: Path, given: Sequence[Recording]) -> Path:
    source = read_result(result).source
    named = [recording.path for recording in given if recording.path.name == source]
    return named[0] if len(named) == 1 else recording_of(result)


def _result_in(folder: Path, recording: Recording) -> Path:
    paths = [folder / f"{recording.stem}{ending}" for ending in (_RESULT, ".labels.csv")]
    return next(filter(os.path.exists, paths), paths[0])
