import math

import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist

from kineseg.nn.changepoint.bands import (
    distance_band,
    excursion,
    forward_band,
    kernel_scatter,
    repeating,
)


@pytest.mark.parametrize(("samples", "width"), [(5, 9), (64, 7), (150, 70)])
def test_the_bands_are_diagonals_of_scipys_distances(samples, width, device):
    series = torch.randn(2, samples, 3) + 100
    band = distance_band(series.to(device), width)
    for row in range(2):
        full = cdist(series[row], series[row], "sqeuclidean")
        for lag in range(min(width, samples)):
            expected = np.diagonal(full, lag)
            assert band[row, lag:, lag].tolist() == pytest.approx(expected, abs=1e-4)
            ahead = forward_band(band)[row, :, lag].tolist()
            assert ahead == pytest.approx([*expected, *[0] * lag], abs=1e-4)


def test_scatter_is_the_cost_of_kernel_change_point_detection():
    series = torch.randn(1, 40, 2, dtype=torch.float64)
    scatter = kernel_scatter((-distance_band(series, 12)).exp())[0]
    kernel = np.exp(-cdist(series[0], series[0], "sqeuclidean"))
    for start, end in [(0, 1), (0, 12), (7, 15), (31, 40)]:
        block = kernel[start:end, start:end]
        expected = np.trace(block) - block.sum() / (end - start)
        assert float(scatter[end - 1, end - start - 1]) == pytest.approx(expected)


def test_scatter_has_the_right_gradient():
    series = torch.randn(1, 8, 2, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda x: kernel_scatter((-distance_band(x, 4)).exp()), series)


def test_only_a_pose_that_is_left_and_regained_is_an_excursion():
    time = torch.linspace(0, 1, 30)
    series = torch.stack([(math.pi * time).sin(), time, 0 * time])[..., None]
    rated = excursion(distance_band(series, 30).sqrt(), 0.5, 0.05)[:, -1, -1]
    assert rated.tolist() == pytest.approx([0.92, 0, 0], abs=0.01)


@pytest.mark.parametrize(("cycles", "repeats"), [(1, False), (4, True)])
def test_cycles_are_flagged_and_the_holds_around_them_are_not(cycles, repeats):
    wave = 1 - (2 * math.pi * torch.arange(20 * cycles) / 20).cos()
    series = torch.cat([torch.zeros(50), wave, torch.zeros(50)])[None, :, None]
    lengths = torch.tensor([[series.shape[1]]])
    (flags,) = repeating(distance_band(series, 45), lengths, 0.3, 1e-3)
    assert flags[58:-58].tolist() == [repeats] * (20 * cycles - 16)
    assert not flags[:40].any()
    assert not flags[-40:].any()


def test_it_stays_on_its_device_without_a_sync(fake_device):
    band = distance_band(torch.empty(2, 70, 3, device=fake_device), 10)
    lengths = torch.empty(2, 1, dtype=torch.long, device=fake_device)
    results = (kernel_scatter(band), excursion(band, 1, 1), repeating(band, lengths, 1, 1))
    assert {result.device for result in results} == {fake_device}
