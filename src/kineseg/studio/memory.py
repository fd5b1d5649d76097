"""The studio's suggestions and preferences on disk. Unlike corrections, they can be remade."""

import json
import threading
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from kineseg.io.annotations.results import finished_result, write_result
from kineseg.io.atomic import write_atomically
from kineseg.io.discovery import RESULT_ENDING, Recording
from kineseg.runs.results.fingerprints import fingerprint
from kineseg.segmentation import Segmentation
from kineseg.studio.folder import Folder, stamp_of


class Suggestions:
    """The labels that "Apply to the rest" gave each take, as results in a hidden folder.

    Args:
        folder: The takes.
        reading: Arguments of `kineseg.load`. Suggestions that were made under others do not count.
    """

    def __init__(self, folder: Folder, reading: Mapping[str, Any]) -> None:
        self._folder = folder
        self._reading = json.dumps(reading, default=str)

    def path(self, recording: Recording) -> Path:
        """Return where a take's suggestion is, or would be."""
        return self._folder.hidden("suggestions", f"{recording.stem}{RESULT_ENDING}")

    def read(self, recording: Recording) -> Segmentation | None:
        """Return a take's suggestion, if it has one."""
        return finished_result(self.path(recording), self._fingerprint(recording))

    def write(self, recording: Recording, result: Segmentation) -> None:
        """Store a take's suggestion in place of its last."""
        write_result(self.path(recording), result, recording.path, self._fingerprint(recording))

    def _fingerprint(self, recording: Recording) -> str:
        # By size, so that listing reads no recording and a copied folder keeps its suggestions.
        size = recording.path.stat().st_size if stamp_of(recording.path) else None
        return fingerprint(f"{self._reading} {size}", b"")


class Preferences:
    """The order of the folder's labels, which sets their keys and colours, and videos' offsets."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._label_order: list[str] = []
        self._offsets: dict[str, float] = {}
        try:
            stored = json.loads(folder.hidden("studio.json").read_bytes())
            self._label_order = [str(label) for label in stored["label_order"]]
            self._offsets = {name: float(s) for name, s in stored["video_offsets"].items()}
        except (AttributeError, KeyError, OSError, TypeError, ValueError):
            pass  # The file is missing or damaged, so the defaults apply.

    def in_order(self, labels: Iterable[str]) -> list[str]:
        """Return distinct labels in the remembered order, and then the new ones."""
        given = dict.fromkeys(labels)
        known = [label for label in self._label_order if label in given]
        return list(dict.fromkeys([*known, *given]))

    def set_label_order(self, labels: Iterable[str]) -> None:
        """Remember an order of labels."""
        with self._lock:
            order = list(dict.fromkeys(labels))
            if order != self._label_order:
                self._label_order = order
                self._save()

    def offset_of(self, recording: Recording) -> float:
        """Return the time in a take's video, in seconds, at which the recording starts."""
        return self._offsets.get(recording.name, 0.0)

    def set_offset(self, recording: Recording, seconds: float) -> None:
        """Remember what `offset_of` is to return."""
        with self._lock:
            self._offsets[recording.name] = seconds
            self._save()

    def _save(self) -> None:
        stored = {"label_order": self._label_order, "video_offsets": self._offsets}
        write_atomically(self._folder.hidden("studio.json"), json.dumps(stored, indent=2))
