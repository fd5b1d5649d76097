"""How well scores separate an Effort factor's two poles."""

from collections.abc import Iterable

import torch
from torch import Tensor

from kineseg.effort import FACTORS, Effort


def pole_auc(margins: Tensor, classes: Tensor) -> float:
    """Return the area under the ROC curve between a factor's two poles; NaN if one has no clip.

    Args:
        margins: (clips,) scores that are higher towards the condensing pole.
        classes: (clips,) true classes. Neutral and blank ones are left out.
    """
    differences = margins[classes == 2][:, None] - margins[classes == 0]
    return float((differences.sign().mean() + 1) / 2)


def pole_margins(efforts: Iterable[Effort]) -> Tensor:
    """Return the (clips, 4) probability of the condensing pole, minus that of the indulging one."""
    rows = [
        [shares[f][w[2]] - shares[f][w[0]] if f in shares else 0.0 for f, w in FACTORS.items()]
        for shares in (effort.probabilities for effort in efforts)
    ]
    return torch.tensor(rows)
