"""The state of every take, known without reading any recording."""

from dataclasses import dataclass
from typing import Any

from kineseg.errors import FileError
from kineseg.io.annotations.corrections import is_marked, read_corrections
from kineseg.io.discovery import Recording
from kineseg.runs.results.corrections import table_beside
from kineseg.studio.folder import Folder, id_of, stamp_of
from kineseg.studio.memory import Suggestions

SUGGESTED = "suggested"
UNTOUCHED = "untouched"
CORRECTED = "corrected"
_STATES_IN_ORDER = (SUGGESTED, UNTOUCHED, CORRECTED)


@dataclass(frozen=True)
class Entry:
    """A take in the list.

    Attributes:
        state: Whether it is corrected, has a suggestion, or neither.
        confidence: That of its suggestion, from 0 to 1.
        labels: Those of its corrections.
        problem: Why its corrections or its suggestion cannot be read, if so.
    """

    recording: Recording
    state: str
    confidence: float | None = None
    labels: tuple[str, ...] = ()
    problem: str = ""

    def to_dict(self) -> dict[str, Any]:
        """Return what the page shows of the take, as JSON types."""
        return {
            "id": id_of(self.recording),
            "name": self.recording.name,
            "state": self.state,
            "confidence": self.confidence,
            "problem": self.problem,
        }


class Listing:
    """Lists a folder's takes, and reads again only the files that have changed."""

    def __init__(self, folder: Folder, suggestions: Suggestions) -> None:
        self._folder = folder
        self._suggestions = suggestions
        self._known: dict[Recording, tuple[object, Entry]] = {}

    def entries(self, is_fresh: bool = True) -> list[Entry]:
        """Return the suggested takes, least certain first; then the untouched and the corrected.

        Args:
            is_fresh: Whether to look at every take's files. Otherwise each is as `entry` last
                found it, which is far quicker while another thread is computing.
        """
        entries = [
            self.entry(take) if is_fresh or take not in self._known else self._known[take][1]
            for take in self._folder.takes.values()
        ]
        return sorted(entries, key=lambda e: (_STATES_IN_ORDER.index(e.state), e.confidence or 0))

    def entry(self, recording: Recording) -> Entry:
        """Return a take's state as it is on disk now."""
        stamps = None
        try:
            files = table_beside(recording), self._suggestions.path(recording)
            stamps = list(map(stamp_of, files))
            known_stamps, entry = self._known.get(recording, (None, None))
            if entry is None or stamps != known_stamps:
                entry = self._read(recording) if any(stamps) else Entry(recording, UNTOUCHED)
        except FileError as error:
            entry = Entry(recording, UNTOUCHED, problem=str(error))
        self._known[recording] = stamps, entry
        return entry

    def _read(self, recording: Recording) -> Entry:
        table = self._folder.inside(table_beside(recording))
        if is_marked(table):
            try:
                labels = dict.fromkeys(segment.label for segment in read_corrections(table))
            except FileError as error:
                return Entry(recording, CORRECTED, problem=str(error))
            return Entry(recording, CORRECTED, labels=tuple(labels))
        if (suggestion := self._suggestions.read(recording)) is not None:
            return Entry(recording, SUGGESTED, suggestion.confidence)
        return Entry(recording, UNTOUCHED)
