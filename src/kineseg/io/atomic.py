"""Atomic writes, of one file or of several together."""

import errno
import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from kineseg.errors import FileError

_drafts: ContextVar[dict[Path, Path] | None] = ContextVar("drafts", default=None)
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG}


class NoRoomError(FileError):
    """A write failed for a reason that will stop all later ones too."""


class UnwritableFolderError(FileError):
    """An output folder cannot be made or written."""


def check_writable(folder: Path, remedy: str = "give another output=") -> None:
    """Make an output folder if need be, and try writing in it. An error ends with `remedy`."""
    # Not through `tempfile`, which on Windows takes a refusal for a clash of names, and retries.
    probe = folder / f".{secrets.token_hex(8)}.partial"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        cause = f"cannot be written: {error.strerror}; {remedy}"
        raise UnwritableFolderError(folder, cause) from error


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write `data` (text as UTF-8), making folders as needed; a failure leaves the old file."""
    path = Path(path)
    # A file name that is not valid Unicode reaches the text as lone surrogates.
    content = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    with together() as drafts, _as_file_error(path):
        # Always the same name, so that a later run replaces what a killed one left.
        digest = hashlib.sha256(os.fsencode(path.name)).hexdigest()
        draft = path.with_name(f".{digest[:16]}.partial")
        drafts[path] = draft
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)


@contextmanager
def together() -> Iterator[dict[Path, Path]]:
    """Stage the writes inside as temporary files, and rename them in order if all succeed."""
    if (drafts := _drafts.get()) is not None:
        yield drafts
        return
    drafts = {}
    token = _drafts.set(drafts)
    try:
        yield drafts
        for path in list(drafts):
            with _as_file_error(path):
                drafts[path].replace(path)
            del drafts[path]
    finally:
        _drafts.reset(token)
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


@contextmanager
def _as_file_error(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        kind = NoRoomError if error.errno in _NO_ROOM else FileError
        raise kind(path, f"cannot be written: {error.strerror}") from error
