from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.ndimage import gaussian_filter1d

from kineseg import KinesegError, Motion
from kineseg.body import prepare
from kineseg.motion import Gap
from kineseg.signal.interpolation import fill
from kineseg.signal.resampling import resample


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


@pytest.mark.parametrize("share", [0.3, 0.7])
def test_up_survives_lying_down(take, share):
    positions = take.motion.positions.clone()
    lying = positions[-int(share * len(positions)) :]
    lying[:] = (lying - lying[:, :1])[..., [0, 2, 1]] * torch.tensor([1, 1, -1])
    lying[..., 1] -= lying[..., 1].amin(1, keepdim=True)
    assert prepare(replace(take.motion, positions=positions)).up == (0, 1, 0)


@pytest.mark.parametrize(
    ("shifts", "frames"), [([30, 0, 0], 1), ([0, 30, 0], 0), ([60, 30, 0], 0), ([1, 0, 0], 0)]
)
def test_only_a_lone_jump_from_frame_0_is_a_calibration_pose(take, shifts, frames):
    positions = take.motion.positions[:1].repeat(20, 1, 1)
    positions[:3] += torch.tensor(shifts)[:, None, None]
    found = prepare(replace(take.motion, positions=positions))
    assert found.calibration_frames == frames
    assert torch.equal(found.positions, positions)


def test_noise_is_not_a_calibration_pose(take):
    for _ in range(10):
        positions = take.motion.positions[:20] + 5 * torch.randn_like(take.motion.positions[:20])
        assert not prepare(replace(take.motion, positions=positions)).calibration_frames


def test_bridging_channels_agrees_with_filling_them():
    values = torch.randn(200, 3).masked_fill(torch.rand(200, 3) < 0.1, torch.nan)
    values[0, 0] = values[-1, 1] = torch.inf
    found = prepare(Motion(fps=30, values=values, channels=("a", "b", "c")))
    torch.testing.assert_close(found.values, fill(values))
    assert found.values.isfinite().all()
    assert values[0, 0].isinf()


@pytest.mark.parametrize("value", [0, torch.nan])
def test_a_recording_needs_a_valid_sample(value):
    with pytest.raises(KinesegError, match="no valid samples"):
        prepare(Motion(fps=30, positions=torch.full((4, 2, 3), float(value)), joints=("a", "b")))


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
