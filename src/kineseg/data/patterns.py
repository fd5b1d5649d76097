"""A library of known motions."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Self

import torch

from kineseg.body.timing import evenly_timed, to_even_frames
from kineseg.data.examples import Examples, folder_takes, read_examples, span_of
from kineseg.data.take import Take
from kineseg.errors import FileError, KinesegError, list_some, naming_file
from kineseg.features.patterns import all_channels, channel_handedness, columns_for, own_channels
from kineseg.io import load
from kineseg.io.companions import may_be_recording
from kineseg.io.discovery import LABELS_ENDING, RESULT_ENDING
from kineseg.io.store.patterns import Pattern, read_patterns, write_patterns
from kineseg.motion import Motion
from kineseg.segmentation import Segment, Segmentation
from kineseg.signal.interpolation import fill

__all__ = ["Pattern", "PatternLibrary"]

_UNUSABLE = "untracked or a single frame"


class PatternLibrary:
    """Labelled examples, all of bodies or all of the same plain channels.

    It starts empty. Iterating gives its patterns, and `len` counts them.

    Attributes:
        patterns: The examples, in the order that they were added.
        channels: The names of their columns. For bodies, those of the bones that all of the
            recordings have.
        body: Whether the examples are of bodies.
        left_out: The labelled spans that gave no pattern, in words.
        handedness: That of the patterns' axes, as in `Motion.handedness`. A recording in axes of
            the other handedness is mirrored to match.
    """

    def __init__(self) -> None:
        self.patterns: list[Pattern] = []
        self.channels: list[str] = []
        self.body = False
        self.left_out: list[str] = []
        self.handedness = 0

    def __iter__(self) -> Iterator[Pattern]:
        return iter(self.patterns)

    def __len__(self) -> int:
        return len(self.patterns)

    @property
    def labels(self) -> list[str]:
        """The names of the classes, sorted."""
        return sorted({pattern.label for pattern in self})

    @property
    def notes(self) -> list[str]:
        """What a user should know about the library; each result of a recogniser repeats it."""
        if not self.left_out:
            return []
        return [f"Left out of the templates as {_UNUSABLE}: {list_some(self.left_out, 3)}."]

    @classmethod
    def load(cls, path: str | PathLike[str], **reading: Any) -> Self:
        """Open a saved library, or build one from a folder.

        Args:
            path: A file from `save`, or a folder as for `add_folder`.
            reading: Arguments of `kineseg.load`, for the recordings in a folder.

        Returns:
            A new library.

        Raises:
            FileError: The path is neither, or a file cannot be used.
        """
        library = cls()
        path = Path(path).expanduser()
        if path.is_dir():
            library.add_folder(path, **reading)
        elif path.exists():
            library._read(path)
        else:
            raise FileError(path, "is neither a folder of templates nor a saved library")
        return library

    def save(self, path: str | PathLike[str]) -> None:
        """Write the library as one file, which `load` opens.

        Args:
            path: The file, by convention `<name>.patterns`.

        Raises:
            KinesegError: The library is empty, or the file cannot be written.
        """
        if not self.patterns:
            raise KinesegError("the library is empty: add a pattern before you save it")
        write_patterns(
            path, self.patterns, self.channels, self.body, self.left_out, self.handedness
        )

    def add(self, motion: Motion, labels: str | Iterable[Segment]) -> None:
        """Add examples from one recording. Gaps are interpolated, and a calibration pose left out.

        A recording with uneven time stamps is resampled to its `fps`.

        Args:
            motion: A body, or the same plain channels as the library's.
            labels: A label for the whole recording, or segments that each give an example.

        Raises:
            KinesegError: The recording does not fit the library, or an example is untracked or
                a single frame.
        """
        segments = [Segment(0, motion.frames, labels)] if isinstance(labels, str) else labels
        patterns, unusable = self._patterns_of(motion, segments)
        if unusable:
            raise KinesegError(f"{span_of(unusable[0])} is {_UNUSABLE}, so cannot be a pattern")
        self.patterns += patterns

    def add_folder(self, folder: str | PathLike[str], **reading: Any) -> None:
        """Add the recordings that have a `.labels.csv`; if none has, each subfolder is a class.

        A span that is untracked or a single frame goes to `left_out`.

        Args:
            folder: Is searched with its subfolders.
            reading: Arguments of `kineseg.load`.

        Raises:
            FileError: A recording has no class, a file cannot be used, or every span is left out.
        """
        self._add_takes(folder_takes(Path(folder), partial(load, **reading)), Path(folder))

    def add_examples(self, examples: Examples, **reading: Any) -> None:
        """Add labelled recordings. A span that is untracked or a single frame goes to `left_out`.

        Args:
            examples: In any form that `kineseg.data.examples.read_examples` takes.
            reading: Arguments of `kineseg.load`, which apply as `read_examples` says.

        Raises:
            KinesegError: An example cannot be used, or every span is left out.
        """
        self._add_takes(read_examples(examples, reading))

    def extend(self, other: "PatternLibrary") -> None:
        """Add all the patterns of another library.

        Args:
            other: Of bodies if this one is; or with the same channels, in any order.

        Raises:
            KinesegError: The libraries have different plain channels.
        """
        if not self.patterns:
            self.channels = other.channels
            self.body = other.body
        if self.body and other.body:
            self._keep_shared(other.channels)
        elif differing := set(self.channels) ^ set(other.channels):
            raise KinesegError(f"only one of the libraries has {', '.join(sorted(differing)[:8])}")
        patterns = other._patterns_with(self.channels)
        if self.handedness * other.handedness < 0:
            signs = torch.tensor([-1 if name.endswith(".z") else 1 for name in self.channels])
            patterns = [replace(pattern, values=pattern.values * signs) for pattern in patterns]
        self.patterns += patterns
        self.left_out += other.left_out
        self.handedness = self.handedness or other.handedness

    def _read(self, path: Path) -> None:
        self.patterns, self.channels, self.body, self.left_out, handedness = read_patterns(path)
        if handedness is None and self.body:  # Version 0.1.0 did not store it.
            values = torch.cat([pattern.values for pattern in self])
            handedness = channel_handedness(values, self.channels)
        self.handedness = handedness or 0

    def _add_takes(self, takes: Iterable[Take], folder: Path | None = None) -> None:
        """Add takes, whose names are paths under `folder` if they are from one."""
        for take in takes:
            with naming_file(folder / take.name if folder else take.name):
                patterns, unusable = self._patterns_of(take.motion, take.truth)
            self.patterns += patterns
            self.left_out += [f"{span_of(segment)} of {take.name}" for segment in unusable]
        if not self.patterns:
            cause = (
                f"every labelled span is {_UNUSABLE}, so cannot be a pattern: label whole movements"
            )
            raise FileError(folder or "the templates", cause)

    def _patterns_of(
        self, motion: Motion, segments: Iterable[Segment]
    ) -> tuple[list[Pattern], list[Segment]]:
        """Cut patterns from a recording. Return them, and the segments that give none."""
        columns = self._match_channels(motion)
        self.handedness = self.handedness or motion.handedness
        mirror = motion.handedness * self.handedness < 0
        values = all_channels(evenly_timed(motion), mirror)[:, columns].cpu()
        labelled = Segmentation(segments=(), fps=motion.fps, frames=motion.frames)
        patterns = []
        unusable = []
        for segment in segments:
            (span,) = to_even_frames(motion, replace(labelled, segments=(segment,)))
            start = max(span.start_frame, motion.calibration_frames)
            clip = fill(values[start : span.end_frame])
            if len(clip) < 2 or clip.isnan().any():
                unusable.append(segment)
            else:
                patterns.append(Pattern(segment.label, motion.fps, clip.clone()))
        return patterns, unusable

    def _match_channels(self, motion: Motion) -> list[int]:
        """Narrow the library to the bones that a recording has too, and return their columns."""
        channels = own_channels(motion)
        if not channels:
            raise KinesegError("has no trunk and limbs to compare: name them with landmarks=")
        if not self.patterns:
            self.channels = channels
            self.body = bool(motion.joints)
        elif self.body and motion.joints:
            self._keep_shared(channels)
        return columns_for(motion, self.channels, self.body)

    def _keep_shared(self, channels: list[str]) -> None:
        shared = [name for name in self.channels if name in channels]
        if shared != self.channels:
            self.patterns = self._patterns_with(shared)
            self.channels = shared

    def _patterns_with(self, channels: list[str]) -> list[Pattern]:
        columns = [self.channels.index(name) for name in channels]
        return [replace(pattern, values=pattern.values[:, columns]) for pattern in self]


def as_library(
    templates: PatternLibrary | Examples, reading: Mapping[str, Any] | None = None
) -> PatternLibrary:
    """Return the library that a recogniser's `templates` stands for.

    Args:
        templates: A library, a saved one, or examples in any form that `read_examples` takes.
        reading: Arguments of `kineseg.load` for the recordings to be segmented. A folder is read
            with them only if it cannot be read without; other examples, as `read_examples` says.
    """
    if isinstance(templates, PatternLibrary):
        return templates
    if isinstance(templates, str | PathLike):
        path = Path(templates).expanduser()
        try:
            return PatternLibrary.load(path)
        except FileError:
            if path.is_dir() and reading:
                return PatternLibrary.load(path, **reading)
            if not _is_example_file(path):
                raise
    library = PatternLibrary()
    library.add_examples(templates, **reading or {})
    return library


def _is_example_file(path: Path) -> bool:
    is_labels = path.name.lower().endswith((LABELS_ENDING, RESULT_ENDING))
    return path.is_file() and (is_labels or may_be_recording(path))
