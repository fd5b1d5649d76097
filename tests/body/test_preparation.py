from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.ndimage import gaussian_filter1d

from kineseg.body import prepare
from kineseg.body.gaps import fill
from kineseg.body.resampling import resample
from kineseg.motion import Gap


def test_up_and_scale_follow_the_data(take):
    motion = take.motion
    turned = prepare(
        replace(motion, positions=motion.positions[..., [0, 2, 1]] * torch.tensor([10, 10, -10]))
    )
    assert (motion.up, turned.up) == ((0, 1, 0), (0, 0, -1))
    assert motion.scale == pytest.approx(51 + 42 + 41, rel=0.02)
    assert turned.scale == pytest.approx(10 * motion.scale)


def test_short_gaps_are_bridged_and_long_ones_reported(take):
    positions = take.motion.positions.clone()
    positions[10:13, 4] = torch.inf
    positions[100:200] = 0
    found = prepare(replace(take.motion, positions=positions))
    assert found.gaps == (Gap(100, 200, found.joints),)
    assert "everything in frames 100 to 200" in found.notes[0]
    assert found.positions[100:200].isnan().all()
    torch.testing.assert_close(found.positions[:100], take.motion.positions[:100], atol=1, rtol=0)


def test_fill_agrees_with_numpy():
    series = torch.randn(40).masked_fill(torch.rand(40) < 0.6, torch.nan)
    known = np.flatnonzero(~series.isnan())
    np.testing.assert_allclose(fill(series), np.interp(range(40), known, series[known]), atol=1e-6)


def test_resampling_agrees_with_scipy():
    series = torch.randn(201, 2, dtype=torch.float64)
    expected = gaussian_filter1d(series, 5, axis=0, mode="nearest", radius=15)[::4]
    np.testing.assert_allclose(resample(series, 100, 25, smoothing=0.05), expected, atol=1e-12)
