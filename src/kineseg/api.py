"""What Python users call: `segment`, `stream` and `rate_effort`."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
import torch

from kineseg.body.timing import as_result
from kineseg.checks import check_positive_or_none
from kineseg.data.examples import Examples
from kineseg.data.patterns import PatternLibrary
from kineseg.errors import KinesegError
from kineseg.io.discovery import recordings_under
from kineseg.io.formats.frame_files import is_frame_folder
from kineseg.io.loading import Loadable, is_in_memory, load, reading_options
from kineseg.motion import Motion
from kineseg.runs.engine.batching import choose_device
from kineseg.runs.engine.building import (
    build_segmenter,
    check_same_labels,
    segmenter_config,
    takes_reading,
)
from kineseg.runs.engine.engine import Engine
from kineseg.runs.engine.job import Job, results_of
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters import Segmenter, Stream
from kineseg.segmenters.effort.rating import EffortRater

if TYPE_CHECKING:
    from pandas import DataFrame

#: One recording: loaded already, or anything that `kineseg.load` takes.
Source: TypeAlias = "Motion | Loadable"


# Only the file system can tell whether a path gives one result or a folder's list.
@overload
def segment(
    source: str | os.PathLike[str], segmenter: str | Segmenter = ..., **options: Any
) -> Any: ...
@overload
def segment(
    source: "Motion | np.ndarray | torch.Tensor | DataFrame",
    segmenter: str | Segmenter = ...,
    **options: Any,
) -> Segmentation: ...
@overload
def segment(
    source: Iterable[Source], segmenter: str | Segmenter = ..., **options: Any
) -> list[Segmentation]: ...
def segment(
    source: "Source | Iterable[Source]",
    segmenter: str | Segmenter = "auto",
    *,
    device: str | torch.device = "auto",
    same_labels: bool = False,
    **settings: Any,
) -> Segmentation | list[Segmentation]:
    """Cut one recording, or several, into labelled segments.

    Args:
        source: A `Motion`, a file's path, a DataFrame, or an array of (frames, joints, 3)
            positions or (frames, channels) values. A folder, with its subfolders, or an iterable
            of any of these is read and segmented in batches.
        segmenter: The name of a config in the `segmenter` group, or a segmenter itself.
        device: Where to compute; "auto" is CUDA if there is one and the segmenter suits it.
        same_labels: Give the same action the same letter in all the recordings.
        settings: Arguments of `kineseg.load`, such as `fps=30`, and keys of the named
            segmenter's config, such as `count=4`. A `Motion` takes `fps` and `landmarks`; its
            result has a note on any other argument of `load`.

    Returns:
        The segments, in the source's own frames; for a folder or an iterable, a list in order. A
        folder gives its files by name and then its subfolders, and each result's `source` is its
        recording's path under the folder.

    Raises:
        KinesegError: A recording or a setting cannot be used; the message says why.
    """
    reading, settings = reading_options(settings)
    segmenter = _resolve_segmenter(segmenter, reading, settings)
    check_same_labels(same_labels, segmenter)
    check_positive_or_none(fps=reading.get("fps"), default_fps=reading.get("default_fps"))
    is_one_source = isinstance(source, Motion | str | os.PathLike) or is_in_memory(source)
    sources: Any = [source] if is_one_source else source
    jobs = list(_jobs(sources)) if isinstance(sources, list | tuple) else _jobs(sources)

    engine = Engine(reading, device)
    finished = engine.segment(segmenter, jobs)
    if same_labels:
        finished = engine.share_labels(finished)
    results = results_of(map(_with_source, finished))
    return results[0] if is_one_source and not _is_folder(source) else results


def stream(
    templates: PatternLibrary | Examples,
    like: Motion,
    segmenter: str = "svd",
    *,
    device: str | torch.device = "cpu",
    **settings: Any,
) -> Stream:
    """Start recognising known patterns in frames that arrive live.

    Args:
        templates: The patterns to find: a library, a saved one, or labelled examples.
        like: Any recording, however short, with the rate and the joints or channels to come.
        segmenter: "svd" or "svd_paper".
        device: Where to compute.
        settings: Keys of the segmenter's config.

    Returns:
        A stream. Its `push` takes frames and returns the segments that are now final, and its
        `finish` returns the rest.
    """
    recogniser = build_segmenter(
        segmenter_config(segmenter), templates=templates, **settings
    ).live()
    return recogniser.to(choose_device(device, recogniser)).stream(like)


def rate_effort(
    source: Source,
    segments: Segmentation | Iterable[Segment] | None = None,
    *,
    checkpoint: str | os.PathLike[str] | None = None,
    factors: Sequence[str] | str | None = None,
) -> Segmentation:
    """Rate the Laban Effort of a recording's segments.

    Args:
        source: A `Motion`, or the path of a recording, of a body.
        segments: A result or any segments, in the source's frames. None rates the whole recording
            as one.
        checkpoint: From `kineseg train experiment=effort`. None is the bundled one.
        factors: Those to rate: "all", or their names. None is all that your own checkpoint was
            trained on, or those that the bundled one gets right on real people.

    Returns:
        The segments, each with its `effort`, and a note of what the model was trained on.

    Raises:
        KinesegError: The recording is not a body, or a segment does not lie within it.
    """
    motion = source if isinstance(source, Motion) else load(source)
    rater = EffortRater(checkpoint, factors).to(motion.positions.device)
    return rater(motion, None if segments is None else _as_result_of(motion, segments))


def _as_result_of(motion: Motion, segments: Segmentation | Iterable[Segment]) -> Segmentation:
    if isinstance(segments, Segmentation):
        if segments.frames != motion.frames and not math.isclose(
            segments.fps, motion.fps, rel_tol=0.01
        ):
            raise KinesegError(
                f"the segments are for {segments.frames} frames at {segments.fps:g} Hz, and the "
                f"recording has {motion.frames} at {motion.fps:g} Hz"
            )
        return segments
    listed = list(segments) if isinstance(segments, Iterable) else [segments]
    if not all(isinstance(segment, Segment) for segment in listed):
        raise KinesegError("segments must be a Segmentation, or a list of Segment(start, end)")
    return as_result(motion, listed)


def _is_folder(source: object) -> bool:
    """Whether `source` is a folder of recordings, as opposed to one of a recording's frames."""
    if not (isinstance(source, str | os.PathLike) and os.path.isdir(source)):
        return False
    return not is_frame_folder(Path(source))


def _jobs(sources: Iterable[Any]) -> Iterator[Job]:
    """Yield a job for each recording. Those in a folder are named by their paths under it."""
    for source in sources:
        if _is_folder(source):
            for recording in recordings_under(Path(source)):
                yield Job(recording.path, recording.path.relative_to(source).as_posix())
        else:
            yield Job(source)


def _with_source(job: Job) -> Job:
    if job.result is None or not job.name:
        return job
    return replace(job, result=replace(job.result, source=job.name))


def _resolve_segmenter(
    segmenter: str | Segmenter, reading: Mapping[str, Any], settings: Mapping[str, Any]
) -> Segmenter:
    """Build a named segmenter with `settings`; one that is built already takes none."""
    if not isinstance(segmenter, str):
        if settings:
            raise KinesegError(f"give {', '.join(settings)} to the segmenter when you build it")
        return segmenter
    config = segmenter_config(segmenter)
    if settings or (reading and takes_reading(config)):
        return build_segmenter(config, reading, **settings)
    return _with_default_settings(segmenter)


@cache
def _with_default_settings(name: str) -> Segmenter:
    return build_segmenter(segmenter_config(name))
