"""Pair recordings with the results of an earlier run, or with label tables."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from kineseg.errors import FileError, KinesegError
from kineseg.io.annotations.labels import read_labels
from kineseg.io.annotations.results import ResultFile, read_result, read_result_file
from kineseg.io.discovery import LABELS_ENDING, RESULT_ENDING, FileFinder, Recording
from kineseg.motion import Motion
from kineseg.segmentation import Segmentation


@dataclass(frozen=True)
class Earlier:
    """A result file or a label table, with its `content` if that has been read already."""

    path: Path
    content: Segmentation | None = None

    def segmentation_of(self, motion: Motion) -> Segmentation:
        """Return the segments at the rate of `motion`; a `FileError` if they do not fit it."""
        if self.content is None and self.path.suffix.lower() != ".json":
            return Segmentation(
                segments=read_labels(self.path, motion.frames),
                fps=motion.fps,
                frames=motion.frames,
                source=motion.source,
                segmenter="labels",
            )
        result = read_result(self.path) if self.content is None else self.content
        last_frame = max([result.frames, *(segment.end_frame for segment in result)])
        if last_frame != motion.frames:
            cause = f"is for {result.frames} frames, and {motion.source} has {motion.frames}"
            raise FileError(self.path, f"{cause}: segment it again")
        return replace(result, fps=motion.fps)


def find_with_results(
    paths: Sequence[str], result: str | None
) -> tuple[list[tuple[Recording, Earlier | None]], list[FileError]]:
    """Find recordings, and the earlier results that go with them.

    Args:
        paths: Recordings and folders of them. A result may be among them, with or without its
            recording; so may a folder of nothing but results.
        result: A folder with a result or label table for each recording, or the file for a single
            one. It takes the place of any results among `paths`.

    Returns:
        Each recording with its earlier result, if it was given one; and the errors.
    """
    finder = FileFinder()
    result_paths, recording_paths = _split_off_results(paths, finder)
    given, _ = finder.recordings(recording_paths)
    by_recording: dict[Path, Earlier] = {}
    errors = []
    for path in result_paths:
        try:
            file = read_result_file(path)
            source = _recording_for(file, given)
            first = by_recording.setdefault(source.resolve(), Earlier(path, file.result))
            if first.path != path:
                raise FileError(path, f"is a second result for {source.name}: give only one")
            recording_paths.append(source)
        except FileError as error:
            errors.append(error)
    recordings, search_errors = finder.recordings(recording_paths)
    errors += search_errors

    if result is None:
        earlier = [by_recording.get(recording.path.resolve()) for recording in recordings]
    else:
        already_read = {known.path: known for known in by_recording.values()}
        named = _named_results(Path(result).expanduser(), recordings)
        earlier = [already_read.get(path, Earlier(path)) for path in named]
    return list(zip(recordings, earlier, strict=True)), errors


def _split_off_results(paths: Sequence[str], finder: FileFinder) -> tuple[list[Path], list[Path]]:
    """Return the result files that `paths` stand for, and the other paths."""
    results: list[Path] = []
    others: list[Path] = []
    for path in map(Path, paths):
        if os.path.isdir(path) and not finder.recordings([path])[0]:
            found = finder.files(path, RESULT_ENDING)
        else:
            found = [path] if path.name.lower().endswith(RESULT_ENDING) else []
        results += found
        if not found:
            others.append(path)
    return results, others


def _recording_for(file: ResultFile, given: Sequence[Recording]) -> Path:
    """Prefer a recording that the user gave, if just one has the name in the result."""
    named = [recording.path for recording in given if recording.path.name == file.result.source]
    return named[0] if len(named) == 1 else file.find_recording()


def _named_results(place: Path, recordings: Sequence[Recording]) -> list[Path]:
    """Return the file for each recording that `result=` names, whether or not it exists."""
    if os.path.isdir(place):
        return [_result_in(place, recording) for recording in recordings]
    if len(recordings) > 1:
        raise KinesegError(f"for several recordings, result must be a folder, and {place} is not")
    return [place] * len(recordings)


def _result_in(folder: Path, recording: Recording) -> Path:
    paths = [folder / f"{recording.stem}{ending}" for ending in (RESULT_ENDING, LABELS_ENDING)]
    return next(filter(os.path.exists, paths), paths[0])
