"""A hidden semi-Markov model of takes, whose observations are moves and whose states are kinds."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import one_hot
from torch.nn.utils.rnn import pad_sequence

from kineseg.nn.semi_markov import SemiMarkovModel, Span, viterbi

# The nats that a move loses at the usual squared distance from its kind's mean.
_EVIDENCE = 6.0
_PSEUDO_COUNT = 0.5
# An action is one move, two, or this many or more.
_LONGEST = 3
_ROUNDS = 5
# Another kind must explain this share of the moves' variance, and this much of it outright.
_LEAST_SHARE = 0.022
_LEAST_VARIANCE = 0.03
_MOST_KINDS = 40
_TAKES_AT_ONCE = 64


class KindModel(NamedTuple):
    """Spherical Gaussians of one variance, a bigram model of their order, and their lengths.

    Attributes:
        means: (kinds, columns) descriptors.
        variance: The mean squared distance of a move from its kind's.
        initial, transition, duration: As for `SemiMarkovModel`, with durations in moves.
    """

    means: Tensor
    variance: Tensor
    initial: Tensor
    transition: Tensor
    duration: Tensor

    @classmethod
    def fit(cls, takes: Sequence[Tensor], kinds: int | None) -> Self:
        """Start from Ward's clustering, and improve it by Viterbi training.

        Args:
            takes: The (moves, columns) descriptors of each, in order.
            kinds: How many to find, if known. There are never more than moves.

        Returns:
            A model whose kinds are in the order in which they usually come in a take.
        """
        moves = torch.cat(list(takes))
        lengths = [len(take) for take in takes]
        states = _ward_clusters(moves, kinds)
        for _ in range(_ROUNDS):
            decoded = cls._estimated(moves, states, lengths).states(takes)
            if len(decoded.unique()) < len(states.unique()):
                break
            states = decoded
        places = torch.cat([(torch.arange(length) + 0.5) / length for length in lengths])
        usual_places = torch.bincount(states, places) / torch.bincount(states)
        return cls._estimated(moves, usual_places.argsort(stable=True).argsort()[states], lengths)

    def evidence(self, moves: Tensor) -> Tensor:
        """Map (moves, columns) descriptors to (moves, kinds) log-likelihoods, less a constant."""
        return -_EVIDENCE * torch.cdist(moves, self.means).square() / self.variance

    def decode(self, takes: Sequence[Tensor]) -> list[list[Span]]:
        """Return each take's likeliest actions, as spans of its moves."""
        model = SemiMarkovModel(self.initial, self.transition, self.duration)
        paths = []
        for first in range(0, len(takes), _TAKES_AT_ONCE):
            batch = takes[first : first + _TAKES_AT_ONCE]
            evidence = pad_sequence([self.evidence(take) for take in batch], batch_first=True)
            paths += viterbi(evidence, [len(take) for take in batch], model)
        return paths

    def states(self, takes: Sequence[Tensor]) -> Tensor:
        """Return the (moves,) kind of every move on the likeliest paths, take after take."""
        spans = [span for path in self.decode(takes) for span in path]
        return torch.tensor([span.state for span in spans for _ in range(span.start, span.end)])

    @classmethod
    def _estimated(cls, moves: Tensor, states: Tensor, lengths: list[int]) -> Self:
        members = one_hot(states).T.to(moves)
        kinds = len(members)
        means = members @ moves / members.sum(1, keepdim=True)
        variance = (moves - means[states]).square().sum(1).mean().clamp(min=_LEAST_VARIANCE)

        initial = np.full(kinds, _PSEUDO_COUNT)
        transition = np.full((kinds, kinds), _PSEUDO_COUNT)
        duration = np.full((kinds, _LONGEST), _PSEUDO_COUNT)
        for take in states.split(lengths):
            actions, counts = (t.tolist() for t in take.unique_consecutive(return_counts=True))
            initial[actions[0]] += 1
            for earlier, later in pairwise(actions):
                transition[earlier, later] += 1
            for action, count in zip(actions, counts, strict=True):
                duration[action, min(count, _LONGEST) - 1] += 1
        np.fill_diagonal(transition, 0)
        tables = (torch.tensor(table).float() for table in (initial, transition, duration))
        shares = (table / table.sum(-1, keepdim=True).clamp(min=_PSEUDO_COUNT) for table in tables)
        return cls(means, variance, *(table.log() for table in shares))


def _ward_clusters(moves: Tensor, kinds: int | None) -> Tensor:
    """Number each move's cluster, from 0."""
    from scipy.cluster.hierarchy import fcluster, linkage  # Slow to import.

    if len(moves) < 2:
        return torch.zeros(len(moves), dtype=torch.long)
    tree = linkage(moves.double().numpy(), "ward")
    if kinds is None:
        # What each split takes off the mean squared distance from a cluster's centre.
        gains = tree[:, 2] ** 2 / 2 / len(moves)
        needed = max(_LEAST_SHARE * gains.sum(), _LEAST_VARIANCE)
        kinds = min(1 + int((gains > needed).sum()), _MOST_KINDS)
    return torch.from_numpy(fcluster(tree, kinds, "maxclust")).long() - 1
