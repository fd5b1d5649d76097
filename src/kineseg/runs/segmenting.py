"""Build a segmenter from a config, and run it on recordings in memory."""

import os
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import torch
from omegaconf import DictConfig

from kineseg.data.patterns import PatternLibrary
from kineseg.errors import FileError, KinesegError, suggest
from kineseg.io import load
from kineseg.motion import Motion
from kineseg.runs.batching import batches, choose_device
from kineseg.runs.config import build, compose, plain
from kineseg.segmentation import Segmentation
from kineseg.segmenters import Segmenter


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
        reading: Arguments of `kineseg.load` for the recordings. Templates that cannot be read
            without them are read again with them.
        settings: Values in place of those in `config.segmenter`; they may be any object.

    Returns:
        The segmenter in evaluation mode, with the `name` and `settings` that its results record.
    """
    for key in settings.keys() - config.segmenter.keys():
        known = [*plain(config.segmenter), *(load.__kwdefaults__ or ())]
        offer = suggest(key, known)
        raise KinesegError(f"{config.choices.segmenter} has no setting {key!r}; {offer}")
    try:
        segmenter = build(config.segmenter, **settings)
    except FileError:
        templates = settings.get("templates", config.segmenter.get("templates"))
        if not (templates and reading):
            raise
        library = PatternLibrary.load(templates, **reading)
        segmenter = build(config.segmenter, **settings | {"templates": library})
    if not isinstance(segmenter, Segmenter):
        raise KinesegError(f"{config.segmenter._target_} must be a kineseg.segmenters.Segmenter")
    segmenter.name = config.choices.segmenter
    overridden = {key: _json_value(value) for key, value in settings.items()}
    segmenter.settings = plain(config.segmenter) | overridden
    return segmenter.eval()


def _json_value(setting: Any) -> Any:
    """Return a setting as a result file records it: an object goes by its class's name."""
    if isinstance(setting, os.PathLike):
        return os.fspath(setting)
    is_plain = isinstance(setting, str | int | float | list | tuple | dict | None)
    return setting if is_plain else type(setting).__name__


def segment_motions(
    segmenter: Segmenter, motions: Iterable[Motion], device: str | torch.device
) -> list[Segmentation]:
    """Segment recordings in batches.

    Args:
        segmenter: Is moved to the device, and stays there.
        motions: The recordings, on any device.
        device: A torch device, or "auto".

    Returns:
        A result for each recording, in order.
    """
    target = choose_device(device)
    segmenter = segmenter.to(target)
    batch_seconds = segmenter_config("auto").batch_seconds
    return [
        result
        for batch in batches(motions, lambda motion: motion.duration, batch_seconds)
        for result in segmenter([motion.to(target) for motion in batch])
    ]
