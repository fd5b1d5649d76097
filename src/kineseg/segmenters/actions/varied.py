"""Split the actions that neither repeat nor hold into their moves."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor

from kineseg.features.moves import move_features
from kineseg.motion import Motion
from kineseg.nn.changepoint.bands import distance_band, forward_band
from kineseg.nn.motion_features import RATE
from kineseg.segmenters.actions.move_search import move_cuts

# A moment recurs if another of its action, between these many seconds away,
_LAGS_S = (1.0, 12.0)
# is this near in pose: for a body, in radians of each bone.
_NEAR = 0.15
# The same, with a margin, in the units of `pose_track`.
_SURELY_NEAR = 0.4
# An action is varied if more than this share of its moments never recur.
_MOST_NOVEL = 0.35
# With fewer moves than this, it may be one exercise, done once to each side.
_FEWEST_MOVES = 5
# Shorter actions have too few moments that are far enough apart.
_SHORTEST_S = 3.0


class Variety(NamedTuple):
    """What is varied in a recording, in frames.

    Attributes:
        cuts: New ones, between moves.
        uncut: The start and end of each varied action that has too few moves to be split.
    """

    cuts: list[int]
    uncut: list[tuple[int, int]]


def may_be_varied(poses: Tensor, seen: Tensor, edges: Sequence[int], rate: float) -> bool:
    """Test `auto`'s own (samples, features) poses, strictly, to spare most takes `find_variety`."""
    return max(_novel_shares(poses / _SURELY_NEAR, seen.float(), edges, rate)) > _MOST_NOVEL


def find_variety(motion: Motion, edges: Sequence[int], min_duration: float) -> Variety:
    """Look for moves within each action that lies between two edges, in frames."""
    take = move_features(motion)
    samples = [min(round(edge * RATE / motion.fps), len(take.tracked)) for edge in edges[:-1]]
    samples.append(len(take.tracked))
    shares = _novel_shares(take.pose / _NEAR, take.tracked[:, 0], samples, RATE)
    varied = [
        (index, start, end)
        for index, (start, end) in enumerate(pairwise(samples))
        if shares[index] > _MOST_NOVEL and end - start >= _SHORTEST_S * RATE
    ]
    # One more sample, since an action's own edges were rounded.
    shortest = math.ceil(min_duration * RATE) + 1
    found = move_cuts([take.between(start, end) for _, start, end in varied], shortest)
    variety = Variety([], [])
    for (index, start, _), cuts in zip(varied, found, strict=True):
        if len(cuts) + 1 >= _FEWEST_MOVES:
            variety.cuts.extend(round((start + cut) * motion.fps / RATE) for cut in cuts)
        elif len(cuts) > 1:
            variety.uncut.append((edges[index], edges[index + 1]))
    return variety


def _novel_shares(poses: Tensor, tracked: Tensor, edges: Sequence[int], rate: float) -> list[float]:
    """Return the share of each action's moments that have no other within a distance of 1."""
    first, last = (round(seconds * rate) for seconds in _LAGS_S)
    bounds = torch.tensor(edges).to(poses.device)
    samples = torch.arange(len(poses), device=poses.device)
    actions = torch.searchsorted(bounds, samples, right=True) - 1
    lags = torch.arange(last, device=poses.device)
    is_pair = (lags >= first) & (lags <= (samples - bounds[actions])[:, None])
    matches = (distance_band(poses[None], last) < 1) & is_pair
    recurs = (matches | forward_band(matches))[0].any(1)
    novel = tracked.new_zeros(len(edges) - 1).index_add(0, actions, tracked * ~recurs)
    return (novel / bounds.diff().clamp(min=1)).tolist()
