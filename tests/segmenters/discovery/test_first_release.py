"""Each term and stage of the search that models from 0.1.0 need, on synthetic motion."""

import numpy as np
import pytest
import torch
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import cdist

from kineseg import Motion
from kineseg.data.synthetic import perform
from kineseg.nn.motion_features import RATE
from kineseg.segmenters.discovery.first_release import search as move_search
from kineseg.segmenters.discovery.first_release.features import move_features
from kineseg.segmenters.discovery.first_release.search import MOVES, move_edges


def features(motion):
    ((_, batch),) = move_features([motion])
    return batch


def channels(*columns):
    values = torch.stack(columns, dim=1)
    return features(Motion(fps=RATE, values=values, channels=tuple("abc"[: len(columns)])))


@pytest.fixture(scope="module")
def body():
    return features(perform([("walk", 3), ("stand", 1), ("squat", 2.4)], fps=30).motion)


def naive_excursion(shape):
    distances = cdist(shape, shape)
    reach = min(distances[0].mean(), distances[-1].mean())
    rating = (reach - MOVES.closure * distances[0, -1]) / (reach + MOVES.sway)
    return min(len(shape) / RATE, 1) * max(rating, 0)


def naive_scatter(groups):
    total = 0
    for group, width, weight in zip(groups, MOVES.kernel_widths, MOVES.kernel_weights, strict=True):
        gram = np.exp(-((cdist(group, group) / width) ** 2))
        total += weight * (gram.trace() - gram.sum() / len(gram)) / RATE
    return total


def naive_cut_cost(shape, speed, cut):
    usual = gaussian_filter1d(speed, 2 * RATE, mode="nearest", truncate=3)[cut]
    relative_speed = min(speed[cut] / (usual + MOVES.sway), 2)

    squares = cdist(shape, shape) ** 2
    lags = np.subtract.outer(range(len(shape)), range(len(shape)))
    first, last = (round(seconds * RATE) for seconds in MOVES.revisit_s)
    is_earlier = (first <= lags) & (lags < last)
    likeness = np.exp(-squares[cut] / (MOVES.match * squares[is_earlier].mean() + 1e-4))
    before, after = (likeness[side[cut]].max(initial=0) for side in (is_earlier, is_earlier.T))
    return MOVES.speed_cost * relative_speed + MOVES.novelty_cost * (1 - (before + after) / 2)


# Half a stride, a stride, stopping, standing, the squat, and nearly all.
# Spans that end while walking, stopping, standing, deep in the squat, and after it.
@pytest.mark.parametrize("end", [12, 27, 48, 58, 84, 94])
def test_a_span_scores_its_excursion_less_its_scatter_and_its_cut(body, end):
    pose, shape, pace, travel, speed = (
        series[0].double().numpy()
        for series in (body.pose, body.shape, body.pace, body.travel, body.speed())
    )
    expected = [
        naive_excursion(shape[start:end])
        - naive_scatter([group[start:end] for group in (pose, pace, travel)])
        for start in reversed(range(end))
    ]
    scores = move_search._span_scores(body, width=96).short[0, end, :end]
    np.testing.assert_allclose(scores, expected - naive_cut_cost(shape, speed, end), atol=1e-3)


@pytest.fixture
def edges_after(monkeypatch):
    """Run the stages that follow the search, as if it had found some cuts."""

    def run(batch, *cuts):
        monkeypatch.setattr(move_search, "penalised_cuts", lambda *_: [list(cuts)])
        return move_edges(batch, shortest=8)[0]

    return run


def test_a_cut_within_a_run_of_cycles_is_dropped(edges_after):
    phase = 2 * torch.pi * torch.arange(180) / 30
    assert edges_after(channels(phase.sin(), phase.cos()), 75, 90) == [0, 180]


def test_a_cut_within_a_hold_is_dropped(edges_after):
    start, cut, end = edges_after(channels((torch.arange(180.0) - 120).clamp(min=0)), 60, 120)
    assert (start, cut, end) == pytest.approx((0, 120, 180), abs=3)


@pytest.mark.parametrize("cut", [57, 62])
def test_a_cut_moves_to_where_the_speed_changes(edges_after, cut):
    sets_off = channels((torch.arange(90.0) - 60).clamp(min=0))
    assert edges_after(sets_off, cut) == pytest.approx([0, 59.5, 90], abs=0.5)


def test_the_shape_is_about_the_pelvis_and_the_travel_is_the_rest():
    standing = perform([("stand", 4)], fps=30).motion
    # Half a body scale a second.
    way = standing.scale * torch.arange(120)[:, None, None] / 30 * torch.tensor([0.5, 0, 0])
    still, carried = (features(standing.with_samples(standing.positions + s)) for s in (0, way))
    torch.testing.assert_close(carried.shape, still.shape, atol=1e-4, rtol=0)
    assert (carried.travel - still.travel)[0, 30].tolist() == pytest.approx([0.5, 0, 0], abs=1e-3)
