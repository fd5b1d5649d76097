"""Give segments that show the same action the same letter."""

from string import ascii_uppercase

import torch
from torch import Tensor

from kineseg.nn.changepoint.recurrence import lift, lifted_kernel

_SAMPLES = 96
# The kernel is wider than the search's: a second go at an action differs more than a next cycle.
_KERNEL_WIDTH = 2.0
_SAME_ACTION = 0.85
# Each new segment is compared with at most this many actions, so the cost stays linear.
_REMEMBERED_ACTIONS = 64
# Of those, only the nearest few by their features' means and spreads get the full comparison.
_SHORTLIST = 3
_AT_ONCE = 32


def letter(index: int) -> str:
    """Name labels as a spreadsheet names columns.

    >>> letter(0), letter(25), letter(26)
    ('A', 'Z', 'AA')
    """
    return (letter(index // 26 - 1) if index >= 26 else "") + ascii_uppercase[index % 26]


def label_actions(samples: Tensor, lengths: list[int]) -> list[str]:
    """Label segments in order of first appearance; neighbours always differ.

    Two segments are as alike as the cosine between the kernel mean embeddings of their
    (segments, samples, features). A segment joins the nearest earlier action that is alike enough,
    which its longest segment so far stands for.
    """
    # Each decision waits for the last, so this is work for the host.
    samples = samples.cpu() / _KERNEL_WIDTH**0.5
    first, second = lift(samples), lift(samples, second=True)
    pieces = zip(first.split(_AT_ONCE), second.split(_AT_ONCE), strict=True)
    norms = torch.cat([lifted_kernel(*piece).mean((1, 2)) for piece in pieces]).sqrt().tolist()
    outlines = torch.cat(
        [samples.mean(1), (samples - samples.mean(1, True)).square().mean(1).sqrt()], 1
    ).numpy()
    exemplars: dict[int, int] = {}
    actions: list[int] = []
    count = 0
    for index in range(len(samples)):
        action = count
        if known := list(exemplars)[-_REMEMBERED_ACTIONS - 1 : -1]:
            distances = ((outlines[[exemplars[k] for k in known]] - outlines[index]) ** 2).sum(1)
            for candidate in (known[place] for place in distances.argsort()[:_SHORTLIST]):
                other = exemplars[candidate]
                overlap = lifted_kernel(first[index], second[other]).mean().item()
                if overlap > _SAME_ACTION * norms[other] * norms[index]:
                    action = candidate
                    break
        # Popping moves the action to the end: the most recent, and barred to the next segment.
        exemplars[action] = max(exemplars.pop(action, index), index, key=lengths.__getitem__)
        actions.append(action)
        count = max(count, action + 1)
    return [letter(action) for action in actions]


def golden_places(counts: Tensor) -> Tensor:
    """Map (...) counts to (..., samples) places, which no cycle of a motion can keep step with."""
    shares = (torch.arange(_SAMPLES, device=counts.device) * (5**0.5 - 1) / 2) % 1
    return (shares * counts[..., None]).long()


def spread_evenly(segment: Tensor) -> Tensor:
    return segment[golden_places(torch.tensor(len(segment))).to(segment.device)]
