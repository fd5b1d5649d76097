"""Find the recordings among files and folders, and give each its own output name."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from kineseg.errors import FileError
from kineseg.io.annotations.counts import COUNTS_NAME, CountRow, read_counts
from kineseg.io.companions import is_companion, may_be_recording
from kineseg.io.formats.frame_files import frame_sequences, is_frame_folder, sequence_of
from kineseg.io.formats.registry import recording_suffixes

LABELS_ENDING = ".labels.csv"
RESULT_ENDING = ".segments.json"


@dataclass(frozen=True)
class Recording:
    """A file to read, and what its outputs are called.

    Attributes:
        path: The file, or a folder of one file per frame.
        stem: Relative to an output folder. No other recording of the run has it.
    """

    path: Path
    stem: Path

    @property
    def name(self) -> str:
        """The file's path under the folder that was given; in full if another has that too."""
        if self.stem.name in (self.path.name, self.path.stem):
            return self.stem.with_name(self.path.name).as_posix()
        return self.path.as_posix()


def find_recordings(
    paths: Iterable[str | os.PathLike[str]],
) -> tuple[list[Recording], list[FileError]]:
    """Return the recordings among files and folders, and an error for each path that gave none."""
    return FileFinder().recordings(paths)


def recordings_under(folder: Path) -> list[Recording]:
    """Return a folder's recordings; a `FileError` if it has none, or part cannot be listed."""
    recordings, errors = find_recordings([folder])
    if errors:
        raise errors[0]
    return recordings


def find_examples(root: Path) -> list[tuple[Recording, Path | str]]:
    """Pair the recordings under a folder with their label tables, or else with their classes.

    Each subfolder is a class, but only if no recording has a table.
    """
    finder = FileFinder()
    recordings, errors = finder.recordings([root])
    if errors:
        raise errors[0]
    if finder.files(root, LABELS_ENDING):
        return list(finder.labelled(root))
    for recording in recordings:
        if len(recording.stem.parts) < 2:
            if find_listed(root, COUNTS_NAME):
                cause = f"has a {COUNTS_NAME}, but learning needs a <stem>{LABELS_ENDING} for each"
                raise FileError(root, f"{cause} recording")
            cause = "has no class: give it a .labels.csv, or move it to a subfolder of that name"
            raise FileError(recording.path, cause)
    return [(recording, recording.stem.parts[0]) for recording in recordings]


def labels_beside(recording: Path) -> Path:
    """Return a recording's `<stem>.labels.csv`, in any letter case, or raise a `FileError`."""
    name = recording.stem + LABELS_ENDING
    if table := find_listed(recording.parent, name):
        return table
    raise FileError(recording, f"has no labels: put a {name} beside it")


def recording_beside(table: Path) -> Path:
    """Return the recording of a `<stem>.labels.csv`, the first if several formats hold it."""
    stem = _normalised(table.with_name(table.name[: -len(LABELS_ENDING)]))
    for sibling in sorted(table.parent.iterdir()):
        if _normalised(sibling.with_suffix("")) == stem and may_be_recording(sibling):
            return sibling
    raise _orphan_error(table)


