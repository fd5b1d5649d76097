"""What is shown after training, which depends on the class of the model."""

from collections.abc import Callable, Sequence
from functools import singledispatch
from pathlib import Path

import torch
from lightning import LightningModule
from torch import Tensor

from kineseg.data.modules import TakesDataModule
from kineseg.data.take import Take
from kineseg.errors import list_some
from kineseg.io.store.checkpoints import read_checkpoint, restore
from kineseg.metrics.effort import confusion, effort_classes, pole_f1
from kineseg.models import EffortNet, LabellerNet
from kineseg.report.plots.effort import (
    confusion_figure,
    inputs_figure,
    saliency_figure,
    shifts_figure,
)
from kineseg.report.plots.saving import write_figure


@singledispatch
def report_training(
    model: LightningModule, checkpoint: Path, data: TakesDataModule, show: Callable[[str], None]
) -> None:
    """Show a trained model's scores, and write its plots; by default there are none.

    To give a class of model and its subclasses a report, decorate a function that has these
    arguments with `@report_training.register(TheClass)`.

    Args:
        model: As its last epoch left it. Scores should come from `checkpoint`.
        checkpoint: The best epoch's file. Plots go beside it.
        data: What the model was trained on, with its validation and held-out takes.
        show: Called with each line of text for the user.
    """


@report_training.register(LabellerNet)
def _report_labeller(
    model: LabellerNet, checkpoint: Path, data: TakesDataModule, show: Callable[[str], None]
) -> None:
    """Show what was learned, and what was decided from the takes."""
    labels = sorted(set(model.classes.names))
    show(f"It knows {len(labels)} labels, of {model.space.kind}: {list_some(labels, 20)}.")
    if model.hparams["mirror"]:
        show("It takes a mirror image to have the same label; if not, give model.mirror=false.")
    training, _, _ = data.split()
    notes = (note for take in training for note in model.space.notes_on(take.motion))
    for note in dict.fromkeys(notes):
        show(f"Of some takes: {note}")


@report_training.register(EffortNet)
def _report_effort(
    model: EffortNet, checkpoint: Path, data: TakesDataModule, show: Callable[[str], None]
) -> None:
    """Show F1 per pole on performers that were not trained on; draw the paper's figures."""
    saved = read_checkpoint(checkpoint, model.kind)
    design = saved["hyper_parameters"]["design"]
    _, validation, held_out = data.split()
    if takes := held_out or validation:
        best = restore(type(model), saved)
        counts = _effort_confusion(best, takes)
        scored_on = ", ".join(sorted({take.group for take in takes}))
        if best.classifier.shift:
            figure = shifts_figure(best.errors_by_shift(takes).numpy(), scored_on)
            write_figure(checkpoint.with_name("shifts.png"), figure)
    else:
        counts = torch.tensor(design["confusion"])
        scored_on = "cross-validated single networks"
    scores = ", ".join(f"{pole} {f1:.2f}" for pole, f1 in pole_f1(counts).items() if f1 >= 0)
    show(f"F1 ({scored_on}): {scores}")
    write_figure(checkpoint.with_name("confusion.png"), confusion_figure(counts.numpy(), scored_on))
    figure = saliency_figure(design["saliency"], design["salient"], design["inputs"])
    write_figure(checkpoint.with_name("saliency.png"), figure)
    if "accuracy" in design:
        write_figure(checkpoint.with_name("inputs.png"), inputs_figure(design["accuracy"]))


def _effort_confusion(best: EffortNet, takes: Sequence[Take]) -> Tensor:
    predicted = effort_classes(best.predict_step(takes))
    true = effort_classes(take.truth for take in takes)
    return confusion(predicted, true)
