"""`kineseg train`"""

from functools import cache
from pathlib import Path
from typing import Any

from lightning.pytorch.callbacks import LambdaCallback

from kineseg.cli.invocation import Invocation
from kineseg.cli.jobs import run_jobs
from kineseg.cli.settings import output_folder
from kineseg.data.modules import TakesDataModule
from kineseg.effort import FACTORS
from kineseg.errors import KinesegError, list_notes
from kineseg.io.store.checkpoints import read_checkpoint, restore
from kineseg.models import TakesModel
from kineseg.runs.config.composing import build
from kineseg.runs.config.overrides import value_of
from kineseg.runs.engine.ranks import is_first_process, show, warn
from kineseg.runs.engine.trainers import check_trainer
from kineseg.runs.experiments.job import Outcome, Run
from kineseg.runs.training.fitting import fit
from kineseg.runs.training.training_report import report_training

_POLES = {word for words in FACTORS.values() for word in words}


def run(invocation: Invocation) -> int:
    """Train a model, or one for each job of a sweep, and return the exit status."""
    if invocation.paths:
        raise KinesegError(f"give the labelled folder as data.root={invocation.paths[0]}")
    return run_jobs(invocation, _train)


def _train(job: Run) -> Outcome:
    config = job.config
    check_trainer(config)
    if value_of(job.overrides, "patience") and "early_stopping" not in config.get("callbacks", {}):
        warn("patience has no effect without callbacks=early_stopping.")
    data = build(config.data)
    # The folder's saved config describes an earlier model until the first checkpoint replaces it.
    save_once = cache(lambda: job.save())
    callbacks = (LambdaCallback(on_save_checkpoint=lambda *_: save_once()),)
    model, checkpoint = fit(config, data, output_folder(config), config.resume, callbacks)
    if checkpoint is None:
        warn("The trial batches ran. fast_dev_run saves no model.")
    if checkpoint is None or not is_first_process():
        return Outcome()
    show(*list_notes((take.name, take.truth.notes) for take in data.takes))
    training, validation, held_out = map(len, data.split())
    print(f"Trained on {training} takes, validated on {validation}, held out {held_out}.")
    report_training(model, checkpoint, data, print)
    outcome = _outcome(model, checkpoint, data)
    if job.name and outcome.objective == "train_loss" and not config.optimise:
        warn("Only the training loss can compare these jobs: give data.validation=0.2.")
    print(f"The model is {checkpoint}")
    return outcome


def _outcome(model: Any, checkpoint: Path, data: TakesDataModule) -> Outcome:
    """Return the best epoch's logged scores, and its scores on the held-out takes."""
    saved = read_checkpoint(checkpoint, None)
    metadata = saved["kineseg"]
    scores = {"epoch": saved["epoch"], **metadata.get("scores", {})}
    _, _, held_out = data.split()
    can_segment = isinstance(model, TakesModel) and type(model).segment is not TakesModel.segment
    if held_out and can_segment:
        tested = restore(type(model), saved).score(held_out)
        print("Held out:", ", ".join(f"{name} {value:.3f}" for name, value in tested.items()))
        scores |= tested
    # Effort has a score for each pole, too many for a terminal.
    shown = [name for name in scores if name.rpartition("_")[2] not in _POLES]
    return Outcome(scores={"": scores}, shown=shown, objective=metadata.get("monitor"))
