"""What `kineseg train experiment=effort` shows when it is done."""

from pathlib import Path

import torch

from kineseg.data.modules import TakesDataModule
from kineseg.effort import Effort
from kineseg.io.store.checkpoints import read_checkpoint
from kineseg.metrics.effort import confusion, pole_f1
from kineseg.report.plots.effort import confusion_figure, saliency_figure
from kineseg.report.plots.timeline import write_figure
from kineseg.segmenters.effort.rating import EffortRater


def show_effort_training(checkpoint: Path, data: TakesDataModule) -> None:
    """Print F1 per pole on performers that were not trained on, and draw two plots."""
    design = read_checkpoint(checkpoint, "effort")["hyper_parameters"]["design"]
    _, validation, held_out = data.split()
    if takes := held_out or validation:
        rater, scored_on = EffortRater(checkpoint), ", ".join(sorted({t.group for t in takes}))
        found, true = (
            torch.tensor([(segment.effort or Effort()).classes for own in sets for segment in own])
            for sets in ([rater(t.motion, t.truth) for t in takes], [t.truth for t in takes])
        )
        counts = confusion(found, true)
    else:
        counts, scored_on = torch.tensor(design["confusion"]), "cross-validated single networks"
    scores = ", ".join(f"{pole} {f1:.2f}" for pole, f1 in pole_f1(counts).items() if f1 >= 0)
    print(f"F1 ({scored_on}): {scores}")
    write_figure(checkpoint.with_name("confusion.png"), confusion_figure(counts.numpy(), scored_on))
    figure = saliency_figure(design["saliency"], design["salient"], design["inputs"])
    write_figure(checkpoint.with_name("saliency.png"), figure)
