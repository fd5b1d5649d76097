"""Write a file whole or not at all."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from kineseg.errors import FileError


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write `data` (text as UTF-8), making folders as needed; a failure leaves the old file."""
    path = Path(path)
    # A file name that is not valid Unicode reaches the text as lone surrogates.
    content = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    draft = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise FileError(path, f"cannot be written: {error.strerror}") from error
    finally:
        with suppress(OSError):
            draft.unlink()
