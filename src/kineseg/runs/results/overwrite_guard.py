"""Tell which outputs a person has edited, and never overwrite those.

Each output has a checksum file in a hidden folder beside it, with the digest of what was written.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from kineseg.errors import FileError
from kineseg.io.annotations.corrections import is_marked
from kineseg.io.annotations.eaf_reading import read_tiers
from kineseg.io.annotations.labels import read_labels
from kineseg.io.annotations.results import ResultFile, read_result_file
from kineseg.io.atomic import together, write_atomically
from kineseg.io.discovery import LABELS_ENDING, RESULT_ENDING

#: Holds what kineseg keeps for itself in a folder of outputs or recordings.
HIDDEN_FOLDER = ".kineseg"
#: The outputs in which a person can correct the cuts.
LABEL_ENDINGS = (LABELS_ENDING, ".segments.csv", ".eaf")
#: Goes before the name of an output whose own name is that of an edited file.
FALLBACK_PREFIX = "kineseg."


class _Checksums(NamedTuple):
    """The digests that an output may have, and the path from its folder to its recording."""

    digests: list[str]
    recording: str | None


def is_edited(path: Path) -> bool:
    """Whether a file exists, and differs from what kineseg wrote.

    Labels that have no checksums, such as an earlier release's, are compared with the result beside
    them. Any other file without them counts as unedited.
    """
    if not os.path.isfile(path):
        return False
    if checksums := _read_checksums(path):
        return _digest(path) not in checksums.digests
    return path.name.lower().endswith(LABEL_ENDINGS) and not _matches_its_result(path)


def is_unedited_output(labels: Path) -> bool:
    """Whether a label table or ELAN file is an output that nobody has changed."""
    return labels.name.lower().endswith(LABEL_ENDINGS) and not is_edited(labels)


def is_from_other_recording(path: Path, recording: Path) -> bool:
    """Whether an output was made from another recording of that name, which is still there."""
    relative = _recording_of(path)
    if relative is None:
        return False
    try:
        return not os.path.samefile(path.resolve().parent / relative, recording)
    except OSError:
        return False


def remove_unless_edited(path: Path) -> None:
    """Remove an outdated output, unless it is edited or cannot be removed."""
    if not is_edited(path):
        with suppress(OSError):
            path.unlink()
            _checksums_path(path).unlink()


@contextmanager
def overwrite_guard(recording: Path | None = None) -> Iterator[list[str]]:
    """Write files all or none, as `together` does, under another name where one is edited.

    Args:
        recording: What the files are made from, if that is one recording.

    Yields:
        A list that, after the block, has a sentence for each file that was kept.
    """
    notes: list[str] = []
    with together() as drafts:
        yield notes
        planned = dict(drafts)
        placed = {}
        for path, draft in planned.items():
            place = _unedited_path(path)
            _write_checksums(place, _digest(draft), recording)
            placed[place] = draft
            if place != path:
                notes.append(f"Kept your edited {path.name}; wrote {place.name}.")
        # Checksums go first and list the old digest too, so a killed run leaves no file that looks
        # edited.
        for path in planned:
            del drafts[path]
        drafts.update(placed)


def _unedited_path(path: Path) -> Path:
    """Return the path or, if a person has edited that file, the first fallback name."""
    while is_edited(path):
        if _read_checksums(path) is None:
            # The result that showed the change is about to be replaced.
            _save_checksums(path, _Checksums([], _recording_of(path)))
        if path.name.endswith(LABELS_ENDING):
            path = path.with_name(path.name.removesuffix(LABELS_ENDING) + ".segments.csv")
        else:
            path = path.with_name(FALLBACK_PREFIX + path.name)
    return path


def _write_checksums(path: Path, digest: str, recording: Path | None) -> None:
    relative = None
    if recording is not None:
        with suppress(ValueError):  # On Windows no relative path leads to another drive.
            relative = os.path.relpath(recording.resolve(), path.resolve().parent)
    digests = {digest, _digest(path)} - {""}
    _save_checksums(path, _Checksums(sorted(digests), relative))


def _save_checksums(path: Path, checksums: _Checksums) -> None:
    write_atomically(_checksums_path(path), json.dumps(checksums._asdict()))


def _read_checksums(path: Path) -> _Checksums | None:
    try:
        return _Checksums(**json.loads(_checksums_path(path).read_bytes()))
    except (OSError, TypeError, ValueError):
        return None


def _checksums_path(path: Path) -> Path:
    # A folder of clips is often shared, so its checksums are kept outside it.
    folder = path.parent.parent if path.parent.name.endswith(".clips") else path.parent
    name = hashlib.sha256(os.fsencode(path.relative_to(folder).as_posix())).hexdigest()
    return folder / HIDDEN_FOLDER / "receipts" / name[:32]


def _digest(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return ""


def _recording_of(path: Path) -> str | None:
    origin = _read_checksums(path) or _result_beside(path)
    return origin.recording if origin and isinstance(origin.recording, str) else None


def _result_beside(labels: Path) -> ResultFile | None:
    for ending in LABEL_ENDINGS:
        if labels.name.lower().endswith(ending):
            with suppress(FileError):
                stem = labels.name[: -len(ending)]
                return read_result_file(labels.with_name(stem + RESULT_ENDING))
    return None


def _matches_its_result(labels: Path) -> bool:
    file = _result_beside(labels)
    if file is None or is_marked(labels):
        return False
    try:
        if labels.suffix.lower() == ".eaf":
            spans = [(round(1000 * s.start_s), round(1000 * s.end_s), s.label) for s in file.result]
            tiers = read_tiers(labels)
            has_own_tiers = bool(tiers.keys() - {"segments", "repetitions", "effort"})
            return tiers.get("segments", []) == spans and not has_own_tiers
        if not file.result.segments:
            return len(labels.read_bytes().splitlines()) == 1
        return read_labels(labels) == file.result.segments
    except (FileError, OSError):
        return False
