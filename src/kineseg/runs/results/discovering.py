"""The first pass of a `discover` run: fit one model to all the files, and save it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import torch

from kineseg import report
from kineseg.errors import FileError
from kineseg.io import load
from kineseg.motion import Motion
from kineseg.runs.engine.ranks import is_first_process, warn
from kineseg.runs.results.fingerprints import fingerprint
from kineseg.runs.results.folder_run import Job, Pipeline
from kineseg.runs.results.overwrite_guard import overwrite_guard
from kineseg.segmenters import DiscoverSegmenter


def discover_kinds(
    pipeline: Pipeline, jobs: Sequence[Job], device: torch.device
) -> tuple[Pipeline, list[Path]]:
    """Return a pipeline whose segmenter has a model, and the model's file and sheet.

    A segmenter that needs no fitting is left as it is. Every process of a run fits the same model,
    and the first writes it.
    """
    segmenter = pipeline.segmenter
    if not (isinstance(segmenter, DiscoverSegmenter) and segmenter.needs_fitting):
        return pipeline, []

    def motions() -> Iterator[Motion]:
        for job in jobs:
            if job.earlier:
                continue
            with suppress(FileError):  # The second pass reports it.
                motion = load(job.recording.path, **pipeline.reading)
                yield replace(motion, source=job.recording.name).to(device)

    fitted = segmenter.fitted(motions())
    if fitted.needs_fitting:
        return pipeline, []
    files = [pipeline.outputs.folder / "kinds.ckpt"]
    if pipeline.outputs.plot:
        files.append(pipeline.outputs.folder / "kinds.png")
    if is_first_process():
        with overwrite_guard() as kept:
            fitted.save(files[0])
            if pipeline.outputs.plot:
                report.write_figure(files[1], report.kinds_figure(fitted.found))
        for remark in kept:
            warn(remark)
    # Each result depends on the model, and so on all the files.
    settings = fingerprint(pipeline.settings, fitted.to_bytes())
    return replace(pipeline, segmenter=fitted, settings=settings), files
