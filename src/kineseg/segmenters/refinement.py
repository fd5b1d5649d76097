"""Place a coarse cut on a frame of the source."""

import torch
from torch import Tensor

from kineseg.nn.recurrence import OUTLIER_SHARE, rbf_kernel

# Evidence, in nats × seconds, that makes one frame e times as likely a boundary as another.
_TEMPERATURE = 0.6


def boundary_offset(frames: Tensor, before: Tensor, after: Tensor, fps: float) -> Tensor:
    """Return how many of the (frames, features) belong to the action `before`, not `after`.

    Both actions are (samples, features). The answer is the posterior mean, not the likeliest
    frame: it lies in the middle of a pause that fits both sides alike, and moves smoothly.
    """
    earlier, later = (rbf_kernel(frames, action).mean(1) for action in (before, after))
    floor = OUTLIER_SHARE * (earlier + later) / 2
    evidence = ((earlier + floor) / (later + floor)).log().cumsum(0) / fps
    posterior = torch.softmax(torch.nn.functional.pad(evidence, (1, 0)) / _TEMPERATURE, dim=0)
    return (posterior * torch.arange(len(posterior), device=frames.device)).sum()
