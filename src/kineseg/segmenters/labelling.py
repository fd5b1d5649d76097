"""Give segments that show the same action the same letter."""

from collections.abc import Sequence
from string import ascii_uppercase

import numpy as np
import torch
from torch import Tensor

from kineseg.nn.kernels import MeanEmbedding, embed_sets
from kineseg.segmentation import NAMED_STATES

_SAMPLES = 48
# The kernel is wider than the search's: a second go at an action differs more than a next cycle.
_KERNEL_WIDTH = 4.0
_SAME_ACTION = 0.9
# Each new segment is compared with at most this many actions, so the cost stays linear.
_REMEMBERED_ACTIONS = 64
# Of those, only the nearest few by their features' means and spreads get the full comparison.
_SHORTLIST = 3


def letter(index: int) -> str:
    """Name labels as a spreadsheet names columns.

    >>> letter(0), letter(25), letter(26)
    ('A', 'Z', 'AA')
    """
    return (letter(index // 26 - 1) if index >= 26 else "") + ascii_uppercase[index % 26]


def letters_by_appearance(clusters: list[int]) -> list[str]:
    """Name clusters in the order in which they first appear.

    >>> letters_by_appearance([4, 0, 4])
    ['A', 'B', 'A']
    """
    order = list(dict.fromkeys(clusters))
    return [letter(order.index(cluster)) for cluster in clusters]


def relettered(labels: Sequence[str]) -> list[str]:
    """Reassign letters in order of first appearance, keeping the names of states such as rest.

    >>> relettered(["C", "rest", "A", "C"])
    ['A', 'rest', 'B', 'A']
    """
    actions = dict.fromkeys(label for label in labels if label not in NAMED_STATES)
    letters = {label: letter(index) for index, label in enumerate(actions)}
    return [letters.get(label, label) for label in labels]


def _label(
    embeddings: Sequence[MeanEmbedding], summaries: np.ndarray, lengths: list[int], may_repeat: bool
) -> list[str]:
    exemplars: dict[int, int] = {}  # Each action's longest segment, the most recent action last.
    actions: list[int] = []
    action_count = 0
    for segment, embedding in enumerate(embeddings):
        action = action_count
        allowed = list(exemplars) if may_repeat else list(exemplars)[:-1]
        if known := allowed[-_REMEMBERED_ACTIONS:]:
            offsets = summaries[[exemplars[k] for k in known]] - summaries[segment]
            nearest = (offsets**2).sum(1).argsort()[:_SHORTLIST]
            for candidate in (known[place] for place in nearest):
                if embedding.cosine(embeddings[exemplars[candidate]]).item() > _SAME_ACTION:
                    action = candidate
                    break
        # Popping moves the action to the end, as the most recent.
        exemplars[action] = max(exemplars.pop(action, segment), segment, key=lengths.__getitem__)
        actions.append(action)
        action_count = max(action_count, action + 1)
    return [letter(action) for action in actions]


def label_features(groups: Sequence[Tensor]) -> Tensor:
    """Join the groups of `Description.standardised` on the host: (batch, samples, columns).

    Travel is left out, since an action is the same in any direction.
    """
    return torch.cat(list(groups[:3]), dim=2).cpu()


def label_spans(
    features: Tensor, spans: Sequence[tuple[int, int]], may_repeat: bool = False
) -> list[str]:
    """Label a take's segments in order of first appearance.

    Two segments are as alike as the cosine between their kernel mean embeddings. A segment joins
    the nearest earlier action that is alike enough, which its longest segment so far stands for.

    Args:
        features: (samples, columns): one take of `label_features`.
        spans: Each segment's start and end, in samples.
        may_repeat: Whether neighbours may share a letter.

    Returns:
        A letter for each segment.
    """
    starts, ends = torch.tensor(spans).T
    samples = (
        features[starts[:, None] + quasirandom_indices(ends - starts, _SAMPLES)]
        / _KERNEL_WIDTH**0.5
    )
    summaries = torch.cat([samples.mean(1), samples.std(1, correction=0)], dim=1).numpy()
    return _label(embed_sets(samples).unbind(), summaries, (ends - starts).tolist(), may_repeat)


def quasirandom_indices(counts: Tensor, samples: int) -> Tensor:
    """Map (...) counts to (..., samples) indices below them, by the golden-ratio sequence.

    Unlike even steps, it cannot keep step with any cycle of a motion.
    """
    shares = (torch.arange(samples, device=counts.device) * (5**0.5 - 1) / 2) % 1
    return (shares * counts[..., None]).long()
