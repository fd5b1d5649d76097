"""Build a segmenter from a config, and run it on recordings in memory."""

import inspect
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import torch
from omegaconf import DictConfig

from kineseg.data.patterns import as_library
from kineseg.errors import FileError, KinesegError, suggest
from kineseg.features.batch import batches
from kineseg.io import load
from kineseg.motion import Motion, moved_together
from kineseg.runs.config.composing import build, compose, plain, target_of
from kineseg.runs.engine.batching import MemoryLimit, choose_device
from kineseg.segmentation import Segmentation
from kineseg.segmenters import DiscoverSegmenter, Segmenter
from kineseg.segmenters.patterns.recognition import Recogniser


@cache
def segmenter_config(segmenter: str) -> DictConfig:
    """Return the config of `kineseg segment` with the named segmenter."""
    return compose("segment", [f"segmenter={segmenter}"])


def build_segmenter(
    config: DictConfig, reading: Mapping[str, Any] | None = None, **settings: Any
) -> Segmenter:
    """Build the segmenter that a command's config names.

    Args:
        config: A result of `compose` that has a `segmenter` group.
        reading: Arguments of `kineseg.load` for the recordings. A segmenter whose constructor
            has a `reading` parameter is given them, and a recogniser's templates are read with
            them as `as_library` says.
        settings: Values in place of those in `config.segmenter`; they may be any object.

    Returns:
        The segmenter in evaluation mode, with the `name` and `settings` that its results record.
    """
    for key in settings.keys() - config.segmenter.keys():
        known = [*plain(config.segmenter), *(load.__kwdefaults__ or ())]
        offer = suggest(key, known)
        raise KinesegError(f"{config.choices.segmenter} has no setting {key!r}; {offer}")
    segmenter = build(config.segmenter, **_arguments(config, reading, settings))
    if not isinstance(segmenter, Segmenter):
        raise KinesegError(f"{config.segmenter._target_} must be a kineseg.segmenters.Segmenter")
    segmenter.name = config.choices.segmenter
    overridden = {key: _json_value(value) for key, value in settings.items()}
    segmenter.settings = plain(config.segmenter) | overridden
    return segmenter.eval()


def takes_reading(config: DictConfig) -> bool:
    """Whether the constructor of a config's segmenter has a `reading` parameter."""
    target = target_of(config.segmenter)
    return callable(target) and "reading" in inspect.signature(target).parameters


def _arguments(
    config: DictConfig, reading: Mapping[str, Any] | None, settings: Mapping[str, Any]
) -> Mapping[str, Any]:
    """Add to `settings` what a segmenter needs to read its templates like the recordings."""
    if not reading:
        return settings
    if takes_reading(config):
        return {"reading": dict(reading), **settings}
    target = target_of(config.segmenter)
    if isinstance(target, type) and issubclass(target, Recogniser):
        templates = settings.get("templates", plain(config.segmenter).get("templates"))
        if templates is not None:
            return {**settings, "templates": as_library(templates, reading)}
    return settings


def _json_value(setting: Any) -> Any:
    """Return a setting as a result file records it: what JSON cannot hold goes by its class."""
    try:
        return _with_paths_as_text(setting)
    except TypeError:
        return type(setting).__name__


def _with_paths_as_text(setting: Any) -> Any:
    if isinstance(setting, str | int | float | None):
        return setting
    if isinstance(setting, list | tuple):
        items = map(_with_paths_as_text, setting)
        return list(items) if isinstance(setting, list) else tuple(items)
    if isinstance(setting, dict):
        keys = (key if isinstance(key, int) else os.fspath(key) for key in setting)
        return dict(zip(keys, map(_with_paths_as_text, setting.values()), strict=True))
    return os.fspath(setting)


def segment_motions(
    segmenter: Segmenter,
    motions: Iterable[Motion],
    device: str | torch.device,
    *,
    name_faults: bool = False,
) -> list[Segmentation]:
    """Segment recordings in batches, halving any that runs out of memory.

    Args:
        segmenter: Is moved to the device, and stays there.
        motions: The recordings, on any device. `discover` goes through them twice, so for it
            an iterator is held in memory.
        device: A torch device, or "auto".
        name_faults: Whether an error starts with the `source` of the recording that caused it.

    Returns:
        A result for each recording, in order.
    """
    target = choose_device(device, segmenter)
    segmenter = segmenter.to(target)
    if isinstance(segmenter, DiscoverSegmenter) and segmenter.needs_fitting:
        motions = list(motions) if isinstance(motions, Iterator) else motions
        segmenter = segmenter.fitted(motion.to(target) for motion in motions)
    batch_seconds = segmenter_config("auto").batch_seconds
    limit = MemoryLimit()
    results = []
    for batch in batches(motions, lambda motion: motion.duration, batch_seconds):
        outcomes = segment_batch(segmenter, batch, target, limit)
        for motion, outcome in zip(batch, outcomes, strict=True):
            if not isinstance(outcome, KinesegError):
                results.append(outcome)
            elif name_faults and motion.source:
                raise FileError.about(motion.source, outcome)
            else:
                raise outcome
    return results


def segment_batch(
    segmenter: Segmenter, motions: Sequence[Motion], device: torch.device, limit: MemoryLimit
) -> Iterator[Segmentation | KinesegError]:
    """Segment one batch, in parts if it does not fit in memory.

    Args:
        segmenter: On the device.
        motions: The recordings, on any device.
        device: Where to compute.
        limit: In seconds of recording. Give the same one for all the batches of a run.

    Yields:
        For each recording in order, its result or the error that it causes when alone.
    """

    def segment(batch: Sequence[Motion]) -> list[Segmentation]:
        return segmenter(moved_together(batch, device))

    return limit.run(segment, motions, lambda motion: motion.duration, device)
