"""Find the cuts between one-off moves, by penalised change-point detection.

A span is good if it is of one kind throughout, or leaves a pose and regains it. A cut is cheap
where the mover is slow, in a pose that comes again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad
from torch.nn.utils.rnn import pad_sequence

from kineseg.features.moves import MoveFeatures
from kineseg.nn.changepoint.bands import (
    distance_band,
    excursion,
    forward_band,
    kernel_scatter,
    repeating,
)
from kineseg.nn.changepoint.partition import SpanScores, penalised_cuts
from kineseg.nn.kernels import MeanEmbedding, embed_sets
from kineseg.nn.motion_features import RATE
from kineseg.segmenters.labelling import quasirandom_indices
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


def move_cuts(takes: Sequence[MoveFeatures], shortest: int, detail: float = 1) -> list[list[int]]:
    """Search a batch of recordings.

    Args:
        takes: Their features, on one device.
        shortest: The fewest samples in a move.
        detail: Divides the penalty.

    Returns:
        For each, the samples at which a new move or hold starts, without 0.
    """
    lengths = [len(take.tracked) for take in takes]
    if max(lengths, default=0) < 2 * shortest:
        return [[] for _ in takes]
    batch = MoveFeatures(*(_padded(group) for group in zip(*takes, strict=True)))
    width = max(round(MOVES.longest_s * RATE), 2 * shortest)
    scores = _span_scores(takes, batch, width)
    cuts = penalised_cuts(scores, lengths, MOVES.penalty / detail, shortest)

    ends = torch.tensor(lengths).to(batch.pose.device)[:, None]
    poses = distance_band(batch.pose * batch.tracked, width // 2)
    repeats = repeating(poses, ends, MOVES.match, MOVES.sway**2).cpu().numpy()
    results = []
    for take, found, is_repeating in zip(takes, cuts, repeats, strict=True):
        kept = _between_unlike(take, _outside_cycles(take, found, is_repeating))
        results.append(_refined(take, kept, shortest))
    return results


def holds(take: MoveFeatures, edges: Sequence[int]) -> list[bool]:
    """Flag the spans between edges in which the mover stays still."""
    places = torch.cat([take.shape, take.travel.cumsum(0) / RATE], dim=1)
    bounds = torch.tensor(edges).to(places.device)
    samples = places[bounds[:-1, None] + quasirandom_indices(bounds.diff())]
    # A hold's ends may catch a little of the moves around it.
    offsets = (samples - samples.median(1, keepdim=True).values).norm(dim=2)
    return ((offsets < MOVES.sway / 2).float().mean(1) >= 0.75).tolist()


def move_samples(take: MoveFeatures, edges: Sequence[int]) -> Tensor:
    """Draw (moves, samples, features) from between edges, for a kernel of width 1."""
    features = torch.cat(_in_kernel_widths(take), dim=1)
    features = _apart_if_untracked(features - features.mean(0), take.tracked)
    bounds = torch.tensor(edges).to(features.device)
    return features[bounds[:-1, None] + quasirandom_indices(bounds.diff())]


def _span_scores(takes: Sequence[MoveFeatures], batch: MoveFeatures, width: int) -> SpanScores:
    """Score each span's excursion, less its scatter and the cost of the cut that ends it."""
    distances = distance_band(batch.shape, width).sqrt()
    seconds = torch.arange(1, width + 1, device=distances.device) / RATE
    gains = seconds.clamp(max=1) * excursion(distances, MOVES.closure, MOVES.sway)

    kernel = torch.zeros_like(distances)
    for group, weight in zip(_in_kernel_widths(batch), MOVES.kernel_weights, strict=True):
        kernel += weight * _kernel_band(group, batch.tracked, width)
    spans = gains - kernel_scatter(kernel) / RATE

    costs = [_cut_costs(take, band) for take, band in zip(takes, distances, strict=True)]
    cuts = pad(pad_sequence(costs, batch_first=True), (0, 1))
    table = pad(spans, (0, 0, 1, 0)) - cuts[..., None]
    never = torch.full_like(cuts, -torch.inf)
    return SpanScores(table, opening=never, closing=never)


