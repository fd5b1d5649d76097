"""Read recordings, batch them and work on them, so that one that fails stops no other.

The command, the Python API, `evaluate`, `effort` and the studio all run through `Engine`.
"""

import pickle
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import torch
from omegaconf import DictConfig
from torch.utils.data import DataLoader

from kineseg.errors import KinesegError
from kineseg.motion import Motion, moved_together
from kineseg.runs.engine.batching import (
    Budget,
    MemoryLimit,
    bucketed,
    choose_device,
    does_not_fit,
    is_out_of_memory,
)
from kineseg.runs.engine.building import default_budget
from kineseg.runs.engine.job import AnyJob, Job, in_order
from kineseg.segmenters import Segmenter
from kineseg.segmenters.actions.shared_labels import SharedLabels
from kineseg.segmenters.annotator import Annotator

#: Finishes a batch of jobs, given their recordings on the device.
Work = Callable[[Sequence[AnyJob], list[Motion]], list[AnyJob]]
#: Gets each finished batch while its jobs still have their `motion`, in the process that did it.
OnBatch = Callable[[list[AnyJob]], list[AnyJob]]


@dataclass(frozen=True)
class Engine:
    """How a run reads, batches and computes.

    Its methods yield each job once, with a result or an error, in any order: see `in_order`.

    Attributes:
        reading: Arguments of `kineseg.load`.
        device: A torch device, or "auto".
        budget: The size of a batch.
        workers: The processes that read ahead; with 0, this one reads.
        trainer: A `trainer` config, whose devices then share the jobs in place of `device`. Every
            process gets all the finished jobs.
    """

    reading: Mapping[str, Any] = field(default_factory=dict)
    device: str | torch.device = "auto"
    budget: Budget = field(default_factory=default_budget)
    workers: int = 0
    trainer: DictConfig | None = None

    def segment(
        self,
        segmenter: Segmenter,
        jobs: Iterable[AnyJob],
        on_batch: OnBatch[AnyJob] = list,
    ) -> Iterator[AnyJob]:
        """Segment each recording or, if its job has `cuts`, annotate those.

        Args:
            segmenter: Is fitted first, if it needs that. It stays on the device.
            jobs, on_batch: As for `run`.
        """
        if segmenter.needs_fitting:
            jobs = list(jobs)
            segmenter = self.fit(segmenter, jobs)
        get_annotator = cache(lambda: Annotator.like(segmenter))

        def work(batch: Sequence[AnyJob], motions: list[Motion]) -> list[AnyJob]:
            device = motions[0].samples.device
            uncut = [m for job, m in zip(batch, motions, strict=True) if job.cuts is None]
            results = dict(zip(uncut, segmenter.to(device)(uncut) if uncut else [], strict=True))
            cuts = {m: j.cuts for j, m in zip(batch, motions, strict=True) if j.cuts is not None}
            if cuts:
                annotated = get_annotator().to(device)(list(cuts), list(cuts.values()))
                results.update(zip(cuts, annotated, strict=True))
            return [replace(job, result=results[m]) for job, m in zip(batch, motions, strict=True)]

        on_device = replace(self, device=choose_device(self.device, segmenter))
        return on_device.run(work, jobs, on_batch)

    def fit(self, segmenter: Segmenter, jobs: Iterable[Job]) -> Segmenter:
        """Return the segmenter, fitted to the recordings that it is to cut if it needs that."""
        if not segmenter.needs_fitting:
            return segmenter
        device = choose_device(self.device, segmenter)

        def motions() -> Iterator[Motion]:
            for job in jobs:
                if job.needs_segmenting:
                    with suppress(KinesegError):  # The run itself reports it.
                        motion = job.load(self.reading)
                        yield replace(motion, source=job.name or motion.source).to(device)

        return segmenter.to(device).fitted(motions())

    def share_labels(
        self, finished: Iterable[AnyJob], on_batch: OnBatch[AnyJob] = list
    ) -> Iterator[AnyJob]:
        """Go through finished jobs in order, in this process, and give like actions one label."""
        labels = SharedLabels()
        for job in in_order(finished):
            if (result := job.result) is not None:
                job = _read(self.reading, replace(job, result=None))
                if job.motion is not None:
                    result = result if job.is_corrected else labels.relabel(job.motion, result)
                    (job,) = on_batch([replace(job, result=result)])
            yield replace(job, motion=None)

    def run(
        self, work: Work[AnyJob], jobs: Iterable[AnyJob], on_batch: OnBatch[AnyJob] = list
    ) -> Iterator[AnyJob]:
        """Do any work on recordings, in batches that are halved if they fail or do not fit.

        Args:
            work: Finishes a batch. It may raise a `KinesegError`.
            jobs: An iterator is taken a few batches at a time. A job that is finished already is
                passed on, and is not read.
            on_batch: For writing outputs that need the recordings, which are let go after it.
        """
        waiting: Iterable[AnyJob] = (replace(job, index=index) for index, job in enumerate(jobs))
        if isinstance(jobs, Sequence) or self.workers or self.trainer:
            # Neighbours then make tight batches, and the shares of processes are even.
            numbered = sorted(waiting, key=lambda job: -job.size)
            yield from (job for job in numbered if job.is_finished)
            waiting = [job for job in numbered if not job.is_finished]
        process = partial(self._process, work, on_batch, MemoryLimit())
        if self.trainer:
            yield from self._distributed(self.trainer, list(waiting), process)
        else:
            device = choose_device(self.device)
            for batch in self._batches(waiting):
                yield from process(batch, device)

    def _batches(self, jobs: Iterable[AnyJob]) -> Iterator[list[AnyJob]]:
        """Read the recordings, and group those of like length."""
        read: Iterable[AnyJob] = map(partial(_read, self.reading), jobs)
        if self.workers and (dataset := list(jobs)):
            read_one: Any = partial(_read_packed, self.reading)
            options: Any = {"num_workers": self.workers, "prefetch_factor": 8}
            read = map(pickle.loads, DataLoader(dataset, None, collate_fn=read_one, **options))  # type: ignore[arg-type]
        return bucketed(read, self._share_of_budget)

    def _process(
        self,
        work: Work[AnyJob],
        on_batch: OnBatch[AnyJob],
        limit: MemoryLimit,
        batch: Sequence[AnyJob],
        device: torch.device,
    ) -> list[AnyJob]:
        """Give each job of a batch its result, or the error that it causes when alone."""

        def work_on_device(part: Sequence[AnyJob]) -> list[AnyJob]:
            start = time.perf_counter()
            motions = moved_together([job.motion for job in part if job.motion], device)
            done = work(part, motions)
            duration = sum(motion.duration for motion in motions)
            pace = (time.perf_counter() - start) / duration if duration else 0.0
            return [
                replace(j, seconds=pace * m.duration) for j, m in zip(done, motions, strict=True)
            ]

        finished = [job for job in batch if job.is_finished]
        waiting = [job for job in batch if not job.is_finished]
        outcomes = limit.run(work_on_device, waiting, self._share_of_budget, device)
        for job, outcome in zip(waiting, outcomes, strict=True):
            finished.append(job.failed(outcome) if isinstance(outcome, KinesegError) else outcome)
        return [replace(job, motion=None) for job in on_batch(finished)]

    def _distributed(
        self,
        trainer: DictConfig,
        jobs: Sequence[AnyJob],
        process: Callable[[Sequence[AnyJob], torch.device], list[AnyJob]],
    ) -> list[AnyJob]:
        from kineseg.runs.engine.distributed import distribute  # Lightning is slow to import.

        def without_sources(batch: Sequence[AnyJob], device: torch.device) -> list[AnyJob]:
            # Every process has them already, and they may be whole recordings.
            return [replace(job, source="") for job in process(batch, device)]

        sources = {job.index: job.source for job in jobs}
        done = distribute(trainer, jobs, self._batches, without_sources)
        return [replace(job, source=sources[job.index]) for job in done]

    def _share_of_budget(self, job: Job) -> float:
        return self.budget.share(job.motion) if job.motion else 0.0


def _read(reading: Mapping[str, Any], job: AnyJob) -> AnyJob:
    """Return the job with its recording, or with the reason why that cannot be read."""
    try:
        return job if job.is_finished else job.read(reading)
    except KinesegError as error:
        return job.failed(error)
    except (MemoryError, RuntimeError) as error:
        if not is_out_of_memory(error):
            raise
        return job.failed(does_not_fit(torch.device("cpu")))


def _read_packed(reading: Mapping[str, Any], job: Job) -> bytes:
    """As bytes, a job needs no shared memory, of which containers have little."""
    return pickle.dumps(_read(reading, job))
