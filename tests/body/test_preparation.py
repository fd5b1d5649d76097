from dataclasses import replace

import pytest
import torch

from kineseg import KinesegError, Motion
from kineseg.body import prepare
from kineseg.motion import Gap
from kineseg.signal.interpolation import fill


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


@pytest.mark.parametrize(("frames", "is_bridged"), [(30, True), (31, False)])
def test_half_a_second_is_the_longest_bridge(take, frames, is_bridged):
    positions = take.motion.positions[:200].clone()
    positions[100 : 100 + frames, 4] = torch.nan
    found = prepare(replace(take.motion, positions=positions, fps=60))
    assert found.positions.isfinite().all() == is_bridged
    assert found.gaps == (() if is_bridged else (Gap(100, 131, (found.joints[4],)),))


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
