"""Tell whether inputs are the same as last time, by their contents."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from kineseg.io.discovery import walk
from kineseg.io.formats.frame_files import sequence_of
from kineseg.io.formats.registry import format_of


def fingerprint(text: str, digests: bytes) -> str:
    """Return 32 hex digits that depend on some text and on the result of `digest_files`."""
    return hashlib.sha256(text.encode(errors="replace") + digests).hexdigest()[:32]


def digest_files(paths: Iterable[Path]) -> bytes:
    """Return the name and the SHA-256 of each file, and of each file under a folder, joined."""
    parts = []
    for path in paths:
        files = walk(path)[0] if os.path.isdir(path) else [path]
        for file in files:
            parts.append(os.fsencode(file.relative_to(path.parent)))
            try:
                with file.open("rb") as content:
                    parts.append(hashlib.file_digest(content, "sha256").digest())
            except OSError:
                continue  # Loading it will report the error.
    return b"".join(parts)


class SidecarDigests:
    """Digests the sidecars in a folder, such as ASF skeletons, once for all its recordings."""

    def __init__(self) -> None:
        self._digests: dict[tuple[Path, tuple[str, ...]], bytes] = {}

    def of(self, recording: Path) -> bytes:
        """Return `digest_files` of all the sidecars that a recording's reader might choose."""
        if recording.suffix.lower() == ".json" and recording.is_file():
            # One frame's file stands for those of its whole video.
            return digest_files(file for file in sequence_of(recording) if file != recording)
        file_format = format_of(recording)
        if file_format is None or not file_format.sidecars:
            return b""
        folder = recording.parent
        suffixes = tuple(file_format.sidecars)
        if (folder, suffixes) not in self._digests:
            siblings = sorted(folder.glob("*")) if os.path.isdir(folder) else []
            sidecars = [file for file in siblings if file.name.lower().endswith(suffixes)]
            self._digests[folder, suffixes] = digest_files(sidecars)
        return self._digests[folder, suffixes]
