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
        centroids = members @ points / sizes.clamp(min=1)[:, None]
        distances = torch.cdist(points, centroids)
        assigned = distances.masked_fill(sizes == 0, torch.inf).argmin(1)
    return assigned


def gaussian_mixture(points: Tensor, clusters: int) -> Tensor:
    """Assign (n, features) points to Gaussians of full covariance, by EM from `kmeans`."""
    responsibilities = torch.nn.functional.one_hot(kmeans(points, clusters), clusters).T.to(points)
    floor = 1e-4 * points.square().mean() + 1e-12
    ridge = floor * torch.eye(points.shape[1], device=points.device)
    for _ in range(_ITERATIONS):
        sizes = responsibilities.sum(1, keepdim=True) + 1e-6
        offsets = points - (responsibilities @ points / sizes)[:, None]
        covariances = (offsets.mT * (responsibilities / sizes)[:, None]) @ offsets + ridge
        cholesky = torch.linalg.cholesky_ex(covariances).L
        whitened = torch.linalg.solve_triangular(cholesky, offsets.mT, upper=False)
        squared_mahalanobis = whitened.square().sum(1)
        half_log_det = cholesky.diagonal(dim1=1, dim2=2).log().sum(1, keepdim=True)
        responsibilities = (sizes.log() - half_log_det - squared_mahalanobis / 2).softmax(0)
    return responsibilities.argmax(0)
