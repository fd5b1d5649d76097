"""The Gaussian (RBF) kernel k(a, b) = exp(-|a - b|²), and the comparison of point sets by it.

Its width is 1, so scale the points. With two features appended to each, -|a - b|² is a dot product
of a query and a key: a kernel matrix then takes one product and no temporary of its own size.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

# exp(-60) is far below anything that matters and still a normal float32.
_MAX_SQUARED_DISTANCE = 60.0
_SETS_AT_ONCE_ON_CPU = 32
_SETS_AT_ONCE_ON_ACCELERATOR = 4096


def gaussian(squares: Tensor) -> Tensor:
    """Map squared distances d² to the kernel values exp(-d²)."""
    # On some CPUs torch's exp2 is several times faster than its exp.
    return (squares.clamp(max=_MAX_SQUARED_DISTANCE) * -math.log2(math.e)).exp2()


def rbf_queries(points: Tensor) -> Tensor:
    """Map (..., features) points a to (..., features + 2): a, |a|² and 1."""
    squares = points.square().sum(-1, keepdim=True)
    return torch.cat([points, squares, torch.ones_like(squares)], dim=-1)


def rbf_keys(points: Tensor) -> Tensor:
    """Map (..., features) points b to (..., features + 2): 2b, -1 and -|b|²."""
    squares = points.square().sum(-1, keepdim=True)
    return torch.cat([2 * points, -torch.ones_like(squares), -squares], dim=-1)


def rbf_kernel(queries: Tensor, keys: Tensor) -> Tensor:
    """Map (..., m, d) `rbf_queries` and (..., n, d) `rbf_keys` to (..., m, n) values in (0, 1]."""
    # As `gaussian`, but in place.
    return (queries @ keys.mT).clamp_(-_MAX_SQUARED_DISTANCE, 0).mul_(math.log2(math.e)).exp2_()


class MeanEmbedding(NamedTuple):
    """The kernel mean embedding of a point set, or of each in a batch. `embed_sets` makes one.

    Attributes:
        queries, keys: (..., points, features + 2), for `rbf_kernel`.
        norm: (...), the root of the mean kernel value within the set.
    """

    queries: Tensor
    keys: Tensor
    norm: Tensor

    def cosine(self, other: "MeanEmbedding") -> Tensor:
        """Return (...) similarities in (0, 1], where 1 is the same distribution; they broadcast."""
        return rbf_kernel(self.queries, other.keys).mean((-2, -1)) / (self.norm * other.norm)

    def unbind(self) -> list["MeanEmbedding"]:
        """Split a batch into its sets."""
        return [MeanEmbedding(*parts) for parts in zip(*self, strict=True)]


def embed_sets(sets: Tensor) -> MeanEmbedding:
    """Embed each of (sets, points, features)."""
    queries = rbf_queries(sets)
    keys = rbf_keys(sets)
    at_once = _SETS_AT_ONCE_ON_CPU if sets.is_cpu else _SETS_AT_ONCE_ON_ACCELERATOR
    chunks = zip(queries.split(at_once), keys.split(at_once), strict=True)
    squared_norms = torch.cat([rbf_kernel(*chunk).mean((1, 2)) for chunk in chunks])
    return MeanEmbedding(queries, keys, squared_norms.sqrt())
