"""A user's labelled examples, in any of the forms that `templates` takes, as a list of takes."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from kineseg.checks import check_positive_or_none
from kineseg.data.take import Take
from kineseg.errors import FileError, KinesegError
from kineseg.io.annotations.eaf_reading import read_eaf
from kineseg.io.annotations.labels import read_labels
from kineseg.io.annotations.results import read_result, read_result_file
from kineseg.io.companions import is_companion, may_be_recording
from kineseg.io.dataframes import dataframe_segments, is_dataframe
from kineseg.io.discovery import (
    LABELS_ENDING,
    RESULT_ENDING,
    find_examples,
    labels_beside,
    recording_beside,
    recordings_under,
)
from kineseg.io.loading import Loadable, is_in_memory, load, load_where_options_fit
from kineseg.io.store.patterns import Pattern
from kineseg.motion import Motion
from kineseg.segmentation import Segment, Segmentation

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["Examples", "read_examples"]

#: A result or any segments, a label table, the path of either, or one label for a whole clip.
Labels: TypeAlias = "Segmentation | Iterable[Segment] | DataFrame | str | os.PathLike[str]"
#: Labelled recordings, in any form that `read_examples` lists.
Examples: TypeAlias = (
    str
    | os.PathLike[str]
    | Take
    | tuple["Motion | Loadable", Labels]
    | Mapping[Any, Any]
    | Iterable["Examples"]
)

_Loader = Callable[[Loadable], Motion]

# A string with one of these suffixes is the path of labels, and any other is a label.
_LABEL_FILE_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".eaf")
_FORMS = "a folder of recordings with a .labels.csv each, or a list of (recording, labels) pairs"
_NOT_A_LIBRARY = (
    "is a pattern library, which only svd and svd_paper read, and by itself: give the labelled "
    "recordings that it was made from"
)


def read_examples(
    templates: Examples, reading: Mapping[str, Any] | None = None, *, fps: float | None = None
) -> list[Take]:
    """Load labelled examples, and check their labels.

    Args:
        templates: Any of these, or an iterable of them:

            - a folder of recordings with a `.labels.csv` each, or with a subfolder for each class;
            - the path of a recording with its `.labels.csv` beside it, of that table, or of a
              `.segments.json`;
            - a `Take`;
            - a `(recording, labels)` tuple. The recording is a `Motion`, or anything that
              `kineseg.load` takes. The labels are a `Segmentation`, segments, a label table as a
              DataFrame, the path of a table or result, or one label for the whole clip;
            - a mapping from recordings to their labels, or from each label to its clips.
        reading: The arguments of `kineseg.load` for the recordings to be segmented. Examples may
            be of another rig, so each is read without the options that fail on it, and `fps` is
            only for one that states no rate.
        fps: The rate in Hz of every example, in place of its own.

    Returns:
        At least one take, in the order given. Each has a `name` for messages, and at least one
        segment. Frames are the recording's own, so may be unevenly timed.

    Raises:
        KinesegError: There is no example, or one cannot be used; the message says which and why.

    Examples:
        >>> import torch
        >>> clip = Motion(fps=30, values=torch.zeros(60, 1), channels=("angle",))
        >>> (take,) = read_examples([(clip, "rest")])
        >>> take.name, take.truth[0].describe()
        ('example 1', 'rest, 0.0 to 2.0 s')
    """
    check_positive_or_none(fps=fps)
    loader = partial(load_where_options_fit, options=reading or {}, fps=fps)
    takes: list[Take] = []
    for take in _Reader(loader).takes(templates):
        name = take.name or take.motion.source or f"example {len(takes) + 1}"
        take = replace(take, name=name, group=take.group or name)
        _check_labels(take)
        takes.append(take if fps is None else _at_rate(take, fps))
    if not takes:
        raise KinesegError(f"there are no examples: give {_FORMS}")
    return takes


def folder_takes(folder: Path, loader: _Loader = load) -> Iterator[Take]:
    """Yield the examples that `find_examples` finds, named by their paths under the folder."""
    for recording, labels in find_examples(folder):
        motion = loader(recording.path)
        if isinstance(labels, str):  # Not through `truth_of`: a class may be named like a file.
            truth = _truth(motion, [Segment(0, motion.frames, labels)])
        else:
            truth = truth_of(motion, labels)
        yield Take(motion, truth, recording.name)


def example_files(templates: Any) -> list[Path]:
    """Return the files and folders that a `templates` path, or a list of paths, refers to."""
    if isinstance(templates, list | tuple):
        return [file for item in templates for file in example_files(item)]
    if isinstance(templates, Mapping):
        return example_files(list(templates.items()))
    if not isinstance(templates, str | os.PathLike):
        return []
    path = Path(templates).expanduser()
    if path.is_file():
        with suppress(FileError):
            return list(_recording_and_labels(path))
    return [path]


def truth_of(motion: Motion, labels: Labels) -> Segmentation:
    """Return labels of any form as a `Segmentation`; those in a table are checked as it is read."""
    if isinstance(labels, Segmentation):
        return labels
    if is_dataframe(labels):
        return _truth(motion, dataframe_segments(labels))
    if _is_label_file(labels):
        path = Path(str(labels)).expanduser()
        if path.suffix.lower() == ".json":
            return read_result(path)
        if path.suffix.lower() == ".eaf":
            return _truth(motion, read_eaf(path, motion))
        return _truth(motion, read_labels(path, motion.frames))
    if isinstance(labels, str):
        return _truth(motion, [Segment(0, motion.frames, labels)])
    segments = list(labels) if isinstance(labels, Iterable) else [labels]
    for segment in segments:
        if not isinstance(segment, Segment):
            raise KinesegError(
                f"labels must be a Segmentation, Segments, a label table's path or one label, not "
                f"{type(segment).__name__}; for a label per frame, see "
                "Segmentation.from_frame_labels"
            )
    return _truth(motion, segments)  # type: ignore[arg-type]


class _Reader:
    """Dispatches on the form of `Examples`, and reads each."""

    def __init__(self, loader: _Loader) -> None:
        self.loader = loader
        self.files_read: set[str] = set()

    def takes(self, examples: Any) -> Iterator[Take]:
        if isinstance(examples, Take):
            yield examples
        elif isinstance(examples, str | os.PathLike):
            yield from self._at_path(Path(examples).expanduser())
        elif isinstance(examples, Motion) or is_in_memory(examples):
            name = getattr(examples, "source", "") or "a recording"
            raise KinesegError(
                f"{name} is given as an example without labels: give (recording, labels), where "
                "labels is a Segmentation, a label table's path or one label for the whole clip"
            )
        elif isinstance(examples, Segmentation | Segment):
            raise KinesegError("labels are given without their recording: give (recording, labels)")
        elif isinstance(examples, Pattern):
            raise KinesegError(f"templates {_NOT_A_LIBRARY}")
        elif isinstance(examples, Mapping):
            for key, value in examples.items():
                yield from self._in_entry(key, value)
        elif _is_pair(examples):
            yield self._paired(*examples)
        elif isinstance(examples, Iterable) and not isinstance(examples, bytes):
            for item in examples:
                yield from self.takes(item)
        else:
            kind = "None" if examples is None else type(examples).__name__
            raise KinesegError(f"examples must be {_FORMS}, not {kind}")

    def _at_path(self, path: Path) -> Iterator[Take]:
        if path.is_dir():
            yield from folder_takes(path, self.loader)
            return
        recording, labels = _recording_and_labels(path)
        # A pattern such as takes/* names both a recording and its table.
        if os.path.abspath(recording) not in self.files_read:
            self.files_read.add(os.path.abspath(recording))
            yield self._paired(recording, labels)

    def _in_entry(self, key: Any, value: Any) -> Iterator[Take]:
        if not isinstance(key, str) or _is_recording(key) or os.path.isfile(key):
            yield self._paired(key, value)
        elif isinstance(value, Take) or _is_pair(value):
            yield from (replace(take, name=key) for take in self.takes(value))
        else:
            yield from (self._paired(clip, key) for clip in _clips(value))

    def _paired(self, recording: Any, labels: Labels) -> Take:
        if isinstance(recording, Motion):
            motion = recording
        elif isinstance(recording, str | os.PathLike):
            motion = self.loader(Path(recording).expanduser())
        else:
            motion = self.loader(recording)
        return Take(motion, truth_of(motion, labels))


def _clips(clips: Any) -> list[Any]:
    """Return the recordings of one class, given as one, a list or a folder."""
    if isinstance(clips, str | os.PathLike) and (folder := Path(clips).expanduser()).is_dir():
        return [recording.path for recording in recordings_under(folder)]
    return list(clips) if isinstance(clips, list | tuple) else [clips]


def _recording_and_labels(path: Path) -> tuple[Path, Path]:
    """Return a recording and the file of its labels, given either."""
    name = path.name.lower()
    if name.endswith(".patterns"):
        raise FileError(path, _NOT_A_LIBRARY)
    if not path.exists():
        raise FileError(path, f"does not exist: give {_FORMS}")
    if name.endswith(LABELS_ENDING):
        return recording_beside(path), path
    if name.endswith(RESULT_ENDING):
        return read_result_file(path).find_recording(), path
    return path, labels_beside(path)


def _is_pair(examples: Any) -> bool:
    """Whether two things are a recording and its labels, as opposed to two examples."""
    if not isinstance(examples, Sequence) or isinstance(examples, str) or len(examples) != 2:
        return False
    recording, labels = examples
    if isinstance(labels, Take | Motion) or _is_pair(labels):
        return False
    if not isinstance(recording, str | os.PathLike):
        return _is_recording(recording)
    path = Path(recording).expanduser()
    if path.is_dir() or is_companion(path):
        return False
    if not isinstance(labels, str | os.PathLike):
        return True
    # Two paths in a list are two examples, and so are two recordings in a tuple.
    is_second_recording = os.path.isfile(os.path.expanduser(labels)) and _is_recording(labels)
    return isinstance(examples, tuple) and not is_second_recording


def _is_recording(item: Any) -> bool:
    if isinstance(item, str | os.PathLike):
        return may_be_recording(Path(item).expanduser())
    return isinstance(item, Motion) or is_in_memory(item)


def _is_label_file(labels: Labels) -> bool:
    if isinstance(labels, str):
        return labels.lower().endswith(_LABEL_FILE_SUFFIXES)
    return isinstance(labels, os.PathLike)


def _truth(motion: Motion, segments: Iterable[Segment]) -> Segmentation:
    return Segmentation(segments=tuple(segments), fps=motion.fps, frames=motion.frames)


def _at_rate(take: Take, fps: float) -> Take:
    motion = replace(take.motion, fps=float(fps), times=None)
    segments = [replace(segment, seconds=None) for segment in take.truth]
    return replace(take, motion=motion, truth=_truth(motion, segments))


def _check_labels(take: Take) -> None:
    def fault(cause: str) -> KinesegError:
        return KinesegError(f"{take.name}: {cause}")

    frames = take.motion.frames
    if take.truth.frames != frames:
        raise fault(
            f"its labels were made for {take.truth.frames} frames, and it has {frames}: pair them "
            "with the recording that they were made from"
        )
    if not take.truth.segments:
        raise fault("its labels hold no segment: label one, or leave the example out")
    for segment in take.truth:
        if not segment.label:
            raise fault(f"{span_of(segment)} has no label: name it, or remove it")
        if segment.end_frame > frames:
            raise fault(f"{span_of(segment)} passes the recording's end at {frames}: shorten it")
    for earlier, later in pairwise(take.truth):
        if later.start_frame < earlier.end_frame:
            raise fault(f"{span_of(later)} overlaps {span_of(earlier)}: shorten one of them")


def span_of(segment: Segment) -> str:
    """Name a segment for a message, as in "'walk' in frames 0 to 90"."""
    label = repr(segment.label) if segment.label else "the segment"
    return f"{label} in frames {segment.start_frame} to {segment.end_frame}"