def _cut_costs(take: MoveFeatures, distances: Tensor) -> Tensor:
    """Return what a cut before each sample costs beyond the penalty, given its shapes' band."""
    speed = take.speed()
    usual = resample(speed[:, None], RATE, RATE, _SURROUNDINGS_S)[:, 0]
    relative_speed = (speed / (usual + MOVES.sway)).clamp(max=2)

    first, last = (round(seconds * RATE) for seconds in MOVES.revisit_s)
    squares = distances[: len(speed), :last].square()
    lags = torch.arange(last, device=speed.device)
    is_pair = (torch.arange(len(speed), device=speed.device)[:, None] >= lags) & (lags >= first)
    typical = (squares * is_pair).sum() / is_pair.sum().clamp(min=1)
    likeness = _gaussian(squares / (MOVES.match * typical + 1e-4)) * is_pair
    revisits = (likeness.amax(1) + forward_band(likeness[None])[0].amax(1)) / 2
    return MOVES.speed_cost * relative_speed + MOVES.novelty_cost * (1 - revisits)


def _outside_cycles(take: MoveFeatures, cuts: list[int], is_repeating: np.ndarray) -> list[int]:
    """Drop the cuts within a repeated action. A hold of a second between its moves ends it."""
    edges = [0, *cuts, len(take.tracked)]
    is_pause = np.array(holds(take, edges)) & (np.diff(edges) >= RATE)
    is_kept = ~is_repeating[cuts] | is_pause[:-1] | is_pause[1:]
    return list(compress(cuts, is_kept))


def _between_unlike(take: MoveFeatures, cuts: list[int]) -> list[int]:
    """Keep the cuts whose two sides differ."""
    if not cuts:
        return cuts
    moves = embed_sets(move_samples(take, [0, *cuts, len(take.tracked)]))
    earlier = MeanEmbedding(*(part[:-1] for part in moves))
    later = MeanEmbedding(*(part[1:] for part in moves))
    cosines = earlier.cosine(later).tolist()
    return [cut for cut, cosine in zip(cuts, cosines, strict=True) if cosine < MOVES.same_move]


def _refined(take: MoveFeatures, cuts: list[int], shortest: int) -> list[int]:
    """Move each cut a little, to the posterior mean of a change in log speed."""
    if not cuts:
        return cuts
    speed = torch.hypot(take.speed(), take.travel.norm(dim=1))
    series = (speed + MOVES.sway).log()[None, :, None]
    kernel = _kernel_band(series, take.tracked[None], 2 * _REFINEMENT_CONTEXT)
    scatter = kernel_scatter(kernel)[0] / RATE

    edges = torch.tensor([0, *cuts, len(speed)]).to(speed.device)[:, None]
    start = edges[:-2].maximum(edges[1:-1] - _REFINEMENT_CONTEXT)
    end = edges[2:].minimum(edges[1:-1] + _REFINEMENT_CONTEXT)
    reach = round(MOVES.refinement_s * RATE)
    shifts = torch.arange(-reach, reach + 1, device=speed.device)
    # Each of a move's two cuts may take half of the samples that it has to spare.
    spare = (edges.diff(dim=0) - shortest) // 2
    is_allowed = (-shifts <= spare[:-1]) & (shifts <= spare[1:])
    places = edges[1:-1] + shifts * is_allowed
    costs = scatter[places - 1, places - start - 1] + scatter[end - 1, end - places - 1]
    posterior = (-costs / MOVES.temperature).masked_fill(~is_allowed, -torch.inf).softmax(1)
    return (posterior * places).sum(1).round().long().tolist()


def _in_kernel_widths(features: MoveFeatures) -> list[Tensor]:
    groups = (features.pose, features.pace, features.travel)
    return [group / width for group, width in zip(groups, MOVES.kernel_widths, strict=True)]


def _kernel_band(series: Tensor, tracked: Tensor, width: int) -> Tensor:
    return _gaussian(distance_band(_apart_if_untracked(series, tracked), width))


def _gaussian(squares: Tensor) -> Tensor:
    # Beyond this, the result would be denormal, which a CPU works on very slowly.
    return (-squares).clamp_(min=-60).exp_()


def _apart_if_untracked(series: Tensor, tracked: Tensor) -> Tensor:
    """Make untracked samples like each other, and like nothing else."""
    return torch.cat([series * tracked, _UNTRACKED * tracked], dim=-1)


def _padded(series: Sequence[Tensor]) -> Tensor:
    """Stack (samples, columns) series of any sizes, holding each one's last sample."""
    samples = max(len(values) for values in series)
    columns = max(values.shape[1] for values in series)
    rows = torch.arange(samples, device=series[0].device)
    held = [values[rows.clamp(max=len(values) - 1)] for values in series]
    return torch.stack([pad(values, (0, columns - values.shape[1])) for values in held])
