"""Batched dynamic time warping (ARMA paper, Eq. 5 to 8)."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad


class Alignment(NamedTuple):
    """`path`, (batch, steps, 2), pairs frames from the ends backwards; `mask` flags real steps.

    `cost`, (batch,), is the least summed distance (Eq. 8); Eq. 5 divides it by `mask.sum(-1)`.
    """

    cost: Tensor
    path: Tensor
    mask: Tensor


def dtw(
    a: Tensor, b: Tensor, a_lengths: Tensor | None = None, b_lengths: Tensor | None = None
) -> Alignment:
    """Align (batch, m, features) with (batch, n, features); the lengths leave out padding.

    >>> dtw(torch.tensor([[[0.0], [1]]]), torch.tensor([[[0.0], [0], [3]]])).cost.tolist()
    [2.0]
    """
    (batch, m, _), n = a.shape, b.shape[1]
    distances = torch.cdist(a, b, compute_mode="donot_use_mm_for_euclid_dist")
    # Skewed, each anti-diagonal is a column, and depends only on the two columns before it.
    skewed = pad(distances, (0, m), value=math.inf).flatten(1)[:, : m * (m + n - 1)]
    columns = skewed.unflatten(1, (m, m + n - 1)).unbind(-1)
    older, last = torch.full_like(columns[0], math.inf), columns[0]
    totals, moves = [last], [torch.zeros_like(last, dtype=torch.uint8)]
    for column in columns[1:]:
        both, only_a = pad(torch.stack([older, last]), (1, -1), value=math.inf)
        best, move = torch.stack([both, only_a, last]).min(0)
        older, last = last, column + best
        totals.append(last)
        moves.append(move.byte())

    rows = torch.arange(batch, device=a.device)
    i = (torch.full_like(rows, m) if a_lengths is None else a_lengths) - 1
    j = (torch.full_like(rows, n) if b_lengths is None else b_lengths) - 1
    cost, table = torch.stack(totals)[i + j, rows, i], torch.stack(moves)
    path, mask = [], [torch.ones_like(rows, dtype=torch.bool)]
    for _ in columns:
        path.append(torch.stack([i, j], dim=-1))
        mask.append(i + j > 0)
        move = table[i + j, rows, i]
        i, j = (i - (move != 2).long()).clamp(min=0), (j - (move != 1).long()).clamp(min=0)
    return Alignment(cost, torch.stack(path, dim=1), torch.stack(mask[:-1], dim=1))
