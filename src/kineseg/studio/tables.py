"""Each take's label table: saved whole, never over a change that was not seen, and with history."""

import hashlib
import os
import threading
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from kineseg.errors import FileError, KinesegError
from kineseg.io.annotations.corrections import write_corrections
from kineseg.io.atomic import together, write_atomically
from kineseg.io.discovery import LABELS_ENDING, Recording
from kineseg.runs.results.corrections import table_beside
from kineseg.segmentation import Segment
from kineseg.studio.folder import Folder

#: The revision of a table that does not exist.
NO_TABLE = ""


class ConflictError(KinesegError):
    """A table is not as its editor last saw it, but at this `revision`."""

    def __init__(self, table: Path, revision: str) -> None:
        super().__init__(f"{table.name} was changed elsewhere")
        self.revision = revision


class Tables:
    """The `<stem>.labels.csv` of a folder's takes. A revision is the digest of a table's bytes."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._lock = threading.Lock()

    def path(self, recording: Recording) -> Path:
        """Return where a take's table is, or would be."""
        return self._folder.inside(table_beside(recording))

    def revision(self, recording: Recording) -> str:
        """Return the revision that is on disk now."""
        return _revision_of(_content(self.path(recording)))

    def save(self, recording: Recording, segments: Sequence[Segment], base: str) -> str:
        """Write corrections, and keep the table that they replace as an earlier version.

        Args:
            recording: The take.
            segments: All of its segments.
            base: The revision that the corrections were made to.

        Returns:
            The new revision, once it is on the disk.

        Raises:
            ConflictError: The table is at another revision than `base`, and is left as it is.
            FileError: It cannot be written.
        """
        table = self.path(recording)
        with self._lock, together() as drafts:
            old = _content(table)
            if old is not None:
                write_atomically(self._new_version(recording), old)
            write_corrections(table, segments)
            revision = _revision_of(_content(drafts[table]))
            if revision == _revision_of(old):
                # The same again, as when an answer was lost: there is nothing to replace.
                _discard(drafts)
                return revision
            for draft in drafts.values():
                _flush(draft)
            # Read again, as late as can be, since other programs do not take our lock.
            if (present := self.revision(recording)) != base or _revision_of(old) != base:
                raise ConflictError(table, present)
        return revision

    def versions(self, recording: Recording) -> list[Path]:
        """Return the tables that saving has replaced, the newest first."""
        files = sorted(self._history(recording).glob(f"*{LABELS_ENDING}"), reverse=True)
        return [self._folder.inside(file) for file in files]

    def _history(self, recording: Recording) -> Path:
        return self._folder.hidden("history", recording.stem)

    def _new_version(self, recording: Recording) -> Path:
        time = datetime.now(UTC).strftime("%Y-%m-%dT%H-%M-%S.%fZ")
        return self._history(recording) / f"{time}{LABELS_ENDING}"


def _content(table: Path) -> bytes | None:
    try:
        return table.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise FileError(table, f"cannot be read: {error.strerror}") from error


def _revision_of(content: bytes | None) -> str:
    return NO_TABLE if content is None else hashlib.sha256(content).hexdigest()


def _discard(drafts: dict[Path, Path]) -> None:
    while drafts:
        _, draft = drafts.popitem()
        draft.unlink()


def _flush(path: Path) -> None:
    """Have a file reach the disk, so that a power cut cannot leave it empty under its new name."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
