"""Many small networks held as stacked weights, so that they train and run as one."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

__all__ = ["StackedNetworks"]


class StackedNetworks(nn.Module):
    """Groups of independent networks, each with one rectified hidden layer.

    Groups with fewer hidden units are padded with units that are masked to zero.

    Args:
        members: The number of networks in each group.
        inputs: The number of inputs of each network.
        hidden: Each group's number of hidden units.
        outputs: The number of classes.
    """

    def __init__(self, members: int, inputs: int, hidden: Sequence[int], outputs: int = 3) -> None:
        super().__init__()
        shape = (len(hidden), members)
        units = max(hidden)
        alive = (torch.arange(units) < torch.tensor(hidden)[:, None])[:, None, :, None]
        self.first = nn.Parameter(0.3 * torch.randn(*shape, units, inputs) * alive)
        self.first_bias = nn.Parameter(0.1 * torch.ones(*shape, units, 1) * alive)
        self.second = nn.Parameter(0.1 * torch.randn(*shape, outputs, units) * alive.mT)
        self.second_bias = nn.Parameter(torch.zeros(*shape, outputs, 1))

    def forward(self, inputs: Tensor) -> Tensor:
        """Run each network on its own inputs.

        Args:
            inputs: (batch, groups, members, inputs).

        Returns:
            (batch, groups, members, outputs) logits.
        """
        hidden = (self.first @ inputs.movedim(0, -1) + self.first_bias).relu()
        return (self.second @ hidden + self.second_bias).movedim(-1, 0)

    def on_shared(self, group: int, inputs: Tensor) -> Tensor:
        """Run all of one group on the same inputs, in one product for their hidden layers.

        Args:
            group: Its index.
            inputs: (batch, inputs).

        Returns:
            (members, outputs, batch) logits.
        """
        first = self.first[group]
        bias = self.first_bias[group]
        hidden = bias.flatten(0, 1).addmm(first.flatten(0, 1), inputs.T).relu_()
        hidden = hidden.unflatten(0, first.shape[:2])
        return self.second_bias[group].baddbmm(self.second[group], hidden)

    def optimiser(self, learning_rate: float, weight_decay: float) -> torch.optim.Optimizer:
        """Make an optimiser that treats each network as if it were alone, if losses are summed.

        Args:
            learning_rate: Adam's step size.
            weight_decay: The L2 penalty on the weights; the biases have none.

        Returns:
            Fused Adam over all parameters.
        """
        weights: dict[str, Any] = {
            "params": [self.first, self.second],
            "weight_decay": weight_decay,
        }
        biases = {"params": [self.first_bias, self.second_bias]}
        return torch.optim.Adam([weights, biases], learning_rate, fused=True)


def summed_loss(logits: Tensor, weights: Tensor) -> Tensor:
    """Sum each network's mean cross-entropy; `weights` is (batch, groups, outputs)."""
    # With the batch last, the softmax runs over long rows, not rows of three.
    log_probabilities = logits.movedim(0, -1).log_softmax(-2).sum(1)
    return -(log_probabilities * weights.movedim(0, -1)).sum() / len(logits)