class FileFinder:
    """Finds files with one cached walk of each folder, so it does not see later changes."""

    def __init__(self) -> None:
        self._walks: dict[Path, tuple[list[Path], list[FileError]]] = {}
        self._is_recording: dict[Path, bool] = {}
        self._skipped: set[Path] = set()

    def files(self, folder: Path, ending: str) -> list[Path]:
        """Return the files under a folder that end in `LABELS_ENDING`, or in `RESULT_ENDING`."""
        files, _ = self._walk(folder)
        return [file for file in files if file.name.lower().endswith(ending)]

    def recordings(
        self, paths: Iterable[str | os.PathLike[str]]
    ) -> tuple[list[Recording], list[FileError]]:
        """See `find_recordings`."""
        given = [Path(path) for path in paths]
        # A shell pattern such as takes/* matches companion files as well as the recordings.
        wanted = [path for path in given if not is_companion(path)] or given
        found: dict[str, tuple[Path, Path]] = {}
        errors: list[FileError] = []
        frames = _recordings_of_frames(wanted)
        for path in dict.fromkeys(frames.get(path, path) for path in wanted):
            if os.path.isdir(path):
                named = self._named_under(path)
                errors += self._walk(path)[1]
                if not named:
                    errors.append(FileError(path, f"holds no recordings ({_listed_suffixes()})"))
            else:
                named = [(path, Path(path.name))]
            for file, relative in named:
                found.setdefault(os.path.abspath(file), (file, relative))
        return _with_distinct_stems(list(found.values())), errors

    def passed_over(self) -> dict[str, int]:
        """Count the skipped files, which are neither recordings nor companions, by suffix."""
        return dict(Counter(file.suffix.lower() for file in sorted(self._skipped)).most_common())

    def labelled(self, root: Path) -> list[tuple[Recording, Path]]:
        """Pair a folder's recordings with their label tables; an orphan table is an error."""
        if not root.is_dir():
            raise FileError(root, "is not a folder")
        _, unreadable = self._walk(root)
        if unreadable:
            raise unreadable[0]
        tables = {
            _normalised(table.with_name(table.name[: -len(LABELS_ENDING)])): table
            for table in self.files(root, LABELS_ENDING)
        }
        if not tables:
            raise FileError(root, f"holds no <stem>{LABELS_ENDING}")
        recordings, _ = self.recordings([root])
        stems = [_normalised(recording.path.with_suffix("")) for recording in recordings]
        if orphans := set(tables) - set(stems):
            raise _orphan_error(tables[min(orphans)])
        pairs = zip(recordings, stems, strict=True)
        return [(recording, tables[stem]) for recording, stem in pairs if stem in tables]

    def counted(self, root: Path) -> list[tuple[Recording, Path, CountRow]]:
        """Pair the recordings under a folder with the `counts.csv`, and the row, that list them.

        Label tables take precedence, so a folder that has any gives an empty list. A faulty row is
        an error.
        """
        files, unreadable = self._walk(root)
        tables = [file for file in files if file.name.lower() == COUNTS_NAME]
        if not tables or self.files(root, LABELS_ENDING):
            return []
        if unreadable:
            raise unreadable[0]
        recordings, _ = self.recordings([root])
        by_path = {_normalised(Path(os.path.abspath(found.path))): found for found in recordings}
        listed: dict[Recording, tuple[Path, CountRow]] = {}
        for table in tables:
            for row in read_counts(table):
                path = find_listed(table.parent, row.file)
                recording = by_path.get(_normalised(Path(os.path.abspath(path)))) if path else None
                if recording is None:
                    cause = f"names {row.file!r}, which is not a recording in {table.parent}"
                    raise FileError(table, cause, row.line)
                if recording in listed:
                    raise FileError(table, f"counts {row.file!r} a second time", row.line)
                listed[recording] = table, row
        return [(recording, *listed[recording]) for recording in recordings if recording in listed]

    def _walk(self, folder: Path) -> tuple[list[Path], list[FileError]]:
        if folder not in self._walks:
            self._walks[folder] = walk(folder)
        return self._walks[folder]

    def _named_under(self, folder: Path) -> list[tuple[Path, Path]]:
        """Return a folder's recordings, each with its path under the folder."""
        files, _ = self._walk(folder)
        frames = _recordings_of_frames(files)
        named: dict[Path, Path] = {}
        for file in files:
            recording = frames.get(file, file)
            if recording == folder:
                named[recording] = Path(os.path.basename(os.path.abspath(folder)))
            elif file in frames or self._sniff(file):
                named[recording] = recording.relative_to(folder)
            elif not is_companion(file):
                self._skipped.add(file)
        return list(named.items())

    def _sniff(self, file: Path) -> bool:
        if file not in self._is_recording:
            self._is_recording[file] = may_be_recording(file)
        return self._is_recording[file]


def find_listed(root: Path, name: str) -> Path | None:
    """Find a file that a table names: in any letter case, with either slash, suffix or none."""
    path = root / name.replace("\\", "/")
    if os.path.isfile(path):
        return path
    wanted = {_normalised(Path(path.name + suffix)) for suffix in ("", *recording_suffixes())}
    _, _, siblings = next(os.walk(path.parent), ("", [], []))
    found = [
        path.with_name(sibling) for sibling in siblings if _normalised(Path(sibling)) in wanted
    ]
    return found[0] if len(found) == 1 else None


def walk(root: Path, endings: tuple[str, ...] = ("",)) -> tuple[list[Path], list[FileError]]:
    """Return the files under a folder, and an error for each folder that cannot be listed.

    Only names with one of the lower-case `endings` count, and no hidden files or exported clips.
    The order is the same on every system.
    """
    files: list[Path] = []
    errors: list[FileError] = []

    def report(error: OSError) -> None:
        errors.append(FileError(error.filename, f"cannot be read: {error.strerror}"))

    for folder, folders, names in os.walk(root, onerror=report):
        folders[:] = sorted(
            name for name in folders if not name.startswith(".") and not name.endswith(".clips")
        )
        for name in sorted(names):
            if name.lower().endswith(endings) and not name.startswith("."):
                files.append(Path(folder, name))
    return files, errors


def _recordings_of_frames(files: list[Path]) -> dict[Path, Path]:
    """Map each file that is one frame to its recording: its folder, or else the first frame."""
    recordings: dict[Path, Path] = {}
    for sequence in frame_sequences(files):
        folder = sequence[0].parent
        recording = folder if is_frame_folder(folder) else sequence_of(sequence[0])[0]
        recordings |= dict.fromkeys(sequence, recording)
    return recordings


def _with_distinct_stems(files: list[tuple[Path, Path]]) -> list[Recording]:
    """Name files by their relative paths; those that clash keep the suffix, then get a number."""
    counts = Counter(_normalised(relative.with_suffix("")) for _, relative in files)
    taken = {stem for stem, count in counts.items() if count == 1}
    recordings = []
    for file, relative in files:
        stem = relative.with_suffix("")
        if counts[_normalised(stem)] > 1:
            stem = relative
            copy = 1
            while _normalised(stem) in taken:
                copy += 1
                stem = relative.with_name(f"{relative.name}-{copy}")
            taken.add(_normalised(stem))
        recordings.append(Recording(file, stem))
    return recordings


def _orphan_error(table: Path) -> FileError:
    cause = f"has no recording of the same stem beside it ({_listed_suffixes()})"
    return FileError(table, cause, 1)


def _listed_suffixes() -> str:
    return ", ".join(recording_suffixes())


def _normalised(stem: Path) -> str:
    """Normalise case and Unicode, since names that differ so are one file on Windows or macOS."""
    return unicodedata.normalize("NFC", stem.as_posix()).casefold()
