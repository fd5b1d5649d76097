"""The studio's folder: its takes, and the check that keeps every path inside it."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from kineseg.errors import FileError, KinesegError
from kineseg.io.companions import is_companion, may_be_recording
from kineseg.io.discovery import Recording, find_listed, find_recordings, walk
from kineseg.io.formats.registry import format_of, recording_suffixes
from kineseg.runs.results.overwrite_guard import HIDDEN_FOLDER

# A text file must be read to tell a recording from notes. This many are checked at start-up.
_CHECKED_AT_ONCE = 20
_VIDEO_SUFFIXES = (".mp4", ".webm", ".m4v", ".mov", ".ogv")


class UnknownTakeError(KinesegError):
    """A request names no take of the folder."""


class Folder:
    """The recordings under a folder. Requests name them by id, and never by path.

    Attributes:
        root: The folder, with links resolved.
        takes: Its recordings by id, in order of name. Until `check_next` has been through them, a
            large folder's may include text files that are not recordings.
        left_out: The files under it that are links to somewhere outside it.

    Raises:
        FileError: It is not a folder, or holds no recordings of its own.
    """

    def __init__(self, root: Path) -> None:
        if not os.path.isdir(root):
            raise FileError(root, "is not a folder; for one file, use kineseg view")
        self.root = root.resolve()
        self.takes: dict[str, Recording] = {}
        self.left_out: list[Path] = []
        self._unchecked: list[Recording] = []
        files, errors = walk(self.root, tuple(recording_suffixes()))
        if errors:
            raise errors[0]
        for parent, siblings in groupby(files, key=lambda file: file.parent):
            self._add_takes(parent.relative_to(self.root), siblings)
        while len(self.takes) - len(self._unchecked) < _CHECKED_AT_ONCE and self.check_next():
            pass
        if not self.takes:
            links = ", only links to somewhere outside it" if self.left_out else ""
            raise FileError(root, f"holds no recordings{links}")

    def check_next(self) -> bool:
        """Drop the next unchecked take if it is not a recording, and say whether there was one."""
        if not self._unchecked:
            return False
        recording = self._unchecked.pop(0)
        if not may_be_recording(recording.path):
            # A new mapping, since other threads may be going through the old one.
            self.takes = {key: take for key, take in self.takes.items() if take != recording}
        return True

    def take(self, take_id: str) -> Recording:
        """Return the recording that has an id, or raise an `UnknownTakeError`."""
        if take_id not in self.takes:
            raise UnknownTakeError("there is no such take in this folder")
        return self.takes[take_id]

    def inside(self, path: Path) -> Path:
        """Return a path, or raise a `FileError` if it leads outside the folder."""
        if not self._holds(path):
            raise FileError(path, "leads outside the studio's folder, so is not used")
        return path

    def hidden(self, *parts: str | Path) -> Path:
        """Return a path among what the studio keeps for itself."""
        return self.inside(self.root.joinpath(HIDDEN_FOLDER, *parts))

    def readable(self, recording: Recording) -> Path:
        """Return a recording's file, if neither it nor a sidecar that it may need leads outside."""
        file_format = format_of(recording.path)
        if file_format and file_format.sidecars:
            for sibling in recording.path.parent.iterdir():
                if sibling.name.lower().endswith(tuple(file_format.sidecars)):
                    self.inside(sibling)
        return self.inside(recording.path)

    def video_of(self, recording: Recording) -> Path | None:
        """Return the video that has a recording's stem, if the folder holds one."""
        for suffix in _VIDEO_SUFFIXES:
            video = find_listed(recording.path.parent, recording.path.stem + suffix)
            if video and self._holds(video):
                return video
        return None

    def _add_takes(self, subfolder: Path, files: Iterable[Path]) -> None:
        own = []
        for file in files:
            # The walk enters no linked folder, so only a file can lead outside.
            if file.is_symlink() and not self._holds(file):
                self.left_out.append(subfolder / file.name)
            elif not is_companion(file):
                own.append(file)
        # Recordings that share a stem get other stems, so those files must be checked now.
        stems = Counter(file.stem.casefold() for file in own)
        own = [file for file in own if stems[file.stem.casefold()] == 1 or may_be_recording(file)]
        for found in find_recordings(own)[0]:
            recording = Recording(found.path, subfolder / found.stem)
            self.takes[id_of(recording)] = recording
            self._unchecked.append(recording)

    def _holds(self, path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self.root)


def id_of(recording: Recording) -> str:
    """Return a take's id, which is safe in an address and the same after a restart."""
    return hashlib.sha256(os.fsencode(recording.name)).hexdigest()[:16]


def stamp_of(path: Path) -> tuple[int, ...] | None:
    """Return what changes when a file does, to tell without reading it; None if there is none."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
