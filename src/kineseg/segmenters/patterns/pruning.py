"""Early pruning by two sorted lists (Li et al. 2004, §4, steps 1 and 5)."""

from typing import NamedTuple

import torch
from torch import Tensor

# Past this share of a library, picking the candidates out costs more than comparing the rest.
_MOST_WORTH_PICKING = 0.8


class Ranges(NamedTuple):
    """Where some spans' tolerances fall in the sorted lists.

    Attributes:
        starts, ends: (spans, 2) places in L_δ and in L_ρ; the end is excluded.
    """

    starts: Tensor
    ends: Tensor

    def of(self, spans: Tensor | slice) -> "Ranges":
        """Return the ranges of some of the spans."""
        return Ranges(self.starts[spans], self.ends[spans])


class SortedLists:
    """L_δ and L_ρ: a library's patterns in order of δ, and in order of ρ (step 1).

    δ is the variance of the first singular vector's components, and ρ the first singular value
    over the norm of them all. A pattern is a candidate if either is near the span's (§5).

    Args:
        values: (patterns,) ρ.
        vectors: (patterns, channels) first singular vectors.
        tolerances: ε₁ for δ, and ε₂ for ρ.
    """

    def __init__(self, values: Tensor, vectors: Tensor, tolerances: tuple[float, float]) -> None:
        self.keys, self.patterns = _keys(values, vectors).sort()
        self.places = self.patterns.argsort()
        self.every_pattern = torch.arange(len(values), device=values.device)
        self.tolerances = self.keys.new_tensor(tolerances)[:, None]

    def search(self, values: Tensor, vectors: Tensor) -> Ranges:
        """Step 5: find each span's range of both lists, by binary search.

        Args:
            values: (spans,) ρ.
            vectors: (spans, channels) first singular vectors.

        Returns:
            The ranges of the patterns that are strictly within the tolerances.
        """
        keys = _keys(values, vectors)
        starts = torch.searchsorted(self.keys, keys - self.tolerances, right=True)
        ends = torch.searchsorted(self.keys, keys + self.tolerances)
        return Ranges(starts.T, ends.T)

    def candidates(self, ranges: Ranges) -> Tensor:
        """Read a batch of spans' candidates off the lists.

        δ and ρ change gradually as a span grows (§4.1), so one stretch of each list serves all.

        Args:
            ranges: Of one span or more.

        Returns:
            (candidates,) patterns from the first start to the last end of either list, ascending;
            or every pattern, if one list would give nearly all. `within` narrows either down.
        """
        edges = torch.cat([ranges.starts.amin(0), ranges.ends.amax(0)])
        delta_start, rho_start, delta_end, rho_end = edges.tolist()
        longest_stretch = max(delta_end - delta_start, rho_end - rho_start)
        if longest_stretch > _MOST_WORTH_PICKING * len(self.every_pattern):
            return self.every_pattern
        listed = torch.zeros_like(self.every_pattern, dtype=torch.bool)
        listed.index_fill_(0, self.patterns[0, delta_start:delta_end], True)
        listed.index_fill_(0, self.patterns[1, rho_start:rho_end], True)
        return listed.nonzero()[:, 0]

    def within(self, ranges: Ranges, candidates: Tensor) -> Tensor:
        """Flag, as (spans, candidates), the patterns that are in either of a span's own ranges."""
        places = self.places.index_select(1, candidates)
        inside = (places >= ranges.starts[..., None]) & (places < ranges.ends[..., None])
        return inside[:, 0] | inside[:, 1]


def _keys(values: Tensor, vectors: Tensor) -> Tensor:
    """Stack δ and ρ as (2, motions)."""
    return torch.stack([vectors.var(-1, correction=0), values])
