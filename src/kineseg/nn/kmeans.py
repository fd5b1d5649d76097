"""Deterministic clustering."""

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


def gaussian_mixture(points: Tensor, clusters: int) -> Tensor:
    """Assign (n, features) points to Gaussians of full covariance, by EM from `kmeans`."""
    shares = torch.nn.functional.one_hot(kmeans(points, clusters), clusters).T.to(points)
    floor = 1e-4 * points.square().mean() + 1e-12
    ridge = floor * torch.eye(points.shape[1], device=points.device)
    for _ in range(_ITERATIONS):
        sizes = shares.sum(1, keepdim=True) + 1e-6
        offsets = points - (shares @ points / sizes)[:, None]
        covariances = (offsets.mT * (shares / sizes)[:, None]) @ offsets + ridge
        roots = torch.linalg.cholesky_ex(covariances).L
        distances = torch.linalg.solve_triangular(roots, offsets.mT, upper=False).square().sum(1)
        volumes = roots.diagonal(dim1=1, dim2=2).log().sum(1, keepdim=True)
        shares = (sizes.log() - volumes - distances / 2).softmax(0)
    return shares.argmax(0)
