"""Train the model that a config names."""

from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, seed_everything
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint
from omegaconf import DictConfig

from kineseg.checks import check_whole
from kineseg.data.modules import TakesDataModule
from kineseg.data.take import Take
from kineseg.errors import FileError, KinesegError
from kineseg.io.store.checkpoints import read_checkpoint
from kineseg.runs.config import build
from kineseg.runs.distributed import build_trainer, distribute, is_shared, quiet_lightning


def train(config: DictConfig, data: TakesDataModule, output: Path, resume: bool = False) -> Path:
    """Train as `fit` does, and return only the path of the best epoch's checkpoint."""
    _, checkpoint = fit(config, data, output, resume)
    return checkpoint


def fit(
    config: DictConfig, data: TakesDataModule, output: Path, resume: bool = False
) -> tuple[LightningModule, Path]:
    """Build a model for the training takes, and train it with early stopping.

    Args:
        config: That of `train` or `evaluate`, for `model`, `trainer`, `logger`, `seed` and
            `patience`.
        data: The takes. With none for validation, the training loss picks the best epoch.
        output: The folder for `model.ckpt` (the best epoch), `last.ckpt` and the logs.
        resume: Go on from `last.ckpt`, which must have the same hyperparameters.

    Returns:
        The model as its last epoch left it, and the path of `model.ckpt`.
    """
    check_whole(0, seed=config.seed, patience=config.patience)
    seed_everything(config.seed, verbose=False)
    training, validation, _ = data.split()
    if not training:
        raise KinesegError(f"holding out {', '.join(data.hold_out)} leaves nothing to train on")

    model = _build_model(config, training)
    if validation and not len(model.examples(validation)):
        raise KinesegError("no label of the validation takes is in training: set data.validation=0")
    resume_from = output / "last.ckpt" if resume else None
    if resume_from:
        _check_resumable(resume_from, model)

    monitor = "val_loss" if validation else "train_loss"
    callbacks: list[Callback] = [
        EarlyStopping(monitor, patience=config.patience),
        ModelCheckpoint(output, "model", monitor=monitor, enable_version_counter=False),
        ModelCheckpoint(output, "last", enable_version_counter=False),
    ]
    try:
        with quiet_lightning():
            logger = build(config.logger, save_dir=output)
            trainer = build_trainer(config.trainer, logger=logger, callbacks=callbacks)
            trainer.fit(model, datamodule=data, ckpt_path=resume_from, weights_only=True)
    except OSError as error:
        raise FileError(output, f"cannot be written: {error.strerror}") from error
    best = output / "model.ckpt"
    if not best.exists():
        raise KinesegError("no epoch finished, so there is no model: raise trainer.max_epochs")
    return model, best


def _build_model(config: DictConfig, training: list[Take]) -> Any:
    """Build once and send to all: rounding could give each process a differently shaped network."""

    # Building a model may need gradients, which `distribute` turns off.
    @torch.enable_grad()
    def build_for(takes: list[Take], _device: torch.device | None = None) -> list[Any]:
        return [build(config.model, takes=takes)]

    if is_shared(config.trainer):
        (model,) = distribute(config.trainer, [training], list, build_for)
    else:
        (model,) = build_for(training)
    return model


def _check_resumable(last: Path, model: Any) -> None:
    saved = read_checkpoint(last, model.kind)
    if saved["hyper_parameters"] != dict(model.hparams):
        raise FileError(last, "was trained with other model settings or labels, so cannot resume")
