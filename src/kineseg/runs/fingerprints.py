"""Tell whether inputs are the same as last time, by their contents."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from kineseg.io.discovery import walk


def fingerprint(text: str, paths: Iterable[Path]) -> str:
    """Digest some text, and the names and bytes of files or of all that is in folders."""
    digest = hashlib.sha256(text.encode(errors="replace"))
    for path in paths:
        for file in walk(path, [], ("",)) if os.path.isdir(path) else [path]:
            digest.update(os.fsencode(file.relative_to(path.parent)))
            try:
                with file.open("rb") as content:
                    digest.update(hashlib.file_digest(content, "sha256").digest())
            except OSError:
                continue  # Reading it in earnest will say what is wrong.
    return digest.hexdigest()[:32]
