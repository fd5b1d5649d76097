"""Find the recordings among files and folders, and give each its own output name."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from kineseg.errors import FileError
from kineseg.io.companions import is_companion, may_be_recording
from kineseg.io.formats.registry import recording_suffixes

_LABELS = ".labels.csv"


@dataclass(frozen=True)
class Recording:
    """`stem` is relative to an output folder, and no other recording of the run has it."""

    path: Path
    stem: Path

    @property
    def name(self) -> str:
        """The stem with the file's suffix."""
        stem = self.stem.as_posix()
        return stem if self.stem.name == self.path.name else stem + self.path.suffix


def find_recordings(
    paths: Iterable[str | os.PathLike[str]],
) -> tuple[list[Recording], list[FileError]]:
    """Return the recordings, and an error for each path that gave none."""
    given = [Path(path) for path in paths]
    # A shell pattern such as takes/* sweeps up companions along with the recordings.
    wanted = [path for path in given if not is_companion(path)] or given
    found: dict[str, tuple[Path, Path]] = {}
    errors: list[FileError] = []
    for path in wanted:
        if os.path.isdir(path):
            files = [
                (file, file.relative_to(path))
                for file in walk(path, errors, recording_suffixes())
                if may_be_recording(file)
            ]
            if not files:
                errors.append(
                    FileError(path, f"holds no recordings ({', '.join(recording_suffixes())})")
                )
        else:
            files = [(path, Path(path.name))]
        for file, relative in files:
            found.setdefault(os.path.abspath(file), (file, relative))

    stems = Counter(_key(relative.with_suffix("")) for _, relative in found.values())
    taken = {key for key, count in stems.items() if count == 1}
    recordings = []
    for file, relative in found.values():
        stem = relative.with_suffix("")
        if stems[_key(stem)] > 1:
            stem, copy = relative, 1
            while _key(stem) in taken:
                copy += 1
                stem = relative.with_name(f"{relative.name}-{copy}")
            taken.add(_key(stem))
        recordings.append(Recording(file, stem))
    return recordings, errors


def find_labelled(root: Path) -> list[tuple[Recording, Path]]:
    """Pair the recordings under a folder with their label tables; a table alone is an error."""
    if not root.is_dir():
        raise FileError(root, "is not a folder")
    errors: list[FileError] = []
    tables = {
        _key(table.with_name(table.name[: -len(_LABELS)])): table
        for table in walk(root, errors, (_LABELS,))
    }
    if errors or not tables:
        raise errors[0] if errors else FileError(root, f"holds no <stem>{_LABELS}")
    recordings = [(r, _key(r.path.with_suffix(""))) for r in find_recordings([root])[0]]
    if alone := set(tables) - {key for _, key in recordings}:
        cause = f"has no recording of the same stem beside it ({', '.join(recording_suffixes())})"
        raise FileError(tables[min(alone)], cause, 1)
    return [(recording, tables[key]) for recording, key in recordings if key in tables]


def find_listed(root: Path, name: str) -> Path | None:
    """Find a file that a table names: in any letter case, with either slash, suffix or none."""
    path = root / name.replace("\\", "/")
    if os.path.isfile(path):
        return path
    wanted = {_key(Path(path.name + suffix)) for suffix in ("", *recording_suffixes())}
    _, _, names = next(os.walk(path.parent), ("", [], []))
    found = [path.with_name(own) for own in names if _key(Path(own)) in wanted]
    return found[0] if len(found) == 1 else None


def walk(root: Path, errors: list[FileError], endings: tuple[str, ...]) -> Iterator[Path]:
    def report(error: OSError) -> None:
        errors.append(FileError(error.filename, f"cannot be read: {error.strerror}"))

    for folder, folders, names in os.walk(root, onerror=report):
        folders[:] = sorted(
            name for name in folders if not name.startswith(".") and not name.endswith(".clips")
        )
        for name in sorted(names):
            if name.lower().endswith(endings) and not name.startswith("."):
                yield Path(folder, name)


def _key(stem: Path) -> str:
    """Names with the same key are one file on Windows or macOS."""
    return unicodedata.normalize("NFC", stem.as_posix()).casefold()
