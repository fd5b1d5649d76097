"""Build a segmenter from some of the labelled takes, to be scored on the others."""

import random
from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import Any, Literal

from omegaconf import DictConfig

from kineseg.checks import check_whole
from kineseg.data.modules import TakesDataModule
from kineseg.data.take import check_labelled
from kineseg.errors import KinesegError, list_some
from kineseg.models import EffortNet
from kineseg.runs.config.composing import target_of
from kineseg.runs.config.loader import options
from kineseg.runs.engine.building import build_segmenter, learns_from
from kineseg.runs.training.fitting import train
from kineseg.segmenters import (
    Segmenter,
)


def learned_setting(config: DictConfig) -> Literal["templates", "checkpoint"] | None:
    """Return the segmenter's setting that labelled takes can supply; None if it learns nothing.

    An Effort checkpoint counts only if `config.model` is an Effort model, as action labels cannot
    train it.
    """
    source = learns_from(config)
    if source == "templates":
        return "templates"
    if source == "labels" or (source == "effort" and _model_kind(config) == EffortNet.kind):
        return "checkpoint"
    return None


def check_settings(config: DictConfig) -> None:
    """Refuse, before any data is read or model trained, a cross-validation that cannot work."""
    if config.folds is not None:
        check_whole(1, folds=config.folds)
    if isinstance(config.cross_validate, int) and config.cross_validate > 1:
        raise KinesegError(f"give cross_validate=true folds={config.cross_validate}")
    if not config.cross_validate or learned_setting(config) != "checkpoint":
        return
    needed = getattr(target_of(config.segmenter), "model_kind", None)
    trained = _model_kind(config)
    if needed and trained in options("model") and trained != needed:
        raise KinesegError(
            f"segmenter={config.choices.segmenter} cannot use what model="
            f"{config.choices.model} learns: give experiment={needed}"
        )


def group_folds(data: TakesDataModule, count: int | None, seed: int) -> list[list[str]]:
    """Grouped k-fold split of the groups that `data.hold_out` names, or else of all.

    Args:
        data: The labelled takes.
        count: The number of folds, whose sizes differ by at most a group. None gives each group
            its own.
        seed: Chooses which groups share a fold.

    Returns:
        The groups of each fold.

    Raises:
        KinesegError: A fold would be empty, or would leave nothing to learn from.
    """
    data.split()  # Refuses an unknown group in `hold_out`.
    if len(data.groups) < 2:
        remedy = "label another take" if len(data.takes) < 2 else "give data.split=take"
        raise KinesegError(
            "cross_validate needs at least two takes or performers, and there is only "
            f"{list_some(data.groups) or 'an empty set'}: {remedy}"
        )
    groups = list(dict.fromkeys(data.hold_out or data.groups))
    if count is None:
        return [[group] for group in groups]
    if count > len(groups):
        raise KinesegError(
            f"folds={count} is more than the {len(groups)} takes or performers to score: give "
            "fewer, or folds=null for one each"
        )
    if count == 1 and len(groups) == len(data.groups):
        raise KinesegError("folds=1 leaves nothing to learn from: give 2 or more")
    check_whole(0, seed=seed)
    random.Random(seed).shuffle(groups)
    return [sorted(groups[fold::count]) for fold in range(count)]


def unlearnable_labels(folds: Sequence[Sequence[str]], data: TakesDataModule) -> list[str]:
    """Return the labels that one fold alone has, so are missing from its training set."""
    labels: set[str] = set()
    for groups in folds:
        scored = {s.label for take in data.takes if take.group in groups for s in take.truth}
        taught = {s.label for take in data.takes if take.group not in groups for s in take.truth}
        labels |= scored - taught
    return sorted(labels)


def learn_without(
    groups: Sequence[str], config: DictConfig, data: TakesDataModule, output: Path
) -> Segmenter:
    """Build a segmenter that has learned from the takes of all other groups.

    Args:
        groups: Those to leave out.
        config: That of `kineseg evaluate`, for a segmenter that has a `learned_setting`.
        data: The labelled takes. Its own `hold_out` is not used.
        output: The folder to train in, if there is a model.
    """
    if learned_setting(config) == "checkpoint":
        fold_data = copy(data)  # Shares the takes that were read.
        fold_data.hold_out = list(groups)
        trained: dict[str, Any] = {"checkpoint": train(config, fold_data, output)}
        if config.segmenter.get("model", "") is None:
            trained["model"] = config.model._target_
        return build_segmenter(config, **trained)
    templates = [take for take in data.takes if take.group not in groups and take.truth.segments]
    if not templates:
        check_labelled(data.takes)
        raise KinesegError(f"holding out {list_some(groups)} leaves no labels to learn from")
    settings: dict[str, Any] = {"templates": templates}
    if "template_fps" in config.segmenter:
        settings["template_fps"] = None  # These templates have the rate of the scored takes.
    return build_segmenter(config, **settings)


def _model_kind(config: DictConfig) -> str | None:
    """Return the kind of checkpoint that training writes, if the model's class says."""
    return getattr(target_of(config.model), "kind", None)
