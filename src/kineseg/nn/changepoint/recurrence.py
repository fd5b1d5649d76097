"""Score spans of a series by how well they predict themselves.

An action repeats or holds, so each of its moments looks like other moments of the same action.
A span's score is the cross-validated log-likelihood of its blocks: each block is scored by a
kernel density made of the span's other blocks, leaving out those right next to it.
"""

import torch
from torch import Tensor
from torch.nn.functional import pad

from kineseg.nn.changepoint.partition import SpanScores
from kineseg.nn.kernels import rbf_kernel, rbf_keys, rbf_queries

#: Share of a block's density that comes from outside its span, which bounds an outlier's cost.
OUTLIER_SHARE = 0.05
#: Weight, in blocks, of the prior that a span is like its surroundings.
PRIOR_BLOCKS = 2.0
_CHUNK_BLOCKS = 16
# On an accelerator, and on a CPU, whose cache they should fit.
_CHUNKS_AT_ONCE = (65536, 48)


def neighbour_similarity(blocks: Tensor, reach: int) -> Tensor:
    """Map (batch, blocks, samples, features) to (batch, blocks, reach) mean kernel values.

    Entry [i, k] compares block i with block i + k + 1, or with zeros beyond the end.
    """
    batch, count, size, _ = blocks.shape
    chunk = _CHUNK_BLOCKS
    padded = pad(blocks, (0, 0, 0, 0, 0, -count % chunk + reach))
    # With each block's samples far apart in the table, their mean is a sum of whole rows.
    own = rbf_queries(padded[:, :-reach].unflatten(1, (-1, chunk)).transpose(2, 3)).flatten(2, 3)
    others = rbf_keys(padded).unfold(1, chunk + reach, chunk).mT.flatten(2, 3)
    pieces = zip(
        *(side.flatten(0, 1).split(_CHUNKS_AT_ONCE[side.is_cpu]) for side in (own, others)),
        strict=True,
    )
    sums = [
        rbf_kernel(*piece).view(-1, size, chunk, size, chunk + reach).sum(1).sum(2)
        for piece in pieces
    ]
    means = torch.cat(sums).unflatten(0, (batch, -1)) / size**2
    # Rows one longer than they were turn the diagonals into columns.
    skewed = pad(means.flatten(2), (0, chunk)).unflatten(2, (chunk, chunk + reach + 1))
    return skewed[..., 1 : reach + 1].reshape(batch, -1, reach)[:, :count]


def recurrence_scores(blocks: Tensor, valid: Tensor, reach: int, exclusion: int) -> SpanScores:
    """Score every span, in nats summed over its blocks, relative to making no cut at all.

    Args:
        blocks: (batch, blocks, samples, features); a distance of 1 is the kernel's width.
        valid: (batch, blocks), False for padding and missing data, which count for nothing.
        reach: A block is compared with those up to this many away. That makes the cost linear.
        exclusion: Blocks this close are alike in any smooth motion, so they are left out.
    """
    batch, count = valid.shape
    lags = torch.arange(1, reach + 1, device=blocks.device)
    here = torch.arange(count, device=blocks.device)[:, None]
    present = valid.to(blocks.dtype)
    pairs = present[..., None] * pad(present, (0, reach))[:, here + lags] * (lags > exclusion)
    after = torch.stack([neighbour_similarity(blocks, reach) * pairs, pairs])
    before = pad(after, (0, 0, reach, 0))[:, :, here + reach - lags, lags - 1]
    # [..., k] now sums the k nearest blocks on that side.
    (mass_before, seen_before), (mass_after, seen_after) = (
        pad(side.cumsum(-1), (1, 0)) for side in (before, after)
    )
    mass = mass_before[..., -1:] + mass_after[..., -1:]
    seen = seen_before[..., -1:] + seen_after[..., -1:]
    # Densities are taken relative to the surroundings', so an uncut block scores log 1.
    unit = (1 - OUTLIER_SHARE) * seen / mass.clamp(min=torch.finfo(mass.dtype).tiny)
    mass_before = mass_before * unit + (1 - OUTLIER_SHARE) * PRIOR_BLOCKS
    mass_after = mass_after * unit
    seen_before = seen_before + PRIOR_BLOCKS

    def score(left: slice, right: slice) -> Tensor:
        """Score each block with `left` blocks of its span before it and `right` after it."""
        density = mass_before[..., left] + mass_after[..., right]
        density /= seen_before[..., left] + seen_after[..., right]
        return density.add_(OUTLIER_SHARE).log_()

    near, far = slice(0, reach), slice(reach, None)
    # by_start[a, n] scores the span of n + 1 blocks from a; the loop is over places in a span.
    by_start = blocks.new_zeros(batch, count, 2 * reach)
    # Terms that hold for all longer spans are noted where they begin, and summed once.
    lasting = blocks.new_zeros(batch, count, reach)
    for place in range(min(reach, count)):
        terms = score(slice(place, place + 1), slice(None))[:, place:]
        by_start[:, : count - place, place : place + reach] += terms[..., near]
        lasting[:, : count - place, place] = terms[..., -1]
    by_start[..., reach:] += lasting.cumsum(-1)
    opening = pad(by_start[..., -1], (0, 1))
    # Blocks out of reach of the span's start depend on its end alone.
    ends = torch.arange(count + 1, device=blocks.device)[:, None]
    last = pad(score(far, near), (0, 0, reach, 0))[:, ends + reach - lags, lags - 1].cumsum(-1)
    widths = torch.arange(2 * reach, device=blocks.device)
    by_end = pad(by_start, (0, 0, 2 * reach, 0))[:, ends + 2 * reach - 1 - widths, widths]
    return SpanScores(short=by_end + pad(last, (reach, 0)), opening=opening, closing=last[..., -1])
