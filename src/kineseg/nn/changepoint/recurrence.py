"""A cost for change-point detection: the cross-validated likelihood of a kernel density estimate.

An action repeats or holds, so each of its moments looks like other moments of the same action.
Each block of samples is scored by a kernel density made of its span's other blocks, leaving out
those right next to it (h-block cross-validation). A span's score is the sum over its blocks of

    log(ε + (1 - ε) (Σ k / k̄ + π) / (n + π))

The sum is of the block's kernel values k with its n neighbours in the span, and k̄ is their mean
over all its neighbours, in the span or not. ε is `OUTLIER_SHARE`, and π is `PRIOR_BLOCKS`.
"""

import math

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
        valid: (batch, blocks), False for padding and missing data, which are ignored.
        reach: A block's neighbours are up to this many blocks away. That makes the cost linear.
        exclusion: Blocks this close are alike in any smooth motion, so they are left out.

    Returns:
        Log-likelihood ratios against making no cut at all, in nats summed over blocks. Spans of
        up to 2 × `reach` blocks are the short ones.
    """
    before, after = _block_densities(blocks, valid, reach, exclusion)
    # A span's head is its first `reach` blocks, and its tail the last `reach` of the others. Any
    # block between them has all its neighbours in the span, and scores 0.
    heads = _head_scores(before, after)
    # A tail's blocks are out of reach of the span's start, so they depend on its end alone.
    tails = _delayed(_log_ratio(before[..., reach:, :] + after[..., :reach, :])).cumsum(1)
    short = _delayed(heads)
    short[:, reach:] += tails
    return SpanScores(
        short=short.mT.contiguous(), opening=pad(heads[:, -1], (0, 1)), closing=tails[:, -1]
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

    # Reshaping with rows one element longer turns the diagonals into columns.
    skewed = pad(tiles.flatten(2), (0, rows)).unflatten(2, (rows, columns + 1))
    return skewed[..., 1 : reach + 1].reshape(batch, -1, reach)[:, :count]


def _block_densities(
    blocks: Tensor, valid: Tensor, reach: int, exclusion: int
) -> tuple[Tensor, Tensor]:
    """Return each block's density as a term for the side before it, and one for the side after.

    Both are (2, batch, reach + 1, blocks): the numerator and the denominator of what is under the
    log, where row k covers the k nearest blocks on that side. The side before holds the prior too.
    """
    lags = torch.arange(1, reach + 1, device=blocks.device)[:, None]
    present = valid.to(blocks.dtype)
    later_present = pad(present, (0, reach)).unfold(1, valid.shape[1], 1)[:, 1:]
    is_neighbour = present[:, None] * later_present * (lags > exclusion)

    # Kernel values and counts take the same steps, so they are stacked.
    after = torch.stack([banded_kernel(blocks, reach).mT * is_neighbour, is_neighbour])
    # The kernel is symmetric: a block's k-th neighbour before it has it as its k-th after.
    before = _delayed(after)[..., :-1]
    before, after = (pad(side, (0, 0, 1, 0)).cumsum_(2) for side in (before, after))

    # (1 - ε) / k̄: relative to all its neighbours, a block that no cut comes near scores log 1.
    mass, count = before[:, :, -1:] + after[:, :, -1:]
    scale = (1 - OUTLIER_SHARE) * count / mass.clamp(min=torch.finfo(mass.dtype).tiny)
    for side in (before, after):
        side[0].mul_(scale).add_(side[1], alpha=OUTLIER_SHARE)
    return before.add_(PRIOR_BLOCKS), after


def _head_scores(before: Tensor, after: Tensor) -> Tensor:
    """Return (batch, 2 × reach, blocks): [n, start] scores the head of a span of n + 1 blocks."""
    _, batch, rows, count = before.shape
    reach = rows - 1
    heads = before.new_zeros(batch, 2 * reach, count)
    # Densities are multiplied, to save on logarithms, as many at a time as cannot overflow.
    at_once = int(math.log(torch.finfo(torch.float32).max, 2 * reach + PRIOR_BLOCKS))
    for first in range(0, min(reach, count), at_once):
        offsets = range(first, min(first + at_once, reach, count))
        products = before.new_ones(2, batch, len(offsets) + reach - 1, count)
        for row, offset in enumerate(offsets):
            # Of the blocks that lie `offset` into a span, for each number of blocks after them.
            densities = before[..., offset : offset + 1, offset:] + after[..., :reach, offset:]
            products[..., row : row + reach, : count - offset].mul_(densities)
        heads[:, first : first + products.shape[2]].add_(_log_ratio(products))

    # Once the span's end is out of a block's reach, the block's term holds for all longer spans.
    saturated = _log_ratio(before[..., :reach, :] + after[..., reach:, :])
    by_start = _delayed(saturated.flip(2))[..., 1:].flip(2)
    heads[:, reach:] += by_start.cumsum(1)
    return heads


def _log_ratio(fractions: Tensor) -> Tensor:
    return (fractions[0] / fractions[1]).log_()


def _delayed(table: Tensor) -> Tensor:
    """Map (..., rows, n) to (..., rows, n + 1), whose [k, i] is its [k, i - 1 - k], or else 0."""
    rows, count = table.shape[-2:]
    # Reshaping with rows one element shorter turns the columns into diagonals.
    flat = pad(table, (1, rows)).flatten(-2)[..., :-rows]
    return flat.unflatten(-1, (rows, count + rows))[..., : count + 1]
