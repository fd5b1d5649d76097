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
    """Labelled examples, all of bodies or all of the same plain channels. It iterates over them.

    A library of bodies keeps the bones that all of its recordings have.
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
        return sorted({pattern.label for pattern in self})

    @classmethod
    def load(cls, path: str | PathLike[str], **reading: Any) -> Self:
        """Open a saved library, or build one from a folder as `add_folder` does."""
        library, path = cls(), Path(path).expanduser()
        if path.is_dir():
            library.add_folder(path, **reading)
        elif path.exists():
            library.patterns, library.channels, library.body = read_patterns(path)
        else:
            raise FileError(path, "is neither a folder of templates nor a saved library")
        return library

    def save(self, path: str | PathLike[str]) -> None:
        if not self.patterns:
            raise KinesegError("the library is empty: add a pattern before you save it")
        write_patterns(path, self.patterns, self.channels, self.body)

    def add(self, motion: Motion, labels: str | Iterable[Segment]) -> None:
        """Add a whole recording under one label, or each of its labelled segments."""
        if not (own := own_channels(motion)):
            raise KinesegError("has no trunk and limbs to compare: name them with landmarks=")
        if not self.patterns:
            self.channels, self.body = own, bool(motion.joints)
        elif self.body and motion.joints:
            self._keep(own)
        values = all_channels(motion)[:, columns_for(motion, self.channels, self.body)].cpu()
        added = []
        for segment in [Segment(0, motion.frames, labels)] if isinstance(labels, str) else labels:
            clip = fill(
                values[max(segment.start_frame, motion.calibration_frames) : segment.end_frame]
            )
            if len(clip) < 2 or clip.isnan().any():
                span = f"{segment.label!r} in frames {segment.start_frame} to {segment.end_frame}"
                raise KinesegError(f"{span} is untracked or a single frame, so is no pattern")
            added.append(Pattern(segment.label, motion.fps, clip.clone()))
        self.patterns += added

    def add_folder(self, folder: str | PathLike[str], **reading: Any) -> None:
        """Add the recordings that have a `.labels.csv`; if none has, each subfolder is a class.

        `reading` holds arguments of `kineseg.load`.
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
                self.add(
                    motion, read_labels(table, motion.frames) if table else recording.stem.parts[0]
                )
            except KinesegError as error:
                raise FileError.about(recording.path, error) from error

    def extend(self, other: "PatternLibrary") -> None:
        """Add all of another library."""
        if not self.patterns:
            self.channels, self.body = other.channels, other.body
        if self.body and other.body:
            self._keep(other.channels)
        elif differing := set(self.channels) ^ set(other.channels):
            raise KinesegError(f"only one of the libraries has {', '.join(sorted(differing)[:8])}")
        self.patterns += other._with_only(self.channels)

    def _keep(self, channels: list[str]) -> None:
        if (shared := [name for name in self.channels if name in channels]) != self.channels:
            self.patterns, self.channels = self._with_only(shared), shared

    def _with_only(self, channels: list[str]) -> list[Pattern]:
        columns = [self.channels.index(name) for name in channels]
        return [replace(pattern, values=pattern.values[:, columns]) for pattern in self]
