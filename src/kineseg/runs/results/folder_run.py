"""From files to result files: skip what is up to date, and write what the engine gives."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from kineseg import __version__, report
from kineseg.data.examples import example_files
from kineseg.errors import FileError
from kineseg.io.annotations.results import finished_result
from kineseg.io.atomic import NoRoomError
from kineseg.io.discovery import RESULT_ENDING
from kineseg.runs.engine.engine import Engine
from kineseg.runs.engine.job import in_order
from kineseg.runs.engine.ranks import is_first_process, is_shared
from kineseg.runs.results.corrections import reference_of
from kineseg.runs.results.drawing import PictureRenderer, Pictures
from kineseg.runs.results.file_job import FileJob
from kineseg.runs.results.fingerprints import SidecarDigests, digest_files, fingerprint
from kineseg.runs.results.outputs import Outputs
from kineseg.runs.results.overwrite_guard import overwrite_guard
from kineseg.runs.results.saved import Found
from kineseg.segmenters import Segmenter


@dataclass
class FolderRun:
    """One run of `segment`, `view` or `export`.

    Attributes:
        engine: Reads and computes. Its `workers` also draw the pictures.
        segmenter: `run` replaces one that needs fitting by the fitted one.
        outputs: Where to write, and which files.
        same_labels: Give the same action the same label in all the recordings.
        overwrite: Segment even the recordings whose outputs are up to date.
    """

    engine: Engine
    segmenter: Segmenter
    outputs: Outputs
    same_labels: bool = False
    overwrite: bool = False

    def run(
        self, found: Found, progress: Callable[[Iterable[FileJob]], Iterable[FileJob]] = iter
    ) -> list[FileJob]:
        """Segment recordings, and write each one's outputs.

        Returns:
            The finished jobs in order; none in any process but the first.

        Raises:
            NoRoomError: A write failed, as all later ones would.
        """
        jobs = self._jobs(found)
        self.segmenter = self.engine.fit(self.segmenter, jobs)
        # With shared labels, all but the result itself has to wait for the second pass.
        first_outputs = Outputs(self.outputs.folder) if self.same_labels else self.outputs
        jobs = self._with_saved_results(jobs, first_outputs)
        with closing(PictureRenderer(self.engine.workers)) as renderer:
            write_first = partial(self._write, first_outputs, renderer)
            finished = in_order(progress(self.engine.segment(self.segmenter, jobs, write_first)))
            if not is_first_process():
                return []
            if self.same_labels:
                write_all = partial(self._write, self.outputs, renderer)
                finished = list(self.engine.share_labels(finished, write_all))
        return finished

    def finish(self) -> list[str]:
        """Write what the segmenter learned from the whole run, and return lines for the user."""
        lines = []
        with overwrite_guard() as kept:
            findings = self.segmenter.finish(self.outputs.folder)
            if findings.kinds and self.outputs.plot:
                figure = report.kinds_figure(findings.kinds)
                report.write_figure(self.outputs.folder / "kinds.png", figure)
                lines.append("kinds.png shows each kind.")
        return [*lines, *findings.notes, *kept]

    def _jobs(self, found: Found) -> list[FileJob]:
        """Give each job a fingerprint of the settings, and of the other files that it needs."""
        settings = self._settings_fingerprint()
        sidecars = SidecarDigests()
        if self.segmenter.needs_fitting:
            # Each result depends on the fitted model, and so on all the recordings.
            paths = [recording.path for recording, saved in found if saved is None]
            settings = fingerprint(
                settings, digest_files(paths) + b"".join(map(sidecars.of, paths))
            )
        jobs = []
        for recording, saved in found:
            digests = sidecars.of(recording.path)
            if self.outputs.html and (reference := reference_of(recording)):
                digests += digest_files([reference])
            job = FileJob.of(
                recording,
                saved,
                settings=fingerprint(settings, digests),
                needs_repetitions=self.outputs.level == "repetitions",
            )
            jobs.append(job)
        return jobs

    def _settings_fingerprint(self) -> str:
        segmenter = self.segmenter
        settings = [
            __version__,
            f"{type(segmenter).__module__}.{type(segmenter).__qualname__}",
            segmenter.name,
            segmenter.settings,
            self.engine.reading,
            replace(self.outputs, folder=Path()),
            self.same_labels,
        ]
        digests = digest_files(_named_files(self.engine.reading, segmenter.settings))
        return fingerprint(json.dumps(settings, default=str), digests)

    def _with_saved_results(self, jobs: list[FileJob], outputs: Outputs) -> list[FileJob]:
        """Finish the jobs whose outputs are up to date, before the rest are shared out."""
        if self.overwrite:
            return jobs
        if self.engine.trainer and is_shared(self.engine.trainer):
            from kineseg.runs.engine.distributed import distribute  # Lightning is slow to import.

            checked = distribute(
                self.engine.trainer, jobs, list, lambda job, _: [_if_up_to_date(job, outputs)]
            )
            by_stem = {job.recording.stem: job for job in checked}
            return [by_stem[job.recording.stem] for job in jobs]
        return [_if_up_to_date(job, outputs) for job in jobs]

    def _write(
        self, outputs: Outputs, renderer: PictureRenderer, batch: list[FileJob]
    ) -> list[FileJob]:
        """Write a batch's outputs. A job whose files cannot be written gets that error."""
        # All are started before any is waited for, so that the renderer's workers draw at once.
        pictures: list[Callable[[], Pictures]] = [
            renderer.start(job.motion, job.result)
            if outputs.plot and job.motion and job.result is not None
            else dict
            for job in batch
        ]
        written = []
        for job, wait_for_pictures in zip(batch, pictures, strict=True):
            if job.motion and (result := job.result) is not None:
                try:
                    notes = outputs.write(
                        job.recording, job.motion, result, job.fingerprint, wait_for_pictures()
                    )
                except NoRoomError:
                    raise
                except FileError as error:
                    job = job.failed(error)
                else:
                    # Evidence would only fill memory, unless a page is still to be written.
                    evidence = result.evidence if self.outputs.html and not outputs.html else {}
                    result = replace(result, notes=(*result.notes, *notes), evidence=evidence)
                    job = replace(job, result=result, skipped=False)
            written.append(job)
        return written


def _if_up_to_date(job: FileJob, outputs: Outputs) -> FileJob:
    """Give a job its result on disk, if that has its fingerprint and no output is missing."""
    path = outputs.path(job.recording, RESULT_ENDING)
    if job.saved is None and os.path.exists(path):
        with suppress(FileError):  # Reading the recording will report it.
            job = job.with_fingerprint()
            result = finished_result(path, job.fingerprint or "")
            if result is not None and outputs.exist(job.recording, result):
                return replace(job, result=result, skipped=True)
    return job


def _named_files(reading: Mapping[str, Any], settings: Mapping[str, Any]) -> Sequence[Path]:
    """Return the files and folders, other than the recordings, that the results depend on."""
    skeleton, checkpoint = (
        [Path(name).expanduser()] if name else []
        for name in (reading.get("skeleton"), settings.get("checkpoint"))
    )
    return [*skeleton, *example_files(settings.get("templates") or None), *checkpoint]
