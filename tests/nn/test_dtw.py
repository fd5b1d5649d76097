import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist

from kineseg.nn import dtw


def plain_dtw(distances):
    totals = np.full(np.add(distances.shape, 1), np.inf)
    totals[0, 0] = 0
    for (i, j), distance in np.ndenumerate(distances):
        totals[i + 1, j + 1] = distance + min(totals[i, j], totals[i, j + 1], totals[i + 1, j])
    return totals[-1, -1]


def test_a_ragged_batch_equals_the_plain_recursion(device):
    a, b = torch.randn(4, 9, 2), torch.randn(4, 6, 2)
    lengths = torch.tensor([[9, 1, 4, 7], [6, 5, 6, 1]])
    found = dtw(a.to(device), b.to(device), *lengths.to(device))
    for row, (m, n) in enumerate(lengths.T.tolist()):
        distances = cdist(a[row, :m], b[row, :n])
        path = found.path[row][found.mask[row]].cpu().numpy()
        assert (path[0].tolist(), path[-1].tolist()) == ([m - 1, n - 1], [0, 0])
        assert found.cost[row].item() == pytest.approx(plain_dtw(distances), 1e-5)
        assert distances[tuple(path.T)].sum() == pytest.approx(plain_dtw(distances))


def test_gradcheck():
    a, b = torch.randn(2, 2, 5, 3, dtype=torch.float64).unbind()
    assert torch.autograd.gradcheck(lambda a: dtw(a, b).cost, a.requires_grad_())


def test_stays_on_its_device(fake_device):
    a = torch.empty(2, 5, 3, device=fake_device)
    assert dtw(a, a).path.device == fake_device


def test_leading_dimensions_broadcast():
    a = torch.randn(2, 1, 7, 3)
    b = torch.randn(3, 5, 3)
    a_lengths = torch.tensor([[7], [4]])
    b_lengths = torch.tensor([5, 2, 3])
    found = dtw(a, b, a_lengths, b_lengths)
    assert found.cost.shape == (2, 3)
    for i, j in np.ndindex(2, 3):
        alone = dtw(a[i, 0, : a_lengths[i, 0]], b[j, : b_lengths[j]])
        torch.testing.assert_close(found.cost[i, j], alone.cost)
        assert torch.equal(found.path[i, j][found.mask[i, j]], alone.path[alone.mask])
