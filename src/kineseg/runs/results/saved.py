"""Pair recordings with their corrections, the results of an earlier run, or other labels."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from kineseg.body.timing import as_result
from kineseg.checks import check_boolean
from kineseg.errors import FileError, KinesegError, list_notes
from kineseg.io.annotations.corrections import read_corrections
from kineseg.io.annotations.eaf_reading import read_eaf
from kineseg.io.annotations.results import ResultFile, read_result, read_result_file
from kineseg.io.discovery import LABELS_ENDING, RESULT_ENDING, FileFinder, Recording
from kineseg.motion import Motion
from kineseg.runs.results.corrections import find_corrections, reference_of
from kineseg.segmentation import PLACED_REPETITIONS, Segment, Segmentation

#: What a result names as its segmenter if its cuts are a person's corrections, or other labels.
CORRECTED = "corrected"
LABELS = "labels"

#: Each recording, with any saved result to use in place of segmenting it.
Found = list[tuple[Recording, "SavedResult | None"]]


@dataclass(frozen=True)
class SavedResult:
    """A result file, a label table or an ELAN file.

    Attributes:
        path: The file.
        content: Its segments, if they have been read already.
        tier: The tier to read, if it is an ELAN file.
        is_correction: Whether it was chosen because it holds a person's corrections.
        unused: The recording's other corrections, which are not used.
    """

    path: Path
    content: Segmentation | None = None
    tier: str | None = None
    is_correction: bool = False
    unused: tuple[Path, ...] = ()

    @property
    def is_label_file(self) -> bool:
        """Whether it is labels, which lack the measures and Effort of a whole result."""
        return self.path.suffix.lower() != ".json"

    def read_for(self, motion: Motion) -> Segmentation:
        """Return the segments at the rate of `motion`; a `FileError` if they do not fit it."""
        if self.content is None and self.is_label_file:
            if self.path.suffix.lower() == ".eaf":
                segments = read_eaf(self.path, motion, self.tier)
            else:
                segments = read_corrections(self.path, motion.frames)
            return given_cuts(motion, segments, CORRECTED if self.is_correction else LABELS)
        result = read_result(self.path) if self.content is None else self.content
        last_frame = max([result.frames, *(segment.end_frame for segment in result)])
        if last_frame != motion.frames:
            cause = f"is for {result.frames} frames, and {motion.source} has {motion.frames}"
            raise FileError(self.path, f"{cause}: segment it again")
        return replace(result, fps=motion.fps)


def given_cuts(motion: Motion, segments: Sequence[Segment], origin: str) -> Segmentation:
    """Wrap a person's segments as a result, which lists those whose repetitions they placed."""
    placed = [segment.start_frame for segment in segments if segment.children]
    details = {PLACED_REPETITIONS: placed} if placed else {}
    return replace(as_result(motion, segments, origin), details=details)


def find_with_saved(
    paths: Sequence[str],
    result: str | None,
    *,
    output: Path | None = None,
    corrections: bool = True,
    tier: str | None = None,
) -> tuple[Found, list[FileError]]:
    """Find recordings, and the corrections or earlier results that go with them.

    Args:
        paths: Recordings and folders of them. A result may be among them, with or without its
            recording; so may a folder of nothing but results.
        result: A folder with results or labels for some of the recordings, or the file for a single
            one. It takes the place of any results among `paths`.
        output: The run's output folder, where a person may have changed an earlier run's labels.
        corrections: Whether a recording's newest corrections take the place of segmenting and of
            an earlier result. Labels or a single file that `result` names are always used.
        tier: The tier to read from ELAN files.

    Returns:
        Each recording, with any saved result to use in place of segmenting it; and the errors.
    """
    check_boolean(corrections=corrections)
    finder = FileFinder()
    result_paths, recording_paths = _split_off_results(paths, finder)
    given, _ = finder.recordings(recording_paths)
    by_recording: dict[Path, SavedResult] = {}
    errors = []
    for path in result_paths:
        try:
            file = read_result_file(path)
            source = _recording_for(file, given)
            first = by_recording.setdefault(source.resolve(), SavedResult(path, file.result))
            if first.path != path:
                raise FileError(path, f"is a second result for {source.name}: give only one")
            recording_paths.append(source)
        except FileError as error:
            errors.append(error)
    recordings, search_errors = finder.recordings(recording_paths)
    errors += search_errors

    if result is None:
        saved = [by_recording.get(recording.path.resolve()) for recording in recordings]
    else:
        already_read = {known.path: known for known in by_recording.values()}
        named = _named_results(Path(result).expanduser(), recordings)
        saved = [already_read.get(path, SavedResult(path)) if path else None for path in named]
    is_one_file = result is not None and not os.path.isdir(Path(result).expanduser())
    found: Found = []
    for recording, chosen in zip(recordings, saved, strict=True):
        if corrections:
            chosen = _with_corrections(recording, chosen, output, is_one_file)
        if chosen and tier is not None:
            chosen = replace(chosen, tier=str(tier))
        found.append((recording, chosen))
    if tier is not None and not any(e and e.path.suffix.lower() == ".eaf" for _, e in found):
        raise KinesegError(
            "tier chooses from an ELAN file: name the file, or its folder, as result"
        )
    return found, errors


