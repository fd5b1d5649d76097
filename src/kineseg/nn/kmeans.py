"""Deterministic k-means."""

import torch
from torch import Tensor

_ITERATIONS = 30


def kmeans(points: Tensor, clusters: int) -> Tensor:
    """Assign each of (n, features) points a cluster, starting from equal runs of the points."""
    places = torch.arange(len(points), device=points.device)
    assigned = places * clusters // len(points)
    for _ in range(_ITERATIONS):
        members = (assigned == torch.arange(clusters, device=points.device)[:, None]).to(points)
        sizes = members.sum(1)
        distances = torch.cdist(points, members @ points / sizes.clamp(min=1)[:, None])
        assigned = distances.masked_fill(sizes == 0, torch.inf).argmin(1)
    return assigned
