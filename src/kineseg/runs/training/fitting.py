"""Train the model that a config names."""

import inspect
import os
import re
import shutil
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer, seed_everything
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import Logger
from omegaconf import DictConfig, ListConfig, OmegaConf

from kineseg.checks import check_whole
from kineseg.data.modules import TakesDataModule
from kineseg.data.take import Take, check_labelled
from kineseg.errors import FileError, KinesegError
from kineseg.io.store.checkpoints import restore
from kineseg.models.base import stamp_training
from kineseg.runs.config.composing import build, target_of
from kineseg.runs.engine.distributed import distribute
from kineseg.runs.engine.ranks import is_shared, warn
from kineseg.runs.engine.trainers import (
    build_trainer,
    first_device,
    running_lightning,
    trainer_config,
)
from kineseg.runs.experiments.scores import is_lower_better
from kineseg.runs.training.resuming import check_resumable


def train(config: DictConfig, data: TakesDataModule, output: Path) -> Path:
    """Train as `fit` does, and return only the path of the best epoch's checkpoint."""
    _, checkpoint = fit(config, data, output)
    if checkpoint is None:
        raise KinesegError("fast_dev_run saves no model, so there is none to use")
    return checkpoint


def fit(
    config: DictConfig,
    data: TakesDataModule,
    output: Path,
    resume: bool = False,
    callbacks: tuple[Callback, ...] = (),
) -> tuple[LightningModule, Path | None]:
    """Build a model for the training takes, and train it.

    Args:
        config: That of `train` or `evaluate`, for `model`, `trainer`, `device`, `logger`,
            `callbacks`, `monitor` and `seed`.
        data: The takes. With none for validation, the training loss picks the best epoch.
        output: The folder for `model.ckpt` (the best epoch), `last.ckpt` and the logs.
        resume: Resume from `last.ckpt`, which must have the same settings.
        callbacks: More than the config's.

    Returns:
        The model as its last epoch left it, and the path of `model.ckpt`: None after a
        `fast_dev_run`, which saves nothing.
    """
    check_whole(0, seed=config.seed, patience=config.patience)
    seed_everything(config.seed, verbose=False)
    settings = trainer_config(config)
    check_labelled(data.takes)
    training, validation, _ = data.split()
    if not training:
        raise KinesegError(f"holding out {', '.join(data.hold_out)} leaves nothing to train on")

    requeue_folder = _requeue_folder(settings, output)
    resume_from = _requeued_checkpoint(requeue_folder) or (output / "last.ckpt" if resume else None)
    saved = check_resumable(resume_from, config, data) if resume_from else None
    model = _build_model(config, settings, training, saved)
    validates = bool(validation) and settings.get("limit_val_batches") != 0
    if validates and hasattr(model, "examples") and not len(model.examples(validation)):
        raise KinesegError("no label of the validation takes is in training: set data.validation=0")

    monitor = config.monitor or ("val_loss" if validates else "train_loss")
    watched = {"monitor": monitor, "mode": "min" if is_lower_better(monitor) else "max"}
    best = ModelCheckpoint(output, "model", enable_version_counter=False, **watched)  # type: ignore
    every_callback = [
        _Record(config, monitor, saved),
        *_callbacks(config, watched),
        best,
        ModelCheckpoint(output, "last", enable_version_counter=False),
        *callbacks,
    ]
    try:
        with running_lightning():
            trainer = build_trainer(
                settings,
                every_callback,
                logger=_loggers(config, output) or False,
                default_root_dir=requeue_folder or settings.get("default_root_dir") or output,
            )
            trainer.fit(model, datamodule=data, ckpt_path=resume_from, weights_only=True)
    except OSError as error:
        raise FileError(output, f"cannot be written: {error.strerror}") from error
    except RuntimeError as error:
        if not str(error).startswith("Early stopping conditioned on"):
            raise
        raise KinesegError(f"monitor: {error}") from error
    if requeue_folder:
        shutil.rmtree(requeue_folder, ignore_errors=True)

    if settings.get("fast_dev_run"):
        return model, None
    checkpoint = output / "model.ckpt"
    # Any other model.ckpt is an earlier run's.
    if not (best.best_model_path or resume_from) or not checkpoint.exists():
        raise KinesegError(
            f"no epoch gave a {monitor}, so there is no model: raise trainer.max_epochs"
        )
    return model, checkpoint


