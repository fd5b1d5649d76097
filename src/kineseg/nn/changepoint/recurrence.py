"""A cost for change-point detection: the cross-validated likelihood of a kernel density estimate.

An action repeats or holds, so each of its moments looks like other moments of the same action.
Each block of samples is scored by a kernel density made of its span's other blocks, leaving out
those right next to it (h-block cross-validation). A span's score is the sum over its blocks of

    log(ε + (1 - ε) (Σ k / k̄ + π) / (n + π))

The sum is of the block's kernel values k with its n neighbours in the span, and k̄ is their mean
over all its neighbours, in the span or not. ε is `OUTLIER_SHARE`, and π is `PRIOR_BLOCKS`.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from kineseg.nn.changepoint.partition import SpanScores
from kineseg.nn.kernels import rbf_kernel, rbf_keys, rbf_queries

#: Share of a block's density that comes from outside its span, which bounds an outlier's cost.
OUTLIER_SHARE = 0.05
#: Weight, in blocks, of the prior that a span is like its surroundings.
PRIOR_BLOCKS = 2.0
# The kernel matrix's band is computed in tiles with this many blocks as rows.
_TILE_BLOCKS = 16
# On a CPU they should fit the cache.
_TILES_AT_ONCE_ON_CPU = 48
_TILES_AT_ONCE_ON_ACCELERATOR = 65536


def recurrence_scores(blocks: Tensor, valid: Tensor, reach: int, exclusion: int) -> SpanScores:
    """Score every span of a batch of series.

    Args:
        blocks: (batch, blocks, samples, features); a distance of 1 is the kernel's width.
        valid: (batch, blocks), False for padding and missing data, which count for nothing.
        reach: A block's neighbours are up to this many blocks away. That makes the cost linear.
        exclusion: Blocks this close are alike in any smooth motion, so they are left out.

    Returns:
        Log-likelihood ratios against making no cut at all, in nats summed over blocks. Spans of
        up to 2 × `reach` blocks are the short ones.
    """
    densities = _block_densities(blocks, valid, reach, exclusion)
    # A span's head is its first `reach` blocks, and its tail the last `reach` of the others. Any
    # block between them has all its neighbours in the span, and scores 0.
    heads = _head_scores(densities, reach)
    tails = _tail_scores(densities, reach)

    ends = torch.arange(valid.shape[1] + 1, device=blocks.device)[:, None]
    columns = torch.arange(2 * reach, device=blocks.device)
    # Column n is for n + 1 blocks, so its head starts at end - 1 - n.
    heads_by_end = pad(heads, (0, 0, 2 * reach, 0))[:, 2 * reach + ends - 1 - columns, columns]
    return SpanScores(
        short=heads_by_end + pad(tails, (reach, 0)),
        opening=pad(heads[..., -1], (0, 1)),
        closing=tails[..., -1],
    )


def banded_kernel(blocks: Tensor, reach: int) -> Tensor:
    """Compute the band above the diagonal of the blocks' kernel matrix.

    Args:
        blocks: (batch, blocks, samples, features).
        reach: The number of diagonals.

    Returns:
        (batch, blocks, reach) mean kernel values between two blocks' samples. Entry [i, k]
        compares block i with block i + k + 1, or with zeros beyond the end.
    """
    batch, count, samples, _ = blocks.shape
    rows = _TILE_BLOCKS
    columns = rows + reach
    padded = pad(blocks, (0, 0, 0, 0, 0, -count % rows + reach))

    # With each block's samples far apart in a tile, their mean is a sum of whole rows.
    row_blocks = padded[:, :-reach].unflatten(1, (-1, rows)).transpose(2, 3)
    queries = rbf_queries(row_blocks).flatten(2, 3).flatten(0, 1)
    keys = rbf_keys(padded).unfold(1, columns, rows).mT.flatten(2, 3).flatten(0, 1)
    at_once = _TILES_AT_ONCE_ON_CPU if blocks.is_cpu else _TILES_AT_ONCE_ON_ACCELERATOR
    sums = [
        rbf_kernel(*chunk).view(-1, samples, rows, samples, columns).sum(1).sum(2)
        for chunk in zip(queries.split(at_once), keys.split(at_once), strict=True)
    ]
    tiles = torch.cat(sums).unflatten(0, (batch, -1)) / samples**2

    # Rows one longer than they were turn the diagonals into columns.
    skewed = pad(tiles.flatten(2), (0, rows)).unflatten(2, (rows, columns + 1))
    return skewed[..., 1 : reach + 1].reshape(batch, -1, reach)[:, :count]


class _BlockDensities(NamedTuple):
    """The numerator and denominator of each block's density, as a term for each side.

    All are (batch, blocks, reach + 1), where [..., k] covers the k nearest blocks on that side.
    The terms for the side before hold the prior too.
    """

    mass_before: Tensor
    mass_after: Tensor
    count_before: Tensor
    count_after: Tensor

    def log_ratio(self, before: slice, after: slice) -> Tensor:
        """Score each block with so many blocks of its span before and after it; they broadcast."""
        density = self.mass_before[..., before] + self.mass_after[..., after]
        density /= self.count_before[..., before] + self.count_after[..., after]
        return density.add_(OUTLIER_SHARE).log_()


def _block_densities(blocks: Tensor, valid: Tensor, reach: int, exclusion: int) -> _BlockDensities:
    lags = torch.arange(1, reach + 1, device=blocks.device)
    index = torch.arange(valid.shape[1], device=blocks.device)[:, None]
    present = valid.to(blocks.dtype)
    later_present = pad(present, (0, reach))[:, index + lags]
    is_neighbour = present[..., None] * later_present * (lags > exclusion)

    # Kernel values and counts take the same steps, so they are stacked.
    after = torch.stack([banded_kernel(blocks, reach) * is_neighbour, is_neighbour])
    # The kernel is symmetric: a block's k-th neighbour before it has it as its k-th after.
    before = pad(after, (0, 0, reach, 0))[:, :, reach + index - lags, lags - 1]
    mass_before, count_before = pad(before.cumsum(-1), (1, 0))
    mass_after, count_after = pad(after.cumsum(-1), (1, 0))

    # (1 - ε) / k̄: relative to all its neighbours, a block that no cut comes near scores log 1.
    mass = mass_before[..., -1:] + mass_after[..., -1:]
    count = count_before[..., -1:] + count_after[..., -1:]
    scale = (1 - OUTLIER_SHARE) * count / mass.clamp(min=torch.finfo(mass.dtype).tiny)
    return _BlockDensities(
        mass_before=mass_before * scale + (1 - OUTLIER_SHARE) * PRIOR_BLOCKS,
        mass_after=mass_after * scale,
        count_before=count_before + PRIOR_BLOCKS,
        count_after=count_after,
    )


def _head_scores(densities: _BlockDensities, reach: int) -> Tensor:
    """Return (batch, blocks, 2 × reach): [start, n] scores the head of a span of n + 1 blocks."""
    batch, count, _ = densities.mass_before.shape
    heads = densities.mass_before.new_zeros(batch, count, 2 * reach)
    # Once the span's end is out of a block's reach, the block's term holds for all longer spans.
    saturated = densities.mass_before.new_zeros(batch, count, reach)
    for offset in range(min(reach, count)):
        # Of the blocks that lie `offset` into a span, for each number of blocks after them.
        terms = densities.log_ratio(before=slice(offset, offset + 1), after=slice(None))[:, offset:]
        heads[:, : count - offset, offset : offset + reach] += terms[..., :reach]
        saturated[:, : count - offset, offset] = terms[..., reach]
    heads[..., reach:] += saturated.cumsum(-1)
    return heads


def _tail_scores(densities: _BlockDensities, reach: int) -> Tensor:
    """Return (batch, blocks + 1, reach): [end, n] scores a tail of n + 1 blocks.

    Those are out of reach of the span's start, so they depend on its end alone.
    """
    terms = densities.log_ratio(before=slice(reach, None), after=slice(reach))
    ends = torch.arange(terms.shape[1] + 1, device=terms.device)[:, None]
    blocks_after = torch.arange(reach, device=terms.device)
    by_end = pad(terms, (0, 0, reach, 0))[:, reach + ends - 1 - blocks_after, blocks_after]
    return by_end.cumsum(-1)
