"""Find the cuts between one-off moves, by penalised change-point detection.

A span is good if it is of one kind throughout, or leaves a pose and regains it. A cut is cheap
where the mover is slow, in a pose that comes again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from kineseg.motion import Motion
from kineseg.nn.changepoint.bands import (
    distance_band,
    excursion,
    forward_band,
    kernel_scatter,
    repeating,
)
from kineseg.nn.changepoint.partition import SpanScores, penalised_cuts
from kineseg.nn.kernels import MeanEmbedding, embed_sets, gaussian
from kineseg.nn.motion_features import RATE
from kineseg.segmentation import Segmentation
from kineseg.segmenters.discovery.first_release.features import MoveFeatures, move_features
from kineseg.segmenters.discovery.first_release.spans import (
    Edges,
    by_series,
    span_counts,
    span_samples,
)
from kineseg.segmenters.tiling import tile
from kineseg.signal.resampling import resample


@dataclass(frozen=True)
class MoveThresholds:
    """Every tuned number of the search. Costs are in seconds of wholly unlike motion."""

    #: The longest span that is scored. Longer holds are pieces that are joined afterwards.
    longest_s: float = 12.0
    #: The widths of the Gaussian kernels on pose, pace and travel,
    kernel_widths: tuple[float, float, float] = (0.2, 0.3, 0.5)
    #: and their weights.
    kernel_weights: tuple[float, float, float] = (2.0, 0.5, 0.5)
    #: What every cut costs.
    penalty: float = 0.66
    #: What a cut costs more at the usual speed of the seconds around it than at a standstill,
    speed_cost: float = 0.2
    #: and in a pose that is not seen again between these many seconds away.
    novelty_cost: float = 0.3
    revisit_s: tuple[float, float] = (0.67, 4.0)
    #: Poses match within this share of their usual squared distance. So do cycles.
    match: float = 0.3
    #: The weight of the distance between the ends of a span that leaves a pose and regains it.
    closure: float = 0.5
    #: Sway is about this size in body scales, and this fast in those a second.
    sway: float = 0.05
    #: Neighbours are one hold or one move if their kernel mean embeddings have this cosine.
    same_move: float = 0.9
    #: How far a cut may then move, to where the speed changes,
    refinement_s: float = 0.2
    #: and the cost that makes a place e times less likely.
    temperature: float = 0.05


MOVES = MoveThresholds()
# The seconds that count as a moment's surroundings, for its speed.
_SURROUNDINGS_S = 2.0
_REFINEMENT_CONTEXT = 20
# In kernel widths: how far untracked samples lie from all others.
_UNTRACKED = 5.0


def find_moves(
    motions: Sequence[Motion], min_duration: float | None, detail: float
) -> list[Segmentation]:
    """Cut evenly timed recordings into moves of at least `min_duration` seconds; None is 0.5."""
    found = {}
    for members, batch in move_features(motions):
        edges = move_edges(batch, math.ceil((min_duration or 0.5) * RATE), detail)
        for motion, own in zip(members, edges, strict=True):
            segments = tuple(tile(motion, own[1:-1], RATE))
            found[motion] = Segmentation(segments=segments, fps=motion.fps, frames=motion.frames)
    return [found[motion] for motion in motions]


def move_edges(batch: MoveFeatures, shortest: int, detail: float = 1) -> list[list[int]]:
    """Search a batch of recordings.

    Args:
        batch: Their features.
        shortest: The fewest samples in a move.
        detail: Divides the penalty.

    Returns:
        For each, the samples at which a move or hold starts, and then its length.
    """
    lengths = batch.padding.lengths
    if max(lengths) < 2 * shortest:
        return [[0, length] for length in lengths]
    width = max(round(MOVES.longest_s * RATE), 2 * shortest)
    cuts = penalised_cuts(_span_scores(batch, width), lengths, MOVES.penalty / detail, shortest)
    edges = [[0, *found, length] for found, length in zip(cuts, lengths, strict=True)]
    edges = _outside_cycles(batch, edges, longest_period=width // 2)
    edges = _between_unlike(batch, edges)
    return _refined(batch, edges, shortest)


def holds(batch: MoveFeatures, edges: Edges) -> list[list[bool]]:
    """Flag each recording's spans between edges in which the mover stays still."""
    places = torch.cat([batch.shape, batch.travel.cumsum(1) / RATE], dim=2)
    samples = span_samples(places, edges)
    # A hold's ends may catch a little of the moves around it.
    offsets = (samples - samples.median(1, keepdim=True).values).norm(dim=2)
    is_hold = (offsets < MOVES.sway / 2).float().mean(1) >= 0.75
    return by_series(is_hold.tolist(), span_counts(edges))


def move_samples(batch: MoveFeatures, edges: Edges) -> Tensor:
    """Draw (moves, samples, features) from between all the edges, for a kernel of width 1."""
    features = torch.cat(_in_kernel_widths(batch), dim=2)
    centred = features - batch.padding.mean(features.transpose(0, 1))[:, None]
    return span_samples(_apart_if_untracked(centred, batch.tracked), edges)


def _span_scores(batch: MoveFeatures, width: int) -> SpanScores:
    """Score each span's excursion, less its scatter and the cost of the cut that ends it."""
    distances = distance_band(batch.shape, width).sqrt()
    seconds = torch.arange(1, width + 1, device=distances.device) / RATE
    gains = seconds.clamp(max=1) * excursion(distances, MOVES.closure, MOVES.sway)

    kernel = torch.zeros_like(distances)
    for group, weight in zip(_in_kernel_widths(batch), MOVES.kernel_weights, strict=True):
        kernel += weight * _kernel_band(group, batch.tracked, width)
    spans = gains - kernel_scatter(kernel) / RATE

    cuts = pad(_cut_costs(batch, distances), (0, 1))
    table = pad(spans, (0, 0, 1, 0)) - cuts[..., None]
    never = torch.full_like(cuts, -torch.inf)
    return SpanScores(table, opening=never, closing=never)


