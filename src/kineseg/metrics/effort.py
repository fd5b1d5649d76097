"""How well Effort classes agree."""

from typing import Any

import torch
from torch import Tensor
from torchmetrics import Metric

from kineseg.effort import FACTORS


def confusion(found: Tensor, true: Tensor) -> Tensor:
    """Count (clips, 4) classes into (4, true, found); a blank (-1) counts nowhere."""
    classes = torch.arange(3, device=true.device)
    return (
        (true[..., None] == classes)[..., None] & (found[..., None] == classes)[:, :, None]
    ).sum(0)


def pole_f1(counts: Tensor) -> dict[str, Tensor]:
    """Return F1 by pole from a `confusion`, NaN for a pole with no true clip, and their mean."""
    true = counts.sum(-1)
    f1 = (2 * counts.diagonal(dim1=1, dim2=2) / (true + counts.sum(-2))).where(true > 0, torch.nan)
    poles = [word for words in FACTORS.values() for word in words[::2]]
    return dict(zip(poles, f1[:, ::2].flatten(), strict=True)) | {"mean": f1[:, ::2].nanmean()}


class EffortF1(Metric):
    """F1 of each pole, updated with found and true (clips, 4) `Effort.classes`."""

    full_state_update = False
    is_differentiable = False
    higher_is_better = True
    counts: Tensor

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.add_state("counts", torch.zeros(4, 3, 3, dtype=torch.long), dist_reduce_fx="sum")

    def update(self, found: Tensor, true: Tensor) -> None:
        self.counts += confusion(found, true)

    def compute(self) -> dict[str, Tensor]:
        return pole_f1(self.counts)