def _build_model(
    config: DictConfig, trainer: DictConfig, training: list[Take], saved: dict[str, Any] | None
) -> Any:
    """Build once and send to all: rounding could give each process a differently shaped network.

    For the same reason, a resumed model is rebuilt from its checkpoint.
    """
    model_class = target_of(config.model)
    settings = config.model.copy()
    if hasattr(model_class, "for_takes") and settings._target_.endswith(model_class.__name__):
        settings._target_ += ".for_takes"

    # Building a model may need gradients, which `distribute` turns off.
    @torch.enable_grad()
    def build_for(takes: list[Take], device: torch.device) -> list[Any]:
        if saved and isinstance(model_class, type):
            return [restore(model_class, saved)]
        takes_device = "device" in inspect.signature(target_of(settings) or build).parameters
        where = {"device": device} if takes_device and "device" not in settings else {}
        return [build(settings, takes=takes, **where)]

    if is_shared(trainer):
        (model,) = distribute(trainer, [training], list, build_for)
    else:
        (model,) = build_for(training, first_device(trainer))
    if not isinstance(model, LightningModule):
        raise KinesegError(f"{config.model._target_} must give a kineseg.models.TakesModel")
    return model


def _callbacks(config: DictConfig, watched: dict[str, str]) -> list[Callback]:
    """Build the `callbacks` group and `trainer.callbacks`; a null `monitor` is the run's own."""
    entries = [*_entries(config.get("callbacks")), *_entries(config.trainer.get("callbacks"))]
    return [
        build(entry, **(watched if "monitor" in entry and entry.monitor is None else {}))
        for entry in entries
    ]


def _loggers(config: DictConfig, output: Path) -> list[Logger]:
    """Build the `logger` group and `trainer.logger`. False for the latter turns both off."""
    extra = config.trainer.get("logger")
    if extra is False:
        return []
    loggers = []
    for entry in [*_entries(config.get("logger")), *_entries(None if extra is True else extra)]:
        takes_folder = "save_dir" in inspect.signature(target_of(entry) or build).parameters
        folder = {"save_dir": output} if takes_folder and "save_dir" not in entry else {}
        try:
            loggers.append(build(entry, **folder))
        except ImportError as error:
            if "tensorboard" not in str(error):
                raise KinesegError(f"{entry._target_} needs a package: {error}") from error
            raise KinesegError(
                "TensorBoard is an extra: pip install 'kineseg[tensorboard]'"
            ) from error
    return loggers


def _entries(setting: Any) -> list[DictConfig]:
    """Return the configs in a setting that is one, a list of them, or a mapping by name."""
    if setting is None:
        return []
    if isinstance(setting, DictConfig) and "_target_" in setting:
        return [setting]
    if not isinstance(setting, DictConfig | ListConfig):
        raise KinesegError(f"a callback or logger needs a _target_, got {setting!r}")
    items = setting.values() if isinstance(setting, DictConfig) else setting
    return [entry for item in items for entry in _entries(item)]


def _requeue_folder(trainer: DictConfig, output: Path) -> Path | None:
    """Return where Lightning saves when SLURM requeues this job, and no other job looks."""
    if "SLURM_JOB_ID" not in os.environ or trainer.get("default_root_dir"):
        return None
    return output / f".slurm-{os.environ['SLURM_JOB_ID']}"


def _requeued_checkpoint(folder: Path | None) -> Path | None:
    saved = folder.glob("hpc_ckpt_*.ckpt") if folder else []
    latest = max(saved, key=lambda path: int(re.sub(r"\D", "", path.stem) or 0), default=None)
    if latest:
        warn(f"Resuming from {latest}, which this job saved before it was requeued.")
    return latest


class _Record(Callback):
    """Add to each checkpoint the settings that made it, and its epoch's scores."""

    def __init__(self, config: DictConfig, monitor: str, earlier: dict[str, Any] | None) -> None:
        self.settings = {
            key: OmegaConf.to_container(config[key], resolve=True) for key in ("data", "model")
        }
        self.monitor = monitor
        self.trained_before = (
            (earlier or {}).get("kineseg", {}).get("split", {}).get("training", {})
        )

    def on_save_checkpoint(
        self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        record = stamp_training(checkpoint, pl_module, trainer)
        record["settings"] = self.settings
        record["monitor"] = self.monitor
        record["scores"] = {name: float(value) for name, value in trainer.callback_metrics.items()}
        record["split"]["training"] = self.trained_before | record["split"]["training"]
