"""A library of known motions."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from kineseg.errors import FileError, KinesegError
from kineseg.features.patterns import all_channels, columns_for, own_channels
from kineseg.io import load, read_labels
from kineseg.io.discovery import LABELS_ENDING, FileFinder, Recording
from kineseg.io.store.patterns import Pattern, read_patterns, write_patterns
from kineseg.motion import Motion
from kineseg.segmentation import Segment
from kineseg.signal.interpolation import fill

__all__ = ["Pattern", "PatternLibrary"]


class PatternLibrary:
    """Labelled examples, all of bodies or all of the same plain channels.

    It starts empty. Iterating gives its patterns, and `len` counts them.

    Attributes:
        patterns: The examples, in the order that they were added.
        channels: The names of their columns. For bodies, those of the bones that all of the
            recordings have.
        body: Whether the examples are of bodies.
    """

    def __init__(self) -> None:
        self.patterns: list[Pattern] = []
        self.channels: list[str] = []
        self.body = False

    def __iter__(self) -> Iterator[Pattern]:
        return iter(self.patterns)

    def __len__(self) -> int:
        return len(self.patterns)

    @property
    def labels(self) -> list[str]:
        """The names of the classes, sorted."""
        return sorted({pattern.label for pattern in self})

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
            library.patterns, library.channels, library.body = read_patterns(path)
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
        write_patterns(path, self.patterns, self.channels, self.body)

    def add(self, motion: Motion, labels: str | Iterable[Segment]) -> None:
        """Add examples from one recording. Gaps are interpolated, and a calibration pose left out.

        Args:
            motion: A body, or the same plain channels as the library's.
            labels: A label for the whole recording, or segments that each give an example.

        Raises:
            KinesegError: The recording does not fit the library, or an example is untracked or
                a single frame.
        """
        channels = own_channels(motion)
        if not channels:
            raise KinesegError("has no trunk and limbs to compare: name them with landmarks=")
        if not self.patterns:
            self.channels = channels
            self.body = bool(motion.joints)
        elif self.body and motion.joints:
            self._keep_shared(channels)
        columns = columns_for(motion, self.channels, self.body)
        values = all_channels(motion)[:, columns].cpu()
        segments = [Segment(0, motion.frames, labels)] if isinstance(labels, str) else labels
        added = []
        for segment in segments:
            start = max(segment.start_frame, motion.calibration_frames)
            clip = fill(values[start : segment.end_frame])
            if len(clip) < 2 or clip.isnan().any():
                span = f"{segment.label!r} in frames {segment.start_frame} to {segment.end_frame}"
                raise KinesegError(f"{span} is untracked or a single frame, so is no pattern")
            added.append(Pattern(segment.label, motion.fps, clip.clone()))
        self.patterns += added

    def add_folder(self, folder: str | PathLike[str], **reading: Any) -> None:
        """Add the recordings that have a `.labels.csv`; if none has, each subfolder is a class.

        Args:
            folder: Is searched with its subfolders.
            reading: Arguments of `kineseg.load`.

        Raises:
            FileError: A recording has no class, or a file cannot be used.
        """
        folder = Path(folder)
        finder = FileFinder()
        recordings, errors = finder.recordings([folder])
        if errors:
            raise errors[0]
        examples: Iterable[tuple[Recording, Path | None]]
        if finder.files(folder, LABELS_ENDING):
            examples = finder.labelled(folder)
        else:
            examples = [(recording, None) for recording in recordings]
        for recording, table in examples:
            if not table and len(recording.stem.parts) < 2:
                cause = (
                    "has no class: give it a .labels.csv, or move it to a subfolder of that name"
                )
                raise FileError(recording.path, cause)
            motion = load(recording.path, **reading)
            try:
                labels = read_labels(table, motion.frames) if table else recording.stem.parts[0]
                self.add(motion, labels)
            except KinesegError as error:
                raise FileError.about(recording.path, error) from error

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
        self.patterns += other._patterns_with(self.channels)

    def _keep_shared(self, channels: list[str]) -> None:
        shared = [name for name in self.channels if name in channels]
        if shared != self.channels:
            self.patterns = self._patterns_with(shared)
            self.channels = shared

    def _patterns_with(self, channels: list[str]) -> list[Pattern]:
        columns = [self.channels.index(name) for name in channels]
        return [replace(pattern, values=pattern.values[:, columns]) for pattern in self]
