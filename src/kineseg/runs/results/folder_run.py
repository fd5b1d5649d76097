"""From files to result files, so that one bad file stops no other and no work is done twice."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import torch
from torch.utils.data import DataLoader

from kineseg.errors import FileError, KinesegError
from kineseg.io import load
from kineseg.io.annotations.results import finished_result
from kineseg.io.atomic import NoRoomError
from kineseg.io.discovery import Recording
from kineseg.motion import Motion, moved_together
from kineseg.runs.engine.batching import MemoryLimit, bucketed, does_not_fit, is_out_of_memory
from kineseg.runs.results.corrections import describer_for, reference_of
from kineseg.runs.results.drawing import PictureRenderer, Pictures
from kineseg.runs.results.fingerprints import SidecarDigests, digest_files, fingerprint
from kineseg.runs.results.outputs import Outputs
from kineseg.runs.results.overwrite_guard import is_unedited_output
from kineseg.runs.results.saved import SavedResult
from kineseg.segmentation import Segmentation
from kineseg.segmenters import FullSegmenter, Segmenter
from kineseg.segmenters.actions.shared_labels import SharedLabels


@dataclass(frozen=True)
class Job:
    """A recording on its way: `outcome` is None until it is segmented, or has failed.

    Attributes:
        earlier: A result, labels or corrections to use in place of segmenting.
        motion: Held from reading until the outputs are written.
        fingerprint: Of its inputs and the settings; None if its result is an earlier one.
        skipped: Whether an earlier run had finished it.
    """

    recording: Recording
    earlier: SavedResult | None = None
    motion: Motion | None = None
    fingerprint: str | None = None
    outcome: Segmentation | FileError | None = None
    skipped: bool = False


class Budget(NamedTuple):
    """The most that a batch may hold, padded to its longest recording."""

    seconds: float
    megabytes: float


@dataclass(frozen=True)
class _Reader:
    """The part of a `Pipeline` that its workers get, with the same attributes.

    It has no segmenter, whose weights may be on a device that another process cannot share.
    """

    reading: Mapping[str, Any]
    outputs: Outputs
    settings: str
    overwrite: bool
    sidecars: SidecarDigests

    def if_finished(self, job: Job) -> list[Job]:
        if job.earlier or self.overwrite or not self.outputs.exist(job.recording):
            return []
        with suppress(FileError):  # Reading the recording will report it.
            result = self._finished_result(job.recording, self._fingerprint(job.recording))
            if result is not None:
                return [replace(job, outcome=result, skipped=True)]
        return []

    def read(self, job: Job) -> Job:
        """Load a job's recording, unless an earlier run finished it. An error is its outcome."""
        recording = job.recording
        try:
            if job.earlier:
                motion = load(recording.path, **self.reading)
                segments = job.earlier.read_for(motion)
                # `share_labels` comes here again, and then need not open the file.
                earlier = replace(job.earlier, content=segments)
                job = replace(job, earlier=earlier, motion=motion, outcome=segments)
                if earlier.is_label_file and not is_unedited_output(earlier.path):
                    # What is worked out on a person's cuts is a new result, and is saved as one.
                    inputs = digest_files([recording.path, earlier.path])
                    job = replace(job, fingerprint=fingerprint(self.settings, inputs))
                return job
            digest = self._fingerprint(recording)
            if (result := self._finished_result(recording, digest)) is not None:
                return replace(job, outcome=result, skipped=True)
            return replace(job, motion=load(recording.path, **self.reading), fingerprint=digest)
        except FileError as error:
            return replace(job, outcome=error)
        except (MemoryError, RuntimeError) as error:
            if not is_out_of_memory(error):
                raise
            return replace(
                job, outcome=FileError(recording.path, "does not fit in memory: split it")
            )

    def _finished_result(self, recording: Recording, digest: str) -> Segmentation | None:
        if self.overwrite or not self.outputs.exist(recording):
            return None
        return finished_result(self.outputs.path(recording, ".segments.json"), digest)

    def read_packed(self, job: Job) -> bytes:
        """As bytes, a job needs none of the shared memory that containers have so little of."""
        return pickle.dumps(self.read(job))

    def _fingerprint(self, recording: Recording) -> str:
        """Digest the settings, and every file that the recording's outputs depend on."""
        digests = digest_files([recording.path]) + self.sidecars.of(recording.path)
        if self.outputs.html and (reference := reference_of(recording)):
            digests += digest_files([reference])
        return fingerprint(self.settings, digests)


