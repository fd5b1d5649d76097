"""Batched dynamic time warping (ARMA paper, Eq. 5 to 8)."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

# The moves into a cell, in the order in which they are stacked; 0 advances both series.
_ONLY_A = 1
_ONLY_B = 2


class Alignment(NamedTuple):
    """The best warping path for each pair of a batch.

    Attributes:
        cost: (...) least summed Euclidean distance (Eq. 8); Eq. 5 divides it by `mask.sum(-1)`.
        path: (..., m + n - 1, 2) pairs of frames, from the ends backwards.
        mask: (..., m + n - 1), True for the steps that are part of the path.
    """

    cost: Tensor
    path: Tensor
    mask: Tensor


def dtw(
    a: Tensor, b: Tensor, a_lengths: Tensor | None = None, b_lengths: Tensor | None = None
) -> Alignment:
    """Align pairs of series by dynamic time warping, with no constraint on the slope.

    Args:
        a: (..., m, features).
        b: (..., n, features). The leading dimensions broadcast with those of `a`.
        a_lengths: (...) frames in each series of `a`, if they are padded.
        b_lengths: The same for `b`.

    Returns:
        The paths, and their costs in the features' unit. The costs are differentiable.

    Examples:
        >>> dtw(torch.tensor([[[0.0], [1]]]), torch.tensor([[[0.0], [0], [3]]])).cost.tolist()
        [2.0]
    """
    distances = torch.cdist(a, b, compute_mode="donot_use_mm_for_euclid_dist")
    *leading, m, n = distances.shape
    cost, path, mask = _align(
        distances.reshape(-1, m, n),
        None if a_lengths is None else a_lengths.expand(leading).flatten(),
        None if b_lengths is None else b_lengths.expand(leading).flatten(),
    )
    steps = m + n - 1
    return Alignment(
        cost.reshape(leading), path.reshape(*leading, steps, 2), mask.reshape(*leading, steps)
    )


def _align(distances: Tensor, a_lengths: Tensor | None, b_lengths: Tensor | None) -> Alignment:
    """Find the cheapest path through each of (batch, m, n) tables of distances."""
    batch, m, n = distances.shape
    # Skewed, each anti-diagonal is a column, and depends only on the two columns before it.
    skewed = pad(distances, (0, m), value=math.inf).flatten(1)[:, : m * (m + n - 1)]
    columns = skewed.unflatten(1, (m, m + n - 1)).unbind(-1)
    totals = [columns[0]]
    moves = [torch.zeros_like(columns[0], dtype=torch.uint8)]
    two_back = torch.full_like(columns[0], math.inf)
    for column in columns[1:]:
        one_back = totals[-1]
        both, only_a = pad(torch.stack([two_back, one_back]), (1, -1), value=math.inf)
        best, move = torch.stack([both, only_a, one_back]).min(0)
        totals.append(column + best)
        moves.append(move.byte())
        two_back = one_back

    rows = torch.arange(batch, device=distances.device)
    i = (torch.full_like(rows, m) if a_lengths is None else a_lengths) - 1
    j = (torch.full_like(rows, n) if b_lengths is None else b_lengths) - 1
    cost = torch.stack(totals)[i + j, rows, i]
    backpointers = torch.stack(moves)
    path = []
    mask = [torch.ones_like(rows, dtype=torch.bool)]
    for _ in columns:
        path.append(torch.stack([i, j], dim=-1))
        mask.append(i + j > 0)
        move = backpointers[i + j, rows, i]
        i = (i - (move != _ONLY_B).long()).clamp(min=0)
        j = (j - (move != _ONLY_A).long()).clamp(min=0)
    return Alignment(cost, torch.stack(path, dim=1), torch.stack(mask[:-1], dim=1))
