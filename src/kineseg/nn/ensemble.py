"""Many small networks held as stacked weights, so that they train and run as one."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

__all__ = ["StackedNetworks"]


class StackedNetworks(nn.Module):
    """`members` networks of one rectified hidden layer for each size in `hidden`.

    Groups with fewer hidden units are padded with units that are dead from the start.
    """

    def __init__(self, members: int, inputs: int, hidden: Sequence[int], outputs: int = 3) -> None:
        super().__init__()
        shape, widest = (len(hidden), members), max(hidden)
        alive = (torch.arange(widest) < torch.tensor(hidden)[:, None])[:, None, :, None]
        self.first = nn.Parameter(0.3 * torch.randn(*shape, widest, inputs) * alive)
        self.first_bias = nn.Parameter(0.1 * torch.ones(*shape, widest, 1) * alive)
        self.second = nn.Parameter(0.1 * torch.randn(*shape, outputs, widest) * alive.mT)
        self.second_bias = nn.Parameter(torch.zeros(*shape, outputs, 1))

    def forward(self, inputs: Tensor) -> Tensor:
        """Map (batch, groups, members, inputs) to (batch, groups, members, outputs) logits."""
        hidden = (self.first @ inputs.movedim(0, -1) + self.first_bias).relu()
        return (self.second @ hidden + self.second_bias).movedim(-1, 0)

    def on_shared(self, group: int, inputs: Tensor) -> Tensor:
        """Give all of a group the same (batch, inputs), for (members, outputs, batch) logits."""
        first, bias = self.first[group], self.first_bias[group]
        hidden = bias.flatten(0, 1).addmm(first.flatten(0, 1), inputs.T).relu_()
        hidden = hidden.unflatten(0, first.shape[:2])
        return self.second_bias[group].baddbmm(self.second[group], hidden)

    def optimiser(self, learning_rate: float, weight_decay: float) -> torch.optim.Optimizer:
        """Return Adam, which treats each network as if it were alone if their losses are summed."""
        weights: dict[str, Any] = {
            "params": [self.first, self.second],
            "weight_decay": weight_decay,
        }
        biases = {"params": [self.first_bias, self.second_bias]}
        return torch.optim.Adam([weights, biases], learning_rate, fused=True)


def summed_loss(logits: Tensor, weights: Tensor) -> Tensor:
    """Sum each network's mean cross-entropy; `weights` is (batch, groups, outputs)."""
    # With the batch last, the softmax runs over long rows in place of threes.
    chances = logits.movedim(0, -1).log_softmax(-2).sum(1)
    return -(chances * weights.movedim(0, -1)).sum() / len(logits)
