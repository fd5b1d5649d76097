"""One open folder, and all that a person can do in it. It knows nothing of HTTP."""

import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from kineseg.errors import FileError, KinesegError, list_some
from kineseg.io.annotations.corrections import is_marked, read_corrections
from kineseg.io.atomic import check_writable
from kineseg.io.discovery import Recording
from kineseg.motion import Motion
from kineseg.runs.results.corrections import reference_of
from kineseg.runs.results.outputs import with_reference
from kineseg.runs.results.saved import SavedResult, given_cuts
from kineseg.segmentation import Segment, Segmentation
from kineseg.studio.applying import Applier
from kineseg.studio.cutting import Cutter
from kineseg.studio.folder import Folder
from kineseg.studio.listing import CORRECTED, SUGGESTED, UNTOUCHED, Entry, Listing
from kineseg.studio.memory import Preferences, Suggestions
from kineseg.studio.tables import NO_TABLE, ConflictError, Tables


@dataclass(frozen=True)
class OpenTake:
    """A take as it goes onto the page.

    Attributes:
        result: What is on the editable track, and `state` says whose that is.
        reference: Other labels that lie beside the recording.
        revision: That of its label table on disk.
        base: The revision that edits may replace without asking: `revision`, if the table is what
            is being edited.
        problem: Why its table cannot be used, if so.
    """

    motion: Motion
    result: Segmentation
    state: str
    reference: Sequence[Segment]
    revision: str
    base: str
    problem: str = ""


class Workspace:
    """A folder in the studio. Opening one loads no recording.

    Args:
        root: The folder.
        config: That of `kineseg studio`.
        reading: Arguments of `kineseg.load`.

    Raises:
        KinesegError: The folder or a setting cannot be used.
    """

    def __init__(self, root: Path, config: DictConfig, reading: Mapping[str, Any]) -> None:
        self.folder = Folder(root)
        self.cutter = Cutter(self.folder, config, reading)
        check_writable(self.folder.hidden(), remedy="open a copy of the folder")
        self.tables = Tables(self.folder)
        self.suggestions = Suggestions(self.folder, reading)
        self.preferences = Preferences(self.folder)
        self.listing = Listing(self.folder, self.suggestions)
        self.applier = Applier(self.cutter, self.listing, self.tables, self.suggestions)
        self.listing.entries()
        self._closing = threading.Event()
        self._checker = threading.Thread(target=self._check_takes, daemon=True)
        self._checker.start()

    def close(self) -> None:
        """End the work in the background, and wait for that."""
        self._closing.set()
        self._checker.join()
        self.applier.stop()

    def entries(self) -> list[Entry]:
        """List the takes. While work is under way, others' changes to them may show late."""
        is_busy = self.applier.progress.is_running or self._checker.is_alive()
        return self.listing.entries(is_fresh=not is_busy)

    def labels(self, without: Recording | None = None) -> list[str]:
        """Return the corrected takes' labels, `without` one's, in the order of their keys."""
        entries = [e for e in self.listing.entries(is_fresh=False) if e.recording != without]
        return self.preferences.in_order(label for entry in entries for label in entry.labels)

    def open(self, recording: Recording, use_reference: bool = False) -> OpenTake:
        """Read a take, with its corrections, or else its suggestion, or else first cuts.

        With `use_reference`, any labels that lie beside it are taken as its corrections.
        """
        motion = self.cutter.motion(recording)
        self.listing.entry(recording)
        revision = self.tables.revision(recording)
        table = self.tables.path(recording)
        self.folder.inside(recording.path.with_suffix(".eaf"))
        own_labels = table if is_marked(table) else None
        if use_reference:
            own_labels = reference_of(recording)
        problem = ""
        if own_labels:
            try:
                cuts = SavedResult(own_labels, is_correction=True).read_for(motion)
            except FileError as error:
                problem = str(error)
            else:
                result = self.cutter.annotate(motion, cuts)
                state = CORRECTED if is_marked(table) else UNTOUCHED
                return OpenTake(motion, result, state, (), revision, base=revision)
        result, state = self._machine_cuts(recording, motion)
        result, reference = with_reference(recording, motion, result)
        return OpenTake(motion, result, state, reference, revision, NO_TABLE, problem)

    def save(
        self, recording: Recording, segments: Sequence[Segment], base: str, order: Sequence[str]
    ) -> str:
        """Save a take as `Tables.save` does, and remember the `order` of the labels on its page."""
        revision = self.tables.save(recording, segments, base)
        self.listing.entry(recording)
        with suppress(
            FileError
        ):  # The corrections are safe, so the save must not be reported as failed.
            self.preferences.set_label_order(order)
        return revision

    def annotate(self, recording: Recording, segments: Sequence[Segment]) -> Segmentation:
        """Return a person's cuts of a take with their repetitions, measures and Effort."""
        motion = self.cutter.motion(recording)
        return self.cutter.annotate(motion, given_cuts(motion, segments, CORRECTED))

    def rename(self, old: str, new: str) -> int:
        """Rename a label in every corrected take and every suggestion, and count the takes."""
        if self.applier.progress.is_running:
            raise KinesegError("wait until the labels have been applied, or stop that")
        order = [new if label == old else label for label in self.labels()]
        renamed = 0
        failed = []
        for entry in self.listing.entries():
            try:
                if entry.state == CORRECTED and (old in entry.labels or entry.problem):
                    renamed += self._rename_corrections(entry.recording, old, new)
                elif entry.state == SUGGESTED:
                    renamed += self._rename_suggestion(entry.recording, old, new)
            except (ConflictError, FileError):
                failed.append(entry.recording.name)
            self.listing.entry(entry.recording)
        self.preferences.set_label_order(order)
        if failed:
            raise KinesegError(
                f"renamed in {renamed} takes, but the labels of {list_some(failed, 3)} "
                "could not be read or written"
            )
        return renamed

    def _check_takes(self) -> None:
        while not self._closing.is_set() and self.folder.check_next():
            pass

    def _machine_cuts(self, recording: Recording, motion: Motion) -> tuple[Segmentation, str]:
        suggestion = self.suggestions.read(recording)
        if suggestion is not None and suggestion.frames == motion.frames:
            return self.cutter.annotate(motion, suggestion), SUGGESTED
        return self.cutter.first_cuts(recording), UNTOUCHED

    def _rename_corrections(self, recording: Recording, old: str, new: str) -> bool:
        revision = self.tables.revision(recording)
        segments = read_corrections(self.tables.path(recording))
        renamed = [replace(s, label=new) if s.label == old else s for s in segments]
        return self.tables.save(recording, renamed, revision) != revision

    def _rename_suggestion(self, recording: Recording, old: str, new: str) -> bool:
        suggestion = self.suggestions.read(recording)
        if suggestion is None or all(segment.label != old for segment in suggestion):
            return False
        self.suggestions.write(recording, suggestion.relabel({old: new}))
        return True
