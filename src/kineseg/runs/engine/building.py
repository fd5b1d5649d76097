"""Build a segmenter from a config."""

import inspect
from collections.abc import Mapping
from functools import cache
from typing import Any

from omegaconf import DictConfig

from kineseg.checks import check_boolean
from kineseg.errors import KinesegError, suggest
from kineseg.io import load
from kineseg.runs.config.composing import build, compose, plain, target_of
from kineseg.runs.engine.batching import Budget
from kineseg.segmenters import Segmenter
from kineseg.segmenters.base import LearnsFrom
from kineseg.segmenters.settings import json_value


@cache
def segmenter_config(segmenter: str) -> DictConfig:
    """Return the config of `kineseg segment` with the named segmenter."""
    return compose("segment", [f"segmenter={segmenter}"])


def default_budget() -> Budget:
    """Return the size of a batch that `kineseg segment` has by default."""
    config = segmenter_config("auto")
    return Budget(config.batch_seconds, config.batch_megabytes)


def build_segmenter(
    config: DictConfig, reading: Mapping[str, Any] | None = None, **settings: Any
) -> Segmenter:
    """Build the segmenter that a command's config names.

    Args:
        config: A result of `compose` that has a `segmenter` group.
        reading: Arguments of `kineseg.load` for the recordings. A segmenter whose constructor
            has a `reading` parameter is given them, to read its templates in the same way.
        settings: Values in place of those in `config.segmenter`; they may be any object.

    Returns:
        The segmenter in evaluation mode, with the `name` and `settings` that its results record.
    """
    for key in settings.keys() - config.segmenter.keys():
        known = [*plain(config.segmenter), *(load.__kwdefaults__ or ()), "same_labels"]
        offer = suggest(key, known)
        raise KinesegError(f"{config.choices.segmenter} has no setting {key!r}; {offer}")
    shared = {"reading": dict(reading)} if reading and takes_reading(config) else {}
    segmenter = build(config.segmenter, **shared, **settings)
    if not isinstance(segmenter, Segmenter):
        raise KinesegError(f"{config.segmenter._target_} must be a kineseg.segmenters.Segmenter")
    segmenter.name = config.choices.segmenter
    overridden = {key: json_value(value) for key, value in settings.items()}
    segmenter.settings = plain(config.segmenter) | overridden
    return segmenter.eval()


def takes_reading(config: DictConfig) -> bool:
    """Whether the constructor of a config's segmenter has a `reading` parameter."""
    target = target_of(config.segmenter)
    constructor = target.__init__ if isinstance(target, type) else target  # type: ignore[misc]
    return callable(constructor) and "reading" in inspect.signature(constructor).parameters


def learns_from(config: DictConfig) -> LearnsFrom | None:
    """Return what a config's segmenter declares that it learns from, or else what its keys show."""
    declared: LearnsFrom | None = getattr(target_of(config.segmenter), "learns_from", None)
    if declared:
        return declared
    if "templates" in config.segmenter:
        return "templates"
    return "labels" if "checkpoint" in config.segmenter else None


def check_same_labels(same_labels: object, segmenter: Segmenter) -> None:
    """Refuse a `same_labels` setting that cannot apply."""
    check_boolean(same_labels=same_labels)
    if same_labels and segmenter.has_fixed_labels:
        raise KinesegError(f"{segmenter.name}'s labels hold across recordings without same_labels")
