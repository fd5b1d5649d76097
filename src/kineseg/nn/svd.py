"""Similarity of motions by their singular values and vectors (Li et al. 2004, §3)."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import normalize

from kineseg.checks import check_share
from kineseg.errors import KinesegError
from kineseg.nn.linalg import safe_divide, symmetric_eigen

__all__ = ["SVDSimilarity"]

_MEASURES = ("psi", "weighted_sum", "kwas")
_SQUARINGS = 8


class Spectrum(NamedTuple):
    """Gram matrices' descending (..., n) `values`, of unit norm, and (..., n, n) `vectors`."""

    values: Tensor
    vectors: Tensor


def gram(series: Tensor, lengths: Tensor | None = None) -> Tensor:
    """Map (..., frames, n) motions to M = QᵀQ. Frames past `lengths` may hold anything."""
    if lengths is not None:
        inside = torch.arange(series.shape[-2], device=series.device) < lengths[..., None]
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
            "weighted_sum" is the paper's baseline (§6), and "kwas" Li and Prabhakaran's (2005).
        eta: η of Eq. 1, from 0 to under 1.
        vectors: How many singular vectors kWAS uses.

    Examples:
        >>> motion = torch.tensor([[[1.0, 0], [2, 1], [0, 1]]])
        >>> round(SVDSimilarity()(motion, 5 * motion.flip(1)).item(), 4)
        1.0
    """

    def __init__(self, measure: str = "psi", *, eta: float = 0.9, vectors: int = 6) -> None:
        super().__init__()
        if measure not in _MEASURES:
            raise KinesegError(f"measure must be one of {', '.join(_MEASURES)}, got {measure!r}")
        check_share(eta=eta)
        self.measure = measure
        self.eta = eta
        self.vectors = vectors

    def forward(
        self,
        queries: Tensor,
        patterns: Tensor,
        query_lengths: Tensor | None = None,
        pattern_lengths: Tensor | None = None,
    ) -> Tensor:
        """Compare motions.

        Args:
            queries: (..., queries, frames, channels).
            patterns: (..., patterns, frames, channels), with the same channels and any number of
                frames. The leading dimensions broadcast with the queries'.
            query_lengths: (..., queries) frames in each, if they are padded.
            pattern_lengths: (..., patterns), likewise.

        Returns:
            (..., queries, patterns) similarities, at most 1.
        """
        if min(queries.ndim, patterns.ndim) < 3 or queries.shape[-1] != patterns.shape[-1]:
            raise KinesegError(
                "queries and patterns must be (..., batch, frames, channels) with the same "
                f"channels, got {tuple(queries.shape)} and {tuple(patterns.shape)}"
            )
        query_spectra = spectrum(gram(queries, query_lengths))
        pattern_spectra = spectrum(gram(patterns, pattern_lengths))
        return self.compare(query_spectra, pattern_spectra)

    def compare(self, queries: Spectrum, patterns: Spectrum) -> Tensor:
        """Compare motions that are already decomposed, as a library's patterns need be only once.

        Args:
            queries: A batch from `spectrum(gram(motions))` in `kineseg.nn.svd`.
            patterns: Another such batch.

        Returns:
            (..., queries, patterns) similarities, at most 1.
        """
        if self.measure == "psi":
            alignment = (queries.vectors[..., 0] @ patterns.vectors[..., 0].mT).abs()
            return alignment * self.rescale(queries.values @ patterns.values.mT)
        used = slice(self.vectors if self.measure == "kwas" else None)
        query_vectors = queries.vectors[..., used]
        pattern_vectors = patterns.vectors[..., used]
        cosines = torch.einsum("...qni,...pni->...qpi", query_vectors, pattern_vectors).abs()
        query_weights = normalize(queries.values, p=1, dim=-1)[..., :, None, used]
        pattern_weights = normalize(patterns.values, p=1, dim=-1)[..., None, :, used]
        by_query = (cosines * query_weights).sum(-1)
        by_pattern = (cosines * pattern_weights).sum(-1)
        if self.measure == "kwas":
            return (by_query + by_pattern) / 2
        return by_query.minimum(by_pattern)

    def rescale(self, agreement: Tensor) -> Tensor:
        """Stretch the second factor of Eq. 1, which is never far from 1.

        Args:
            agreement: σ·λ, dot products of unit vectors of singular values; of any shape.

        Returns:
            The same shape, with `eta` moved to 0 and 1 kept.
        """
        return (agreement - self.eta) / (1 - self.eta)


def _unit_trace(grams: Tensor) -> Tensor:
    trace = grams.diagonal(dim1=-2, dim2=-1).sum(-1)
    return grams * safe_divide(torch.ones_like(trace), trace)[..., None, None]