@dataclass
class Pipeline:
    """Reads, segments and writes the jobs of one run.

    Attributes:
        reading: Arguments of `kineseg.load`.
        segmenter: The caller moves it to the device.
        outputs: Where to write, and which files.
        settings: A fingerprint of all that decides the outputs, other than the recording.
        budget: The size of a batch.
        workers: The processes that read ahead; with 0, this one reads.
        overwrite: Segment even what an earlier run finished with the same fingerprint.
        keep_evidence: For pages that are written later; otherwise it would only fill memory.
        renderer: Draws the pictures. If it has workers, the caller closes it.
    """

    reading: Mapping[str, Any]
    segmenter: Segmenter
    outputs: Outputs
    settings: str
    budget: Budget
    workers: int = 0
    overwrite: bool = False
    keep_evidence: bool = False
    renderer: PictureRenderer = field(default_factory=PictureRenderer)
    # An argument, so that `replace` hands it on to the copy.
    _sidecars: SidecarDigests = field(default_factory=SidecarDigests)
    _limit: MemoryLimit = field(default_factory=MemoryLimit, init=False)
    _describer: FullSegmenter | None = field(default=None, init=False)

    def if_finished(self, job: Job) -> list[Job]:
        """Return the job with its result if an earlier run finished it, and otherwise nothing."""
        return self._reader().if_finished(job)

    def batches(self, jobs: Sequence[Job]) -> Iterator[list[Job]]:
        """Read the recordings that need it, and group those of like length."""
        reader = self._reader()
        read: Iterable[Job] = map(reader.read, jobs)
        if self.workers:
            for job in jobs:
                if not job.earlier:
                    self._sidecars.of(job.recording.path)  # Now, or each worker would do it.
            dataset: Any = jobs
            read_one: Any = reader.read_packed
            loader = DataLoader(
                dataset,
                None,
                num_workers=self.workers,
                collate_fn=read_one,
                prefetch_factor=8,
            )
            read = map(pickle.loads, loader)
        return bucketed(read, self._share_of_budget)

    def process(self, batch: Sequence[Job], device: torch.device) -> list[Job]:
        """Segment a batch and write its outputs. `NoRoomError` means that no write can work."""
        waiting = [job for job in batch if job.outcome is None]
        ready = [self._describe(job, device) for job in batch if job.outcome is not None]
        jobs = [*ready, *self._segment(waiting, device)]
        # All are started before any is waited for, so that the renderer's workers draw at once.
        started = [self._start_pictures(job) for job in jobs]
        return [self._write(job, pictures) for job, pictures in zip(jobs, started, strict=True)]

    def share_labels(self, jobs: Iterable[Job], outputs: Outputs) -> Iterator[Job]:
        """Go through finished jobs in order, giving like actions one label, and write `outputs`."""
        labels = SharedLabels()
        second_pass = replace(self, outputs=outputs, overwrite=True)
        reader = second_pass._reader()
        for job in jobs:
            if isinstance(result := job.outcome, Segmentation):
                job = reader.read(replace(job, outcome=None, skipped=False))
                if job.motion is not None:
                    # The names that a person gave are not for us to change.
                    if not (job.earlier and job.earlier.is_correction):
                        result = labels.relabel(job.motion, result)
                    job = replace(job, outcome=result)
                    job = second_pass._write(job, second_pass._start_pictures(job))
            yield job

    def _reader(self) -> _Reader:
        return _Reader(self.reading, self.outputs, self.settings, self.overwrite, self._sidecars)

    def _describe(self, job: Job, device: torch.device) -> Job:
        """Give labels their repetitions, measures and Effort; a result too, if clips need them."""
        cuts = job.outcome
        if not (job.earlier and job.motion and isinstance(cuts, Segmentation)):
            return job
        is_uncounted = not cuts.repetition_sets and cuts.segmenter != FullSegmenter.name
        if not (job.earlier.is_label_file or (is_uncounted and self.outputs.level != "segments")):
            return job
        self._describer = self._describer or describer_for(self.segmenter)
        try:
            result = self._describer.to(device).describe_cuts(job.motion.to(device), cuts)
        except KinesegError as error:
            return replace(job, outcome=FileError.about(job.recording.path, error))
        except (MemoryError, RuntimeError) as error:
            if not is_out_of_memory(error):
                raise
            return replace(job, outcome=FileError.about(job.recording.path, does_not_fit(device)))
        return replace(job, outcome=result)

    def _share_of_budget(self, job: Job) -> float:
        if job.motion is None:
            return 0.0
        megabytes = job.motion.samples.nbytes / 2**20
        return max(job.motion.duration / self.budget.seconds, megabytes / self.budget.megabytes)

    def _segment(self, jobs: list[Job], device: torch.device) -> list[Job]:
        """Give each job its result, or the error that it causes when alone."""

        def segment(batch: Sequence[Job]) -> list[Segmentation]:
            return self.segmenter(
                moved_together([job.motion for job in batch if job.motion], device)
            )

        outcomes = self._limit.run(segment, jobs, self._share_of_budget, device)
        done = []
        for job, outcome in zip(jobs, outcomes, strict=True):
            if isinstance(outcome, KinesegError):
                outcome = FileError(job.recording.path, str(outcome))
            done.append(replace(job, outcome=outcome))
        return done

    def _start_pictures(self, job: Job) -> Callable[[], Pictures]:
        if self.outputs.plot and isinstance(job.outcome, Segmentation) and job.motion is not None:
            return self.renderer.start(job.motion, job.outcome)
        return dict

    def _write(self, job: Job, pictures: Callable[[], Pictures]) -> Job:
        outcome = job.outcome
        if isinstance(outcome, Segmentation) and job.motion is not None:
            try:
                notes = self.outputs.write(
                    job.recording, job.motion, outcome, job.fingerprint, pictures()
                )
                outcome = replace(outcome, notes=(*outcome.notes, *notes))
                outcome = outcome if self.keep_evidence else replace(outcome, evidence={})
            except NoRoomError:
                raise
            except FileError as error:
                outcome = error
        return replace(job, motion=None, outcome=outcome)
