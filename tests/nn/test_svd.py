import numpy as np
import pytest
import torch
from imitate_pattern import imitate
from torch.nn.utils.rnn import pad_sequence

from kineseg.data.synthetic import perform
from kineseg.nn import SVDSimilarity
from kineseg.nn.svd import gram, leading_pair, spectrum

MEASURES = ["psi", "weighted_sum", "kwas"]


def with_numpy(measure, query, pattern):
    (_, s, u), (_, t, v) = (np.linalg.svd(motion.numpy()) for motion in (query, pattern))
    sigma, lam, cosines = s**2, t**2, abs((u * v).sum(1))
    first, second = cosines * sigma / sigma.sum(), cosines * lam / lam.sum()
    return {
        "psi": cosines[0] * (sigma @ lam / np.linalg.norm(sigma) / np.linalg.norm(lam) - 0.9) / 0.1,
        "weighted_sum": min(first.sum(), second.sum()),
        "kwas": (first + second)[:6].sum() / 2,
    }[measure]


@pytest.mark.parametrize("measure", MEASURES)
def test_ragged_batches_equal_numpy(measure, device):
    lengths = [[9, 30, 14], [25, 10]]
    queries, patterns = ([torch.rand(n, 8, dtype=torch.float64) for n in own] for own in lengths)
    padded = [pad_sequence(own, True, torch.nan).to(device) for own in (queries, patterns)]
    found = SVDSimilarity(measure)(*padded, *(torch.tensor(own, device=device) for own in lengths))
    expected = [[with_numpy(measure, query, pattern) for pattern in patterns] for query in queries]
    np.testing.assert_allclose(found.cpu(), expected, atol=1e-10)


@pytest.mark.parametrize("measure", MEASURES)
def test_gradients(measure):
    inputs = [torch.randn(2, 7, 4, dtype=torch.float64, requires_grad=True) for _ in range(2)]
    assert torch.autograd.gradcheck(SVDSimilarity(measure), inputs)


def test_the_gradient_is_right_with_idle_channels():
    short = torch.randn(1, 2, 6, dtype=torch.float64, requires_grad=True)
    pattern = torch.randn(1, 9, 6, dtype=torch.float64)
    assert torch.autograd.gradcheck(lambda query: SVDSimilarity()(query, pattern), short)


@pytest.mark.parametrize("measure", MEASURES)
def test_degenerate_motions_have_finite_gradients(measure):
    queries = torch.stack([torch.zeros(5, 5), torch.ones(5, 5), torch.eye(5)]).requires_grad_()
    similarity = SVDSimilarity(measure)(queries, torch.cat([queries, torch.rand(1, 5, 5)]))
    similarity.sum().backward()
    assert similarity.isfinite().all()
    assert queries.grad.abs().max() < 1e3


def test_squaring_finds_the_first_pair():
    grams = gram(torch.rand(20, 30, 8) - 0.3)
    (value, vector), (values, vectors) = leading_pair(grams), spectrum(grams)
    torch.testing.assert_close(value, values[:, 0])
    torch.testing.assert_close((vector * vectors[..., 0]).sum(1).abs(), torch.ones(20))


def test_it_stays_on_its_device(fake_device):
    motions = torch.empty(3, 9, 4, device=fake_device)
    assert (
        SVDSimilarity()(motions, motions, torch.full((3,), 5, device=fake_device)).device
        == fake_device
    )


def test_the_example_optimises_through_forward_kinematics():
    walk, jacks = (
        perform([(name, 1)], fps=15).motion.animation for name in ("walk", "jumping_jack")
    )
    _, history = imitate(walk, jacks, steps=60)
    assert 1 - history[-1] < 0.2 * (1 - history[0])


@pytest.mark.parametrize("measure", MEASURES)
def test_leading_dimensions_broadcast(measure):
    queries = torch.rand(2, 1, 3, 12, 8, dtype=torch.float64)
    patterns = torch.rand(4, 5, 10, 8, dtype=torch.float64)
    lengths = torch.randint(9, 13, (2, 1, 3))
    similarity = SVDSimilarity(measure)
    found = similarity(queries, patterns, lengths)
    assert found.shape == (2, 4, 3, 5)
    for i, j in np.ndindex(2, 4):
        alone = similarity(queries[i, 0], patterns[j], lengths[i, 0])
        torch.testing.assert_close(found[i, j], alone)
