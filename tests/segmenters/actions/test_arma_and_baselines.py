from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import torch
from statsmodels.tsa.ar_model import AutoReg

import kineseg
from kineseg import Motion, Segmentation, metrics
from kineseg.data.synthetic import perform
from kineseg.nn import LIMBS
from kineseg.nn.changepoint.piecewise import block_moments, log_likelihood

NAMES = ["arma", "arma_paper", "pca", "kmeans"]


def channels(values, fps=20):
    return Motion(fps=fps, values=values, channels=tuple("abcd")[: values.shape[1]])


@pytest.mark.parametrize("name", NAMES)
def test_results_tile_the_take_whatever_the_batch(take, name, device, assert_same_result):
    motions = [take.motion, channels(torch.randn(333, 2).cumsum(0)), channels(torch.ones(1, 1))]
    results = kineseg.segment(motions, name, device=device)
    assert_same_result(results, [kineseg.segment(one, name, device=device) for one in motions])
    for result in results:
        assert (result[0].start_frame, result[-1].end_frame) == (0, result.frames)
        assert all(a.end_frame == b.start_frame for a, b in pairwise(result))


@pytest.mark.parametrize("name", NAMES)
def test_a_motionless_take_is_one_segment(take, name):
    body = replace(take.motion, positions=take.motion.positions[:1].expand(900, -1, -1), fps=50)
    still = [body, channels(torch.full((300, 4), 171.3), fps=25)]
    assert [len(result) for result in kineseg.segment(still, name)] == [1, 1]


@pytest.mark.parametrize("name", ["arma", "kmeans"])
def test_every_change_of_action_is_found(name):
    take = perform([("walk", 6), ("wave", 6), ("squat", 7)])
    assert metrics.BoundaryRecall()(kineseg.segment(take.motion, name), take.truth) == 1


def test_pca_cuts_where_the_posture_changes():
    levels = torch.tensor([[0.0, 1], [3, 2], [0, 1]]).repeat_interleave(120, dim=0)
    result = kineseg.segment(channels(levels + 0.3 * torch.randn(360, 2)), "pca")
    assert result.boundaries == pytest.approx([120, 240], abs=3)


def test_arma_labels_recurring_actions_and_keeps_a_long_one_whole():
    take = perform([("walk", 6), ("jumping_jack", 50), ("walk", 6)], fps=30)
    result = kineseg.segment(take.motion, "arma")
    assert [segment.label for segment in result] == list("ABA")
    assert result.boundaries == pytest.approx(take.truth.boundaries, abs=15)


def test_recipe_for_trimming():
    motion = perform([("stand", 2), ("jumping_jack", 10), ("toe_touch", 3)]).motion
    main = max(kineseg.segment(motion, "arma"), key=lambda s: s.end_frame - s.start_frame)
    assert (main.start_s, main.end_s) == pytest.approx((2, 12), abs=0.6)


def test_recipe_for_subdividing():
    motion = perform([("kick", 10)]).motion
    assert len(kineseg.segment(motion, "arma")) == 1
    assert len(kineseg.segment(motion, "arma", penalty=0.3, min_duration=0.4)) >= 4


def test_arma_paper_cuts_at_a_shock_and_keeps_each_limbs_cuts(take, assert_same_result):
    values = torch.randn(100, 2).cumsum(0).cumsum(0) * 0.01
    values[60:, 0] += 5
    result = kineseg.segment(channels(values), "arma_paper")
    assert any(abs(cut - 60) <= 2 for cut in result.details["limb_cuts"]["a"])
    body = kineseg.segment(take.motion, "arma_paper")
    assert list(body.details["limb_cuts"]) == list(LIMBS)
    assert_same_result(Segmentation.from_dict(body.to_dict()), body)


def test_the_span_likelihood_agrees_with_statsmodels():
    series = torch.randn(1, 1, 200, dtype=torch.float64).cumsum(-1)
    moments = block_moments(series, torch.ones_like(series, dtype=torch.bool), 2, 0, 200)
    expected = -99 * np.log(AutoReg(series[0, 0].numpy(), 2).fit().sigma2 / 1e-10)
    assert log_likelihood(moments, 1e-10).item() == pytest.approx(expected)
