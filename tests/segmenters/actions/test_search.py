"""The search's objective against its definition, and its optimum against all partitions."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist

from kineseg import Motion
from kineseg.data.synthetic import perform
from kineseg.features.description import Describer
from kineseg.features.pose import pose_track
from kineseg.segmenters.actions.search import Request, Search
from kineseg.segmenters.actions.span_costs import SpanCosts
from kineseg.segmenters.actions.tuning import ACTIONS, MOVES, WINDOW


@pytest.fixture(scope="module")
def tracks():
    return pose_track(perform([("walk", 5), ("stand", 2), ("squat", 5)], fps=30).motion)


def naive_scatter(groups, start, end):
    total = 0
    for group, weight in zip(groups, MOVES.weights, strict=True):
        gram = np.exp(-cdist(group[start:end], group[start:end], "sqeuclidean"))
        total += weight / sum(MOVES.weights) * (gram.trace() - gram.sum() / len(gram))
    return total


def naive_prior(length):
    return MOVES.length * np.log(length / 12) ** 2


def naive_excursion(pose):
    distances = cdist(pose, pose)
    reach = min(distances[0].mean(), distances[-1].mean())
    return min(len(pose) / 12, 1) * max((reach - distances[0, -1]) / (reach + 0.5), 0)


def naive_cut_cost(pose, cut):
    kernel = np.exp(-cdist(pose, pose, "sqeuclidean"))
    lags = np.subtract.outer(range(len(pose)), range(len(pose)))
    is_earlier = (lags >= 6) & (lags < WINDOW)
    revisits = ((kernel * is_earlier).max(1) + (kernel * is_earlier.T).max(1)) / 2
    between = (revisits + np.r_[revisits[0], revisits[:-1]]) / 2
    return MOVES.revisit * (between.mean() - between[cut])


@pytest.mark.parametrize("end", [5, 19, 33, 44, 57, 70])
def test_every_span_costs_what_the_definition_says(tracks, end):
    costs = SpanCosts(Describer(tracks).at(6), MOVES)
    groups = [group[0].double().numpy() for group in costs.groups]

    def window(first, last):
        return naive_scatter(groups, first, last) + naive_prior(last - first)

    expected = []
    for start in range(end):
        if end - start <= WINDOW:
            cost = window(start, end) - MOVES.excursion * naive_excursion(groups[0][start:end])
        else:
            later = range(start + WINDOW + 1, end + 1)
            steps = (window(t - WINDOW, t) - window(t - WINDOW, t - 1) for t in later)
            cost = window(start, start + WINDOW) + sum(steps)
        expected.append(-cost - naive_cut_cost(groups[0], end))
    found = costs.scores().between(torch.arange(end)[None], torch.full((1, end), end))
    np.testing.assert_allclose(found[0], expected, atol=2e-3)


def test_the_search_finds_the_best_of_all_partitions(tracks):
    scale = Search(tracks, replace(ACTIONS, penalty=0.3)).at(12)
    (length,) = scale.lengths
    table = scale.scores.short[0].numpy()
    partitions = [[0, *c, length] for n in range(6) for c in combinations(range(2, length - 1), n)]
    totals = {
        tuple(edges): sum(table[end, end - start - 1] - 0.3 for start, end in pairwise(edges))
        for edges in partitions
        if min(np.diff(edges)) >= 2
    }
    (cuts,) = scale.cuts(Request())
    assert len(cuts.edges) > 2
    assert tuple(cuts.edges) == max(totals, key=totals.get)
    assert cuts.score == pytest.approx(max(totals.values()), abs=1e-4)


def test_the_costs_have_the_right_gradient():
    tracks = pose_track(Motion(fps=12, values=torch.randn(14, 2).cumsum(0), channels=("a", "b")))
    poses = tracks.poses.double().requires_grad_()
    lengths = torch.arange(WINDOW) <= torch.arange(7)[:, None]

    def costs(poses):
        return SpanCosts(Describer(tracks._replace(poses=poses)).at(6), ACTIONS).spans[0][lengths]

    assert torch.autograd.gradcheck(costs, poses, fast_mode=True)


@pytest.mark.parametrize("seconds", [1, 2, 4, 8])
def test_the_time_scale_is_found(seconds):
    lengths = (30 * seconds * (0.7 + 0.6 * torch.rand(16))).long()
    values = torch.randn(16, 30).repeat_interleave(lengths, 0)
    motion = Motion(fps=30, values=values, channels=tuple(map(str, range(30))))
    scale = Search(pose_track(motion), ACTIONS).found(0)
    (cuts,) = scale.cuts(Request())
    assert seconds / 2 <= scale.duration <= 2 * seconds
    assert cuts.seconds == pytest.approx(lengths.cumsum(0)[:-1] / 30, abs=seconds / 5)
