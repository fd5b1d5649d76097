import numpy as np
import pytest
import torch
from scipy.ndimage import gaussian_filter1d

from kineseg import Motion
from kineseg.body import prepare
from kineseg.features.description import Describer
from kineseg.features.pose import pose_track


def described(values, fps, rate):
    tracks = pose_track(Motion(fps=fps, values=values[:, None], channels=("a",)))
    return Describer(tracks._replace(poses=values[:, None, None, None])).at(rate)


def test_it_is_scipys_smoothing_and_numpys_differences():
    values = torch.randn(120).cumsum(0)
    description = described(values, fps=30, rate=15)
    pose = gaussian_filter1d(values.numpy(), 1, mode="nearest", truncate=3)[::2]
    squares = (30 * np.gradient(values.numpy())) ** 2
    energy = gaussian_filter1d(squares, 1, truncate=3)[::2]
    velocity = 15 * np.gradient(pose)
    for found, expected in zip(description[:3], (pose, velocity, energy), strict=True):
        np.testing.assert_allclose(found.flatten()[3:-3], expected[3:-3], rtol=1e-4, atol=1e-3)


def test_energy_shows_what_is_too_quick_for_the_pose():
    description = described((2 * torch.pi * torch.arange(2000) / 100).sin(), fps=100, rate=1)
    assert description.pose[3:-3].abs().max() < 0.02
    assert description.energy[3:-3].min() > 3


@pytest.mark.parametrize("rate", [0.5, 3, 24])
def test_each_group_has_unit_variance_unless_it_is_sway(take, rate):
    description = Describer(pose_track(take.motion)).at(rate)
    for sway, expected in ((1e-4, 1), (1e3, 0)):
        variances = [g[0].var(0, correction=0).sum() for g in description.standardised(0.1, sway)]
        assert variances == pytest.approx([expected] * 4, abs=0.01)


def test_points_keep_their_travel_and_lose_their_size():
    shape = torch.randn(5, 3)
    positions = shape + torch.arange(60.0)[:, None, None] / 30 * torch.tensor([2.0, 0, 0])
    small, large = (
        Describer(pose_track(prepare(Motion(fps=30, positions=p, joints=tuple("abcde"))))).at(10)
        for p in (positions, 1000 * positions)
    )
    assert small.velocity.abs().max() < 1e-3
    assert small.travel[10, 0, 0] > 0.5
    torch.testing.assert_close(small.travel, large.travel, atol=1e-3, rtol=0)
