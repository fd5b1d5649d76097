"""Apply to the rest: label the other takes like the corrected ones, in the background."""

import threading
from dataclasses import dataclass, replace

from kineseg.data.take import Take
from kineseg.errors import KinesegError, first_line
from kineseg.io.annotations.corrections import read_corrections
from kineseg.io.atomic import NoRoomError
from kineseg.io.discovery import Recording
from kineseg.runs.engine.building import build_segmenter, segmenter_config
from kineseg.runs.results.saved import given_cuts
from kineseg.segmenters import Segmenter
from kineseg.studio.cutting import Cutter
from kineseg.studio.listing import CORRECTED, Listing
from kineseg.studio.memory import Suggestions
from kineseg.studio.tables import Tables


@dataclass(frozen=True)
class Progress:
    """How far the latest run is.

    Attributes:
        run: Counts the runs since the studio started; 0 before the first.
        done, failed, total: The numbers of takes that are finished, that failed, and in all.
        error: Why the run ended early, if it did.
    """

    run: int = 0
    is_running: bool = False
    done: int = 0
    failed: int = 0
    total: int = 0
    error: str = ""


class Applier:
    """Runs `examples` from the corrected takes. It writes suggestions, and never a label table.

    Attributes:
        progress: That of the latest run.
        problems: Why that run could not label a take.
    """

    def __init__(
        self, cutter: Cutter, listing: Listing, tables: Tables, suggestions: Suggestions
    ) -> None:
        self.progress = Progress()
        self.problems: dict[Recording, str] = {}
        self._cutter = cutter
        self._listing = listing
        self._tables = tables
        self._suggestions = suggestions
        self._starting = threading.Lock()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        """Start a run, or raise a `KinesegError` that says why not."""
        with self._starting:
            if self.progress.is_running:
                raise KinesegError("the labels are being applied already")
            entries = self._listing.entries()
            examples = [e.recording for e in entries if e.state == CORRECTED]
            others = [e.recording for e in entries if e.state != CORRECTED]
            if not examples:
                raise KinesegError("correct or accept a take first, to serve as the example")
            if not others:
                raise KinesegError("every take is corrected, so none is left to label")
            self.problems = {}
            self.progress = Progress(self.progress.run + 1, is_running=True, total=len(others))
            self._stopping.clear()
            self._thread = threading.Thread(target=self._run, args=(examples, others), daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """End any run after the take that it is on, and wait for that."""
        self._stopping.set()
        if self._thread:
            self._thread.join()

    def _run(self, examples: list[Recording], others: list[Recording]) -> None:
        cause = ""
        try:
            segmenter = self._learn(examples)
            for done, recording in enumerate(others, 1):
                if self._stopping.is_set():
                    break
                self._suggest(segmenter, recording)
                self.progress = replace(self.progress, done=done, failed=len(self.problems))
        except Exception as error:  # The page is the only place where this thread can report.
            cause = first_line(error) or type(error).__name__
        self.progress = replace(self.progress, is_running=False, error=cause)

    def _learn(self, examples: list[Recording]) -> Segmenter:
        takes = []
        for recording in examples:
            motion = self._cutter.read(recording)
            if segments := read_corrections(self._tables.path(recording), motion.frames):
                takes.append(Take(motion, given_cuts(motion, segments, CORRECTED), recording.name))
        if not takes:
            raise KinesegError("the corrected takes have no segments to learn from")
        return build_segmenter(segmenter_config("examples"), templates=takes)

    def _suggest(self, segmenter: Segmenter, recording: Recording) -> None:
        if self._listing.entry(recording).state == CORRECTED:
            return  # It was corrected while the run was under way.
        try:
            result = self._cutter.segment(segmenter, self._cutter.read(recording))
            self._suggestions.write(recording, result)
            self._listing.entry(recording)
        except NoRoomError:
            raise
        except KinesegError as error:
            self.problems[recording] = str(error)