def describe_sources(found: Found, result: str | None) -> list[str]:
    """Return lines that say whose corrections are used, and which labels are not."""
    return list_notes(
        (take.stem.as_posix(), _remarks(take, saved, result)) for take, saved in found
    )


def _remarks(recording: Recording, saved: SavedResult | None, result: str | None) -> list[str]:
    remarks = []
    unused = saved.unused if saved else ()
    if saved and saved.is_correction:
        folder = saved.path.parent.resolve()
        remarks.append(f"Your corrections in {folder} are used; corrections=false ignores them.")
    if saved:
        remarks += [
            f"The corrections in {path} are not used: {saved.path} is. Choose with result=."
            for path in unused
        ]
    elif result is not None:
        remarks.append(f"There is nothing for it in {result}, so no saved segments are used.")
    reference = reference_of(recording)
    mentioned = [saved.path, *unused] if saved else []
    if reference and os.path.realpath(reference) not in map(os.path.realpath, mentioned):
        depth = len(recording.stem.parts) - 1
        setting = f"result={reference.parents[depth]}"
        remarks.append(f"The labels beside it are only a reference; to use them, give {setting}")
    return remarks


def _with_corrections(
    recording: Recording, saved: SavedResult | None, output: Path | None, is_one_file: bool
) -> SavedResult | None:
    """Put a recording's newest corrections in the place of `saved`, unless that was asked for."""
    stems = [output / recording.stem] if output else []
    if saved and saved.path.name.lower().endswith(RESULT_ENDING):
        stems.append(saved.path.with_name(saved.path.name[: -len(RESULT_ENDING)]))
    corrections = find_corrections(recording, stems)
    if not corrections:
        return saved
    if saved and (is_one_file or (saved.is_label_file and os.path.exists(saved.path))):
        asked_for = os.path.realpath(saved.path)
        others = tuple(path for path in corrections if os.path.realpath(path) != asked_for)
        return replace(saved, is_correction=len(others) < len(corrections), unused=others)
    newest, *older = corrections
    return SavedResult(newest, is_correction=True, unused=tuple(older))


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


def _named_results(place: Path, recordings: Sequence[Recording]) -> Sequence[Path | None]:
    """Return the file for each recording that `result=` names, or None if its folder has none."""
    if not os.path.isdir(place):
        if len(recordings) > 1:
            cause = f"for several recordings, result must be a folder, and {place} is not"
            raise KinesegError(cause)
        return [place] * len(recordings)
    named = [_result_in(place, recording) for recording in recordings]
    if any(named):
        return named
    # A folder with nothing for any recording is the wrong folder, which reading will report.
    return [place / f"{recording.stem}{RESULT_ENDING}" for recording in recordings]


def _result_in(folder: Path, recording: Recording) -> Path | None:
    endings = [RESULT_ENDING, LABELS_ENDING, ".eaf"]
    paths = [folder / f"{recording.stem}{ending}" for ending in endings]
    reference = reference_of(recording)
    if reference and os.path.realpath(reference) in map(os.path.realpath, paths):
        return reference  # The user's own labels take precedence over a result.
    return next(filter(os.path.exists, paths), None)
