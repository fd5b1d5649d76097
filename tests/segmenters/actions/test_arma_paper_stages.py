"""Each stage of Mei et al.'s method has a test that fails without it."""

import pytest
import torch

from kineseg import Motion
from kineseg.data.synthetic import perform, random_script
from kineseg.features.limbs import limb_signals
from kineseg.nn import ARMA, LIMBS
from kineseg.nn.order import AutoARMA, swarm_minimum
from kineseg.runs.config.composing import build, compose
from kineseg.segmenters.actions import arma_paper

RATE = 20


@pytest.fixture(scope="module")
def segmenter():
    """Orders up to 2 are enough for these signals, and much quicker."""
    config = compose("segment", ["segmenter=arma_paper", "segmenter.max_order=2"]).segmenter
    return lambda **settings: build(config, **settings)


def limbs(*angles, fps=RATE):
    return Motion(fps=fps, values=torch.stack(angles, 1), channels=tuple("abcd"[: len(angles)]))


def swing(period=5.3, samples=100):
    """A stationary oscillation, which an AR(2) model predicts almost exactly."""
    return torch.sin(2 * torch.pi * torch.arange(samples) / period) + 0.01 * torch.randn(samples)


def jolt(sample):
    """A motionless limb but for one sample, which nothing before it predicts."""
    return 5.0 * (torch.arange(100) == sample)


def fitted_windows(method, motion):
    """Return the (windows, samples) series that the method hands to its ARMA models."""
    calls = []
    method.model.register_forward_pre_hook(lambda _, inputs: calls.append(inputs[0]))
    method([motion])
    return torch.cat(calls)


def test_a_body_is_cut_by_its_four_limb_angles(segmenter):
    (result,) = segmenter()([perform([("punch", 2)], fps=RATE).motion])
    assert list(result.details["limb_cuts"]) == list(LIMBS)


def test_a_take_is_fitted_at_the_working_rate_and_cut_in_its_own_frames(segmenter):
    motion = limbs(jolt(60).repeat_interleave(5).roll(-2), fps=5 * RATE)
    assert fitted_windows(segmenter(), motion).shape == (1, 100)
    assert segmenter()([motion])[0].boundaries == pytest.approx([300], abs=5)


def test_each_window_has_a_model_of_its_own(segmenter):
    # No one AR(2) model predicts both frequencies.
    (result,) = segmenter()([limbs(torch.cat([swing(7.3), swing(2.9)]))])
    assert result.boundaries == []


def test_only_a_window_that_fails_the_adf_test_is_differenced_and_twice(segmenter):
    motion = limbs(swing(), torch.randn(100).cumsum(0) + 0.02 * torch.arange(100) ** 2)
    stationary, drifting = limb_signals(motion, RATE).values.T
    kept, differenced = fitted_windows(segmenter(), motion)
    assert torch.equal(kept, stationary)
    assert torch.allclose(differenced[2:], drifting.double().diff(n=2), atol=1e-3)


@pytest.mark.parametrize("method", ["whiteness", "swarm", "aic"])
def test_order_selection_finds_the_terms_that_a_series_needs(method):
    shocks = torch.randn(8, 403)
    # Only a model that reaches three samples back can predict this moving average.
    series = shocks[:, 3:] + 0.8 * shocks[:, :-3]
    _, orders = AutoARMA(method, 3)(series)
    assert orders[:, 1].median() == 3


@pytest.mark.parametrize(("method", "most_terms"), [("whiteness", 0.5), ("aic", 2.5)])
def test_order_selection_spends_few_terms_on_white_noise(method, most_terms):
    _, orders = AutoARMA(method, 3)(torch.randn(64, 100))
    assert orders.sum(1).float().mean() < most_terms


def test_the_swarm_moves_to_the_best_orders_wherever_they_are():
    orders = torch.cartesian_prod(torch.arange(6.0), torch.arange(6.0))
    assert swarm_minimum(torch.cdist(orders, orders), 6).tolist() == list(range(36))


def test_eq_25_is_taken_on_held_out_samples():
    series = torch.randn(32, 100)
    head = torch.arange(100) < 75
    fits = [ARMA(p, q)(series, head) for p in (0, 1) for q in (0, 1)]
    errors = torch.stack([fit.residuals(series)[:, ~head].square().sum(1) for fit in fits])
    _, orders = AutoARMA("swarm", 1)(series)
    assert torch.equal(2 * orders[:, 0] + orders[:, 1], errors.argmin(0))


def test_r_squared_passes_what_the_model_predicts_and_nothing_else(segmenter):
    (result,) = segmenter()([limbs(swing(), torch.randn(100))])
    cuts = result.details["limb_cuts"]
    assert cuts["a"] == []
    assert [cut // 25 for cut in cuts["b"]] == [0, 1, 2, 3]


def test_eq_31_has_the_papers_values():
    z_scores = torch.tensor([[0.0, 1.95, 1.97, 9.0]])
    outside = (0.05 + 0.5 * 0.01) / (0.025 + 0.95 * (1 - 0.025 - 2 * 1.96 * 1.5 / 30))
    fitness = arma_paper._fitness(z_scores, torch.tensor([[1.5]]))
    assert fitness[0].tolist() == pytest.approx([1, 1, outside, outside])


@pytest.mark.parametrize("deviation", [7.7, 7.85, 50.0])
def test_eq_31_stays_a_probability_for_a_wide_interval(deviation):
    fitness = arma_paper._fitness(torch.tensor([[3.0]]), torch.tensor([[deviation]]))
    assert 0 <= fitness.item() < 1


def test_the_cut_is_at_the_least_fitness(segmenter, monkeypatch):
    """Eq. 31 always agrees with the tie-break, so only another fitness shows that it is heeded."""
    monkeypatch.setattr(arma_paper, "_fitness", lambda z_scores, _: 1 - jolt(55)[None] / 10)
    assert segmenter()([limbs(jolt(60))])[0].boundaries == [55]


def test_the_largest_miss_breaks_the_ties_of_eq_31(segmenter):
    (result,) = segmenter()([limbs(0.7 * jolt(53) + jolt(62) + 0.7 * jolt(70))])
    assert result.boundaries == [62]


def test_eq_32_takes_the_median_of_the_limbs_that_cut(segmenter):
    (result,) = segmenter()([limbs(jolt(53), jolt(72), jolt(56), torch.full((100,), 90.0))])
    assert result.details["limb_cuts"] == {"a": [53], "b": [72], "c": [56], "d": []}
    assert result.boundaries == [56]


def test_a_result_does_not_depend_on_its_batch(segmenter, assert_same_result):
    # In float32, rounding gives the second take other cuts beside the first than alone.
    scripts = {seed: random_script(seed, steps=3) for seed in (37, 38)}
    motions = [perform(script, fps=30, seed=seed).motion for seed, script in scripts.items()]
    method = segmenter(max_order=5)
    assert_same_result(method(motions), [method([motion])[0] for motion in motions])
