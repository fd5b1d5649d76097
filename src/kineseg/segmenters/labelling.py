"""Give segments that show the same action the same letter."""

from string import ascii_uppercase

import torch
from torch import Tensor

from kineseg.nn.recurrence import rbf_kernel

_SAMPLES = 96
# The kernel is wider than the search's: a second go at an action differs more than a next cycle.
_KERNEL_WIDTH = 2.0
_SAME_ACTION = 0.85
# Each new segment is compared with at most this many actions, so the cost stays linear.
_REMEMBERED_ACTIONS = 64


def letter(index: int) -> str:
    """Name labels as a spreadsheet names columns.

    >>> letter(0), letter(25), letter(26)
    ('A', 'Z', 'AA')
    """
    return (letter(index // 26 - 1) if index >= 26 else "") + ascii_uppercase[index % 26]


def label_actions(segments: list[Tensor]) -> list[str]:
    """Label (samples, features) segments, in order of first appearance; neighbours always differ.

    Two segments are as alike as the cosine between their kernel mean embeddings. A segment joins
    the most alike earlier action, which its longest segment so far stands for.
    """
    samples = torch.stack([spread_evenly(segment) for segment in segments]) / _KERNEL_WIDTH**0.5
    exemplars: dict[int, int] = {}
    actions: list[int] = []
    norms = rbf_kernel(samples, samples).mean((1, 2)).sqrt()
    for index, sample in enumerate(samples):
        action = max(actions, default=-1) + 1
        if known := list(exemplars)[-_REMEMBERED_ACTIONS - 1 : -1]:
            others = [exemplars[candidate] for candidate in known]
            overlap = rbf_kernel(samples[others], sample).mean((1, 2))
            likeness, best = (overlap / norms[others] / norms[index]).max(0)
            if likeness > _SAME_ACTION:
                action = known[int(best)]
        # Popping moves the action to the end: the most recent, and barred to the next segment.
        exemplars[action] = max(exemplars.pop(action, index), index, key=lambda i: len(segments[i]))
        actions.append(action)
    return [letter(action) for action in actions]


def spread_evenly(segment: Tensor) -> Tensor:
    """Pick samples by the golden ratio, which no cycle of the motion can fall in step with."""
    places = (torch.arange(_SAMPLES, device=segment.device) * (5**0.5 - 1) / 2) % 1
    return segment[(places * len(segment)).long()]
