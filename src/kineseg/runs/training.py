"""Train the model that a config names."""

from pathlib import Path
from typing import Any

import torch
from lightning import Callback, seed_everything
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
    """Return the best epoch's `model.ckpt` in `output`; `last.ckpt` is beside it."""
    check_whole(0, seed=config.seed, patience=config.patience)
    seed_everything(config.seed, verbose=False)
    takes, validation, _ = data.split()
    if not takes:
        raise KinesegError(f"holding out {', '.join(data.hold_out)} leaves nothing to train on")

    @torch.enable_grad()
    def design(own: list[Take], _device: torch.device | None = None) -> list[Any]:
        return [build(config.model, takes=own)]

    # Designed once and sent to all: rounding could give each process a network of its own shape.
    shared = is_shared(config.trainer)
    (model,) = distribute(config.trainer, [takes], list, design) if shared else design(takes)
    if validation and not len(model.examples(validation)):
        raise KinesegError("no label of the validation takes is in training: set data.validation=0")
    last = output / "last.ckpt"
    if resume and read_checkpoint(last, model.kind)["hyper_parameters"] != dict(model.hparams):
        raise FileError(last, "was trained with other model settings or labels, so cannot resume")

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
            trainer.fit(
                model, datamodule=data, ckpt_path=last if resume else None, weights_only=True
            )
    except OSError as error:
        raise FileError(output, f"cannot be written: {error.strerror}") from error
    if not (best := output / "model.ckpt").exists():
        raise KinesegError("no epoch finished, so there is no model: raise trainer.max_epochs")
    return best
