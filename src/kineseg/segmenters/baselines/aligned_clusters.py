"""Aligned cluster analysis with the dynamic time alignment kernel (Zhou, De la Torre, Hodgins)."""

import math
from itertools import pairwise

import torch
from torch import Tensor
from torch.nn.functional import one_hot, pad

_ITERATIONS = 8


def alignment_kernel(kernel: Tensor, edges: list[int], longest: int) -> tuple[Tensor, Tensor]:
    """Return the DTAK of every span with each segment between `edges`, given a frame kernel.

    The first result, (starts, longest, segments), is for spans of 1 to `longest` frames; the
    second is (segments, segments).
    """
    count = len(kernel)
    segment_starts = torch.tensor(edges[:-1], device=kernel.device)
    sizes = torch.tensor(edges, device=kernel.device).diff()
    max_size = max(end - start for start, end in pairwise(edges))
    columns = segment_starts[:, None] + torch.arange(max_size, device=kernel.device)
    rows = pad(kernel, (0, 0, 0, longest))[:, columns.clamp(max=count - 1)]

    # One row of the alignment table at a time, for all starts and segments at once.
    totals = torch.full_like(rows[:count], -math.inf)
    by_length = []
    for step in range(longest):
        row = rows[step : step + count]
        diagonal = pad(totals, (1, -1), value=-math.inf if step else 0)
        from_last_row = (totals + row).maximum(diagonal + 2 * row)
        # The move along the row is a running maximum, once the row's running sum is taken out.
        running = row.cumsum(-1)
        totals = running + (from_last_row - running).cummax(-1).values
        by_length.append(totals[:, range(len(sizes)), sizes - 1] / (step + 1 + sizes))
    spans = torch.stack(by_length, dim=1)
    return spans, spans[segment_starts, sizes - 1]


def aligned_clusters(
    kernel: Tensor, clusters: int, shortest: int, longest: int, typical: float
) -> tuple[list[int], Tensor]:
    """Cut frames into segments that fall into tight clusters. Return the edges and their DTAK.

    It starts from equal segments of `typical` length that take the clusters in turn, then
    alternates between the clusters' means and the best cuts, found by dynamic programming.
    """
    count = len(kernel)
    pieces = max(1, round(count / typical))
    edges = [count * piece // pieces for piece in range(pieces + 1)]
    labels = [piece % clusters for piece in range(pieces)]
    longest = max(longest, math.ceil(count / pieces))
    for _ in range(_ITERATIONS):
        spans, segment_kernel = alignment_kernel(kernel, edges, longest)
        members = one_hot(torch.tensor(labels).unique(return_inverse=True)[1]).to(kernel)
        means = members / members.sum(0)
        # Squared distances to the clusters' means, by the kernel trick.
        mean_norms = (means * (segment_kernel @ means)).sum(0)
        costs, nearest = (1 - 2 * spans @ means + mean_norms).min(-1)
        found = _cheapest_cuts(costs.tolist(), min(shortest, count // pieces))
        labels = [int(nearest[a, b - a - 1]) for a, b in pairwise(found)]
        if found == edges:
            return edges, segment_kernel
        edges = found
    return edges, alignment_kernel(kernel, edges, longest)[1]


def _cheapest_cuts(costs: list[list[float]], shortest: int) -> list[int]:
    """Costs are weighted by length, or the fewest segments would always win."""
    best = [(0.0, 0)]
    for end in range(1, len(costs) + 1):
        sizes = range(shortest, min(end, len(costs[0])) + 1)
        options = ((best[end - n][0] + n * costs[end - n][n - 1], end - n) for n in sizes)
        best.append(min(options, default=(math.inf, 0)))
    edges = [len(costs)]
    while edges[-1]:
        edges.append(best[edges[-1]][1])
    return edges[::-1]
