import numpy as np
import torch

from kineseg.signal.interpolation import fill


def test_fill_agrees_with_numpy():
    series = torch.randn(40).masked_fill(torch.rand(40) < 0.6, torch.nan)
    known = np.flatnonzero(~series.isnan())
    np.testing.assert_allclose(fill(series), np.interp(range(40), known, series[known]), atol=1e-6)


def test_fill_is_differentiable_and_leaves_unseen_columns():
    series = torch.randn(8, 3, dtype=torch.float64, requires_grad=True)
    missing = torch.rand(8, 3) < 0.4
    missing[:, 2] = True
    assert fill(series.masked_fill(missing, torch.nan)).isnan().sum(0).tolist() == [0, 0, 8]
    assert torch.autograd.gradcheck(
        lambda x: fill(x.masked_fill(missing, torch.nan))[:, :2], series
    )


def test_fill_stays_on_its_device(fake_device):
    assert fill(torch.empty(9, 4, 3, device=fake_device)).device == fake_device
