"""Score spans by the likelihood of one ARMA model per channel, from sums over blocks."""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad

from kineseg.nn.arma import innovations
from kineseg.nn.changepoint.partition import SpanScores
from kineseg.nn.series import delayed, with_history


def block_moments(series: Tensor, mask: Tensor, p: int, q: int, block: int) -> Tensor:
    """Map centred (batch, channels, time) series to (k, k, batch, channels, blocks) moments.

    They are sums of products of a constant, p earlier samples, q earlier shocks and the sample.
    """
    columns = [torch.ones_like(series), *delayed(series, p)]
    if q:
        shocks, _ = innovations(series, mask, 2 * max(p, q))
        columns += delayed(shocks, q)
    design = torch.stack([*columns, series]) * with_history(mask, max(p, q))
    design = design[..., : series.shape[-1] // block * block].unflatten(-1, (-1, block))
    return torch.einsum("i...t,j...t->ij...", design, design)


def log_likelihood(moments: Tensor, noise: float) -> Tensor:
    """Map (k, k, batch, channels, spans) moments to (batch, spans) Gaussian log-likelihoods.

    `noise` is a variance added to every column, so that a still channel cannot score without bound.
    """
    count = moments[0, 0].clamp(min=1)
    scatter = moments[1:, 1:] - moments[1:, :1] * moments[:1, 1:] / count
    # Eliminating the regressors one by one (Schur complements) leaves the squared residuals' sum.
    while len(scatter) > 1:
        pivot = scatter[0, 0].clamp(min=0) + noise * count
        scatter = scatter[1:, 1:] - scatter[1:, :1] * scatter[:1, 1:] / pivot
    residual_variance = scatter[0, 0].clamp(min=0) / count
    return -0.5 * (moments[0, 0] * torch.log1p(residual_variance / noise)).sum(-2)


def likelihood_scores(moments: Tensor, noise: float, longest: int) -> SpanScores:
    """Score every span of up to `longest` blocks; longer ones are ruled out."""
    blocks = moments.shape[-1]
    total = moments
    by_length = []
    for length in range(1, min(longest, blocks) + 1):
        by_length.append(pad(log_likelihood(total, noise), (length, 0), value=-math.inf))
        total = total[..., :-1] + moments[..., length:]
    never = torch.full_like(by_length[0], -math.inf)
    return SpanScores(torch.stack(by_length, dim=-1), never, never)
