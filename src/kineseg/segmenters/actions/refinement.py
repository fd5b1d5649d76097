"""Place coarse cuts on frames of the source."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from kineseg.nn.changepoint.recurrence import OUTLIER_SHARE
from kineseg.nn.kernels import rbf_kernel

# Evidence, in nats × seconds, that makes one frame e times as likely a boundary as another.
_TEMPERATURE = 0.6


def boundary_offsets(
    frames: Tensor, counts: Tensor, around: Tensor, sides: Tensor, fps: float
) -> Tensor:
    """Return, for each cut, how many of its frames belong to the action before it.

    The answer is the posterior mean, not the likeliest frame: it lies in the middle of a pause
    that fits both sides alike, and moves smoothly.

    Args:
        frames: (cuts, frames, features), as `rbf_queries`, of which the first `counts` are real.
        around: (cuts, samples, features) of both actions, as `rbf_keys`.
        sides: (cuts, samples, 2): each sample's share in the action before, and in the one after.
        fps: The frames' rate in Hz.
    """
    earlier, later = (sides.mT @ rbf_kernel(around, frames)).unbind(1)
    floor = OUTLIER_SHARE * (earlier + later) / 2
    evidence = ((earlier + floor) / (later + floor)).log().cumsum(1) / fps
    places = torch.arange(frames.shape[1] + 1, device=frames.device)
    evidence = pad(evidence, (1, 0)).masked_fill(places > counts[:, None], -torch.inf)
    return (torch.softmax(evidence / _TEMPERATURE, dim=1) * places).sum(1)
