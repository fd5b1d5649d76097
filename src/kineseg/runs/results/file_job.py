"""A job whose recording is a file, and whose outputs go on disk."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from kineseg.errors import FileError, KinesegError
from kineseg.io.discovery import Recording
from kineseg.runs.engine.job import Job
from kineseg.runs.results.fingerprints import digest_files, fingerprint
from kineseg.runs.results.overwrite_guard import is_unedited_output
from kineseg.runs.results.saved import SavedResult


@dataclass(frozen=True, eq=False, kw_only=True)
class FileJob(Job):
    """A recording of a command's run.

    Attributes:
        recording: Its file, and the stem of its outputs.
        saved: A result, labels or corrections to use in place of segmenting.
        needs_repetitions: Whether a saved result that has no repetitions is to be counted.
        settings: A fingerprint of all that decides its outputs, other than its own files.
        fingerprint: Of that and its files; None if its result is a saved one, and is not written.
        skipped: Whether its outputs were up to date.
    """

    recording: Recording
    saved: SavedResult | None = None
    needs_repetitions: bool = False
    settings: str = ""
    fingerprint: str | None = None
    skipped: bool = False

    @classmethod
    def of(cls, recording: Recording, saved: SavedResult | None = None, **fields: Any) -> Self:
        """Return the job for a recording that was found."""
        return cls(recording.path, recording.name, recording=recording, saved=saved, **fields)

    @property
    def needs_segmenting(self) -> bool:
        """False if it has a saved result."""
        return self.saved is None

    @property
    def is_corrected(self) -> bool:
        """Whether its saved result is a person's corrections."""
        return self.saved is not None and self.saved.is_correction

    def failed(self, error: KinesegError) -> Self:
        """Return the job with an error that gives the recording's path, as it was typed."""
        return super().failed(FileError.about(self.recording.path, error))

    def with_fingerprint(self) -> Self:
        """Hash its files, once, if it is to get a new result."""
        saved = self.saved
        # Annotating a person's cuts gives a new result.
        is_new = saved is None or (saved.is_label_file and not is_unedited_output(saved.path))
        if self.fingerprint is not None or not is_new:
            return self
        files = [self.recording.path, *([saved.path] if saved else [])]
        return replace(self, fingerprint=fingerprint(self.settings, digest_files(files)))

    def read(self, reading: Mapping[str, Any]) -> Self:
        """Load the recording, and any saved result: as `cuts` if it lacks what is needed."""
        job = replace(self.with_fingerprint(), motion=(motion := self.load(reading)))
        if self.saved is None:
            return job
        found = self.saved.read_for(motion)
        # A second pass then need not open the file.
        job = replace(job, saved=replace(self.saved, content=found))
        if self.saved.is_label_file or (self.needs_repetitions and not found.repetition_sets):
            return replace(job, cuts=found)
        return replace(job, result=found)