def _cut_costs(batch: MoveFeatures, distances: Tensor) -> Tensor:
    """Return what a cut before each sample costs beyond the penalty, given the shapes' band."""
    speed = batch.speed()
    usual = resample(speed.T, RATE, RATE, _SURROUNDINGS_S).T
    relative_speed = (speed / (usual + MOVES.sway)).clamp(max=2)

    first, last = (round(seconds * RATE) for seconds in MOVES.revisit_s)
    squares = distances[..., :last].square()
    lags = torch.arange(last, device=speed.device)
    samples = torch.arange(speed.shape[1], device=speed.device)[:, None]
    is_real = batch.padding.is_real.T
    is_pair = (samples >= lags) & (lags >= first) & is_real[..., None]
    typical = (squares * is_pair).sum((1, 2)) / is_pair.sum((1, 2)).clamp(min=1)
    likeness = gaussian(squares / (MOVES.match * typical[:, None, None] + 1e-4)) * is_pair
    revisits = (likeness.amax(2) + forward_band(likeness).amax(2)) / 2
    return (MOVES.speed_cost * relative_speed + MOVES.novelty_cost * (1 - revisits)) * is_real


def _outside_cycles(
    batch: MoveFeatures, edges: list[list[int]], longest_period: int
) -> list[list[int]]:
    """Drop the cuts within a repeated action. A hold of a second between its moves ends it."""
    poses = distance_band(batch.pose * batch.tracked, longest_period)
    ends = batch.padding.ends[:, None]
    repeats = repeating(poses, ends, MOVES.match, MOVES.sway**2).cpu().numpy()
    kept = []
    for series, is_hold, is_repeating in zip(edges, holds(batch, edges), repeats, strict=True):
        is_pause = np.array(is_hold) & (np.diff(series) >= RATE)
        is_kept = ~is_repeating[series[1:-1]] | is_pause[:-1] | is_pause[1:]
        kept.append(list(compress(series, [True, *is_kept, True])))
    return kept


def _between_unlike(batch: MoveFeatures, edges: list[list[int]]) -> list[list[int]]:
    """Keep the cuts whose two sides differ."""
    if max(span_counts(edges)) == 1:
        return edges
    moves = embed_sets(move_samples(batch, edges))
    earlier = MeanEmbedding(*(part[:-1] for part in moves))
    later = MeanEmbedding(*(part[1:] for part in moves))
    differs = (earlier.cosine(later) < MOVES.same_move).tolist()
    # A recording's last move was compared with the next one's first, which means nothing.
    flags = by_series([*differs, True], span_counts(edges))
    return [
        list(compress(series, [True, *is_kept[:-1], True]))
        for series, is_kept in zip(edges, flags, strict=True)
    ]


def _refined(batch: MoveFeatures, edges: list[list[int]], shortest: int) -> list[list[int]]:
    """Move each cut a little, to the posterior mean of a change in log speed."""
    rows = [
        (index, *neighbours)
        for index, series in enumerate(edges)
        for neighbours in zip(series, series[1:], series[2:], strict=False)
    ]
    if not rows:
        return edges
    speed = torch.hypot(batch.speed(), batch.travel.norm(dim=2))
    log_speed = (speed + MOVES.sway).log()[..., None]
    kernel = _kernel_band(log_speed, batch.tracked, 2 * _REFINEMENT_CONTEXT)
    scatter = kernel_scatter(kernel) / RATE

    take, previous, cut, following = torch.tensor(rows, device=speed.device).T[..., None]
    start = previous.maximum(cut - _REFINEMENT_CONTEXT)
    end = following.minimum(cut + _REFINEMENT_CONTEXT)
    reach = round(MOVES.refinement_s * RATE)
    shifts = torch.arange(-reach, reach + 1, device=speed.device)
    # Each of a move's two cuts may take half of the samples that it has to spare.
    spare_before = (cut - previous - shortest) // 2
    spare_after = (following - cut - shortest) // 2
    is_allowed = (-shifts <= spare_before) & (shifts <= spare_after)
    places = cut + shifts * is_allowed
    costs = scatter[take, places - 1, places - start - 1] + scatter[take, end - 1, end - places - 1]
    posterior = (-costs / MOVES.temperature).masked_fill(~is_allowed, -torch.inf).softmax(1)
    moved = (posterior * places).sum(1).round().long().tolist()
    cuts = by_series(moved, [len(series) - 2 for series in edges])
    return [[0, *found, series[-1]] for found, series in zip(cuts, edges, strict=True)]


def _in_kernel_widths(features: MoveFeatures) -> list[Tensor]:
    groups = (features.pose, features.pace, features.travel)
    return [group / width for group, width in zip(groups, MOVES.kernel_widths, strict=True)]


def _kernel_band(series: Tensor, tracked: Tensor, width: int) -> Tensor:
    return gaussian(distance_band(_apart_if_untracked(series, tracked), width))


def _apart_if_untracked(series: Tensor, tracked: Tensor) -> Tensor:
    """Make untracked samples like each other, and like nothing else."""
    return torch.cat([series * tracked, _UNTRACKED * tracked], dim=-1)
