"""Classification metrics for Effort.

Each of the four factors has three classes: its indulging pole (0), neutral (1) and its condensing
pole (2). A blank is -1.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor
from torchmetrics import Metric

from kineseg.effort import FACTORS, Effort
from kineseg.segmentation import Segmentation

_POLES = slice(None, None, 2)


def effort_classes(results: Iterable[Segmentation]) -> Tensor:
    """Return the (segments, 4) class of each factor, for the segments of all the results."""
    efforts = [segment.effort or Effort() for result in results for segment in result]
    return torch.tensor([effort.classes for effort in efforts], dtype=torch.long).view(-1, 4)


def confusion(found: Tensor, true: Tensor) -> Tensor:
    """Return each factor's confusion matrix. A pair with a blank on either side is ignored.

    Args:
        found: (clips, 4) predicted classes.
        true: (clips, 4) true classes.

    Returns:
        (4, 3, 3) counts, by factor, true class and found class.
    """
    classes = torch.arange(3, device=true.device)
    true_one_hot = true[..., None] == classes
    found_one_hot = found[..., None] == classes
    return (true_one_hot[..., None] & found_one_hot[:, :, None]).sum(0)


def pole_f1(counts: Tensor) -> dict[str, Tensor]:
    """Return each pole's one-vs-rest F1.

    Args:
        counts: (4, 3, 3), from `confusion`.

    Returns:
        A scalar under each of the eight poles' words, NaN for a pole with no true clip, and under
        "mean" the mean of those that are not NaN.
    """
    true_positives = counts.diagonal(dim1=1, dim2=2)
    true_counts = counts.sum(-1)
    found_counts = counts.sum(-2)
    class_f1 = 2 * true_positives / (true_counts + found_counts)
    f1 = class_f1.where(true_counts > 0, torch.nan)[:, _POLES]
    pole_names = [word for words in FACTORS.values() for word in words[_POLES]]
    scores = dict(zip(pole_names, f1.flatten(), strict=True))
    scores["mean"] = f1.nanmean()
    return scores


class EffortF1(Metric):
    """The F1 of each of the eight Effort poles against the rest of its factor, and their mean.

    From 0 to 1, higher is better. Neutral is a class, but has no score.
    """

    full_state_update = False
    is_differentiable = False
    higher_is_better = True
    counts: Tensor

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.add_state("counts", torch.zeros(4, 3, 3, dtype=torch.long), dist_reduce_fx="sum")

    def update(self, found: Tensor, true: Tensor) -> None:
        """Add a batch of clips. A factor that is blank (-1) on either side is ignored.

        Args:
            found: (clips, 4) predicted classes, each row as `Effort.classes`.
            true: (clips, 4) true classes.
        """
        self.counts = self.counts + confusion(found, true)

    def compute(self) -> dict[str, Tensor]:
        """Return a scalar for each pole, such as "sudden", and their macro average as "mean".

        A pole with no true clip is NaN, and is left out of the mean.
        """
        return pole_f1(self.counts)
