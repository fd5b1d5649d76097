"""One recording on its way through the engine."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

from kineseg.errors import FileError, KinesegError
from kineseg.io.loading import Loadable, load, with_options
from kineseg.motion import Motion
from kineseg.segmentation import Segmentation


@dataclass(frozen=True, eq=False)
class Job:
    """A recording to work on. When it is finished, it has a `result` or an `error`.

    Attributes:
        source: A loaded recording, or anything that `kineseg.load` takes.
        name: What the run calls it, if not by the recording's own `source`.
        cuts: Segments to annotate, in place of segmenting.
        motion: The recording, from when it is read until its batch is finished.
        seconds: Its share of its batch's wall time.
        index: Its place among the jobs of the run.
    """

    source: "Motion | Loadable"
    name: str = ""
    cuts: Segmentation | None = None
    motion: Motion | None = None
    result: Segmentation | None = None
    error: KinesegError | None = None
    seconds: float = 0.0
    index: int = 0

    @property
    def is_finished(self) -> bool:
        """Whether it has a result or an error."""
        return self.result is not None or self.error is not None

    @property
    def needs_segmenting(self) -> bool:
        """False if its segments are given."""
        return self.cuts is None

    @property
    def is_corrected(self) -> bool:
        """Whether its segments are a person's corrections, whose labels must stay."""
        return False

    @property
    def size(self) -> int:
        """Its bytes, on disk or in memory, as an estimate of its length before it is read."""
        source = self.source
        if isinstance(source, str | os.PathLike):
            return os.path.getsize(source) if os.path.isfile(source) else 0
        return getattr(source.samples if isinstance(source, Motion) else source, "nbytes", 0)

    def load(self, reading: Mapping[str, Any]) -> Motion:
        """Return the recording, given the arguments of `kineseg.load`."""
        if isinstance(self.source, Motion):
            return with_options(self.source, **reading)
        return load(self.source, **reading)

    def read(self, reading: Mapping[str, Any]) -> Self:
        """Return the job with its `motion`. A subclass may also read its `cuts` or `result`."""
        return replace(self, motion=self.load(reading))

    def failed(self, error: KinesegError) -> Self:
        """Return the job with an error, which names the recording if that has a name."""
        source = self.source.source if isinstance(self.source, Motion) else self.source
        name = self.name or (source if isinstance(source, str | os.PathLike) else "")
        return replace(self, result=None, error=FileError.about(name, error) if name else error)


AnyJob = TypeVar("AnyJob", bound=Job)


def in_order(jobs: Iterable[AnyJob]) -> list[AnyJob]:
    """Return finished jobs in the order in which the engine was given them."""
    return sorted(jobs, key=lambda job: job.index)


def results_of(jobs: Iterable[Job]) -> list[Segmentation]:
    """Return the results of the engine's jobs in their first order, or raise the first error."""
    results = {}
    for job in jobs:
        if job.error:
            raise job.error
        assert job.result is not None
        results[job.index] = job.result
    return [results[index] for index in sorted(results)]
