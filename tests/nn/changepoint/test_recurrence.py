import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist

from kineseg.nn.changepoint.recurrence import OUTLIER_SHARE, PRIOR_BLOCKS, recurrence_scores

REACH, EXCLUSION = 5, 1


def naive_score(blocks, valid, start, end):
    total = 0.0
    for i in np.flatnonzero(valid[start:end]) + start:
        around = {
            j: np.exp(-cdist(blocks[i], blocks[j], "sqeuclidean")).mean()
            for j in np.flatnonzero(valid)
            if EXCLUSION < abs(i - j) <= REACH
        }
        inside = [k / np.mean(list(around.values())) for j, k in around.items() if start <= j < end]
        density = (sum(inside) + PRIOR_BLOCKS) / (len(inside) + PRIOR_BLOCKS)
        total += np.log((1 - OUTLIER_SHARE) * density + OUTLIER_SHARE)
    return total


@pytest.mark.parametrize("count", [3, 18, 70])
def test_scores_equal_the_definition(count, device):
    blocks = torch.randn(1, count, 2, 3, dtype=torch.float64)
    valid = torch.rand(1, count) > 0.2
    spans = torch.combinations(torch.arange(count + 1))
    spans = spans[torch.randperm(len(spans))[:60]]
    scores = recurrence_scores(blocks.to(device), valid.to(device), REACH, EXCLUSION)
    found = scores.between(*spans.T[:, None].to(device))[0]
    expected = [naive_score(blocks[0].numpy(), valid[0].numpy(), a, b) for a, b in spans.tolist()]
    np.testing.assert_allclose(found.cpu(), expected, atol=1e-9)


def test_stays_on_its_device(fake_device):
    blocks = torch.empty(2, 30, 3, 4, device=fake_device)
    valid = torch.empty(2, 30, dtype=torch.bool, device=fake_device)
    assert recurrence_scores(blocks, valid, REACH, EXCLUSION).short.device == fake_device


def test_the_largest_products_of_densities_fit_single_precision():
    # In a held pose every neighbour matches, so each numerator and denominator is at its most.
    blocks = torch.zeros(1, 300, 1, 2)
    scores = recurrence_scores(blocks, torch.ones(1, 300, dtype=torch.bool), 48, 0)
    assert scores.short.abs().max() < 1e-3
