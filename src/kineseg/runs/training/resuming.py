"""Check that a resumed training has the settings that it began with."""

from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from kineseg.data.modules import TakesDataModule
from kineseg.errors import FileError
from kineseg.io.store.checkpoints import read_checkpoint
from kineseg.runs.config.composing import plain, target_of
from kineseg.runs.engine.ranks import warn


def check_resumable(last: Path, config: DictConfig, data: TakesDataModule) -> dict[str, Any]:
    """Return the checkpoint at `last`, if it has the config's model settings and the data's labels.

    Other takes are allowed, with a line that says so.
    """
    saved = read_checkpoint(last, getattr(target_of(config.model), "kind", None))
    record = saved["kineseg"]
    hyperparameters = saved.get("hyper_parameters", {})
    # The earliest checkpoints have only their hyperparameters.
    settings = record.get("settings", {}).get("model", hyperparameters)
    for key, value in plain(config.model).items():
        if settings.get(key, value) != value:
            raise FileError(
                last,
                f"was trained with other model settings, so cannot resume: give model.{key}="
                f"{settings[key]}",
            )
    now = data.provenance()
    labels = record.get("labels", hyperparameters["classes"] if record["model"] == "bp" else None)
    if labels not in (None, now["labels"]):
        raise FileError(last, "was trained with other labels, so cannot resume")
    if record.get("split", now["split"]) != now["split"]:
        warn(
            f"{last} was trained on other takes or another split; it resumes with the current ones."
        )
    return saved
