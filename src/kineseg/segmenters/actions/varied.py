"""Split the actions that neither repeat nor hold into their moves."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from kineseg.features.moves import MoveFeatures, move_features
from kineseg.motion import Motion
from kineseg.nn.changepoint.bands import has_near
from kineseg.nn.motion_features import RATE
from kineseg.segmenters.actions.move_search import move_edges
from kineseg.segmenters.actions.spans import Edges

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


def may_be_varied(poses: Tensor, seen: Tensor, edges: Edges, rate: float) -> list[bool]:
    """A cheap screening test on `auto`'s own poses, so that most takes skip `find_variety`.

    Args:
        poses: (batch, samples, features).
        seen: (batch, samples) flags for samples with data.
        edges: Of each take's actions, in samples.
        rate: The samples' rate in Hz.
    """
    shares = _novel_shares(poses / _SURELY_NEAR, seen.float(), edges, rate)
    return [max(take) > _MOST_NOVEL for take in shares]


def find_variety(
    actions: Mapping[Motion, Sequence[int]], min_duration: float
) -> dict[Motion, Variety]:
    """Look for moves within actions, given each recording's edges in frames."""
    # One more sample, since an action's own edges were rounded.
    shortest = math.ceil(min_duration * RATE) + 1
    varieties = {motion: Variety([], []) for motion in actions}
    for motions, batch in move_features(actions):
        edges = [
            [*(min(round(edge * RATE / motion.fps), end) for edge in actions[motion][:-1]), end]
            for motion, end in zip(motions, batch.padding.lengths, strict=True)
        ]
        varied = _varied_actions(batch, edges)
        if not varied:
            continue
        spans = [(take, edges[take][action], edges[take][action + 1]) for take, action in varied]
        found = move_edges(batch.between(spans), shortest)
        for (take, action), moves in zip(varied, found, strict=True):
            motion = motions[take]
            cuts = [edges[take][action] + cut for cut in moves[1:-1]]
            if len(cuts) + 1 >= _FEWEST_MOVES:
                varieties[motion].cuts.extend(round(cut * motion.fps / RATE) for cut in cuts)
            elif len(cuts) > 1:
                start, end = actions[motion][action : action + 2]
                varieties[motion].uncut.append((start, end))
    return varieties


def _varied_actions(batch: MoveFeatures, edges: Edges) -> list[tuple[int, int]]:
    """Return each varied action's take, and its place in that take."""
    shares = _novel_shares(batch.pose / _NEAR, batch.tracked[..., 0], edges, RATE)
    return [
        (take, action)
        for take, take_edges in enumerate(edges)
        for action, (start, end) in enumerate(pairwise(take_edges))
        if shares[take][action] > _MOST_NOVEL and end - start >= _SHORTEST_S * RATE
    ]


def _novel_shares(poses: Tensor, tracked: Tensor, edges: Edges, rate: float) -> list[list[float]]:
    """Return the share of each action's moments that have no other within a distance of 1."""
    first, last = (round(seconds * rate) for seconds in _LAGS_S)
    batch, longest = tracked.shape
    last = min(last, longest)
    # A take's padding counts as one more action, so none of its moments matches a real one.
    rows = [torch.tensor([*take, longest]) for take in edges]
    bounds = pad_sequence(rows, batch_first=True, padding_value=longest).to(poses.device)
    samples = torch.arange(longest, device=poses.device).repeat(batch, 1)
    actions = torch.searchsorted(bounds, samples, right=True) - 1
    recurs = has_near(poses - poses[:, :1], actions, range(first, last))
    sizes = bounds.diff()
    novel = tracked.new_zeros(sizes.shape).scatter_add(1, actions, tracked * ~recurs)
    shares = (novel / sizes.clamp(min=1)).tolist()
    return [row[: len(take) - 1] for row, take in zip(shares, edges, strict=True)]
