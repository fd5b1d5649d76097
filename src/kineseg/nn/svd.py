"""Similarity of motions by their singular values and vectors (Li et al. 2004, §3)."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import normalize

from kineseg.errors import KinesegError
from kineseg.nn.linalg import safe_divide, symmetric_eigen

__all__ = ["SVDSimilarity"]

_MEASURES = ("psi", "weighted_sum", "kwas")
_SQUARINGS = 8


class Spectrum(NamedTuple):
    """Gram matrices' descending (batch, n) `values`, of unit norm, and (batch, n, n) `vectors`."""

    values: Tensor
    vectors: Tensor


def gram(series: Tensor, lengths: Tensor | None = None) -> Tensor:
    """Map (batch, frames, n) motions to M = QᵀQ. Frames past `lengths` may hold anything."""
    if lengths is not None:
        inside = torch.arange(series.shape[1], device=series.device) < lengths[:, None]
        series = series.where(inside[..., None], 0)
    return series.mT @ series


def spectrum(grams: Tensor) -> Spectrum:
    """Decompose Gram matrices; a zero matrix has zero values."""
    values, vectors = symmetric_eigen(_unit_trace(grams))
    return Spectrum(normalize(values, dim=-1), vectors)


def leading_pair(grams: Tensor) -> tuple[Tensor, Tensor]:
    """Return a `spectrum`'s first value and vector by repeated squaring, many times faster."""
    power = grams = _unit_trace(grams)
    for step in range(_SQUARINGS):
        power = power @ power
        # Often enough that nothing falls to denormal numbers, which are very slow.
        power = _unit_trace(power) if step % 3 == 2 else power
    column = power.diagonal(dim1=-2, dim2=-1).argmax(-1)
    vector = normalize(power.take_along_dim(column[:, None, None], -2)[:, 0], dim=-1)
    value = (vector[:, None] @ grams)[:, 0].norm(dim=-1)
    return safe_divide(value, torch.linalg.matrix_norm(grams)), vector


class SVDSimilarity(nn.Module):
    """Compare every query with every pattern, whatever their lengths. 1 is the most alike.

    The motions are not centred, so origin and units matter, and the order of frames does not.

    Args:
        measure: "psi" is Eq. 1, which is negative if the spectra agree less than `eta`.
            "weighted_sum" is the paper's rival (§6), and "kwas" Li and Prabhakaran's (2005).
        vectors: How many singular vectors kWAS uses.

    >>> motion = torch.tensor([[[1.0, 0], [2, 1], [0, 1]]])
    >>> round(SVDSimilarity()(motion, 5 * motion.flip(1)).item(), 4)
    1.0
    """

    def __init__(self, measure: str = "psi", *, eta: float = 0.9, vectors: int = 6) -> None:
        super().__init__()
        if measure not in _MEASURES:
            raise KinesegError(f"measure must be one of {', '.join(_MEASURES)}, got {measure!r}")
        if not (isinstance(eta, int | float) and 0 <= eta < 1):
            raise KinesegError(f"eta must be from 0 to under 1, got {eta!r}")
        self.measure, self.eta, self.vectors = measure, eta, vectors

    def forward(
        self,
        queries: Tensor,
        patterns: Tensor,
        query_lengths: Tensor | None = None,
        pattern_lengths: Tensor | None = None,
    ) -> Tensor:
        """Map padded (queries, frames, n) and (patterns, frames, n) to (queries, patterns)."""
        if queries.ndim != 3 or patterns.ndim != 3 or queries.shape[2] != patterns.shape[2]:
            raise KinesegError(
                "queries and patterns must be (batch, frames, channels) with the same channels, "
                f"got {tuple(queries.shape)} and {tuple(patterns.shape)}"
            )
        first, second = gram(queries, query_lengths), gram(patterns, pattern_lengths)
        return self.compare(spectrum(first), spectrum(second))

    def compare(self, queries: Spectrum, patterns: Spectrum) -> Tensor:
        if self.measure == "psi":
            alignment = (queries.vectors[..., 0] @ patterns.vectors[..., 0].T).abs()
            return alignment * self.rescale(queries.values @ patterns.values.T)
        used = slice(self.vectors if self.measure == "kwas" else None)
        cosines = torch.einsum(
            "qni,pni->qpi", queries.vectors[..., used], patterns.vectors[..., used]
        ).abs()
        own, theirs = (normalize(one.values, p=1, dim=-1)[:, used] for one in (queries, patterns))
        first, second = (cosines * own[:, None]).sum(-1), (cosines * theirs).sum(-1)
        return (first + second) / 2 if self.measure == "kwas" else first.minimum(second)

    def rescale(self, agreement: Tensor) -> Tensor:
        """Stretch σ·λ, which is never far from 1, so that `eta` becomes 0."""
        return (agreement - self.eta) / (1 - self.eta)


def _unit_trace(grams: Tensor) -> Tensor:
    trace = grams.diagonal(dim1=-2, dim2=-1).sum(-1)
    return grams * safe_divide(torch.ones_like(trace), trace)[..., None, None]
