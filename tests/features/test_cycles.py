import numpy as np
import pytest
import torch
from scipy.ndimage import median_filter

from kineseg import Motion
from kineseg.data.synthetic import perform
from kineseg.features.cycles import _median_of_five, cycle_poses


def test_either_side_gives_a_body_and_its_mirror_image_one_pose():
    motion = perform([("kick", 2)], fps=30).motion
    swapped = [
        name.replace("Left", "Right") if "Left" in name else name.replace("Right", "Left")
        for name in motion.joints
    ]
    positions = motion.positions[:, [motion.joints.index(name) for name in swapped]]
    mirrored = motion.with_samples(positions * torch.tensor([-1, 1, 1]))
    poses = [pose.values for pose in cycle_poses([motion, mirrored], either_side=True)]
    np.testing.assert_allclose(*poses, atol=1e-5)
    one, other = cycle_poses([motion, mirrored])
    assert np.abs(one.values - other.values).max() > 0.1


@pytest.mark.parametrize(
    "names",
    [
        ("acc_x", "acc_y", "gyr_x", "gyr_y"),
        ("ax", "ay", "gx", "gy"),
        ("Acc X (g)", "Acc Y (g)", "Gyr X (deg/s)", "Gyr Y (deg/s)"),
    ],
)
def test_a_sensors_axes_are_scaled_together_and_sensors_alike(names):
    wave = torch.linspace(0, 20, 300).sin()
    values = torch.stack([wave, wave / 50, 300 * wave, 400 * wave], dim=1)
    spreads = cycle_poses([Motion(fps=30, values=values, channels=names)])[0].values.std(0)
    assert spreads * 2**0.5 == pytest.approx([1, 0.02, 0.6, 0.8], abs=0.005)


def test_the_median_filter_is_scipys():
    values = torch.randn(50, 3)
    expected = median_filter(values.numpy(), size=(5, 1), mode="nearest")
    np.testing.assert_array_equal(_median_of_five(values), expected)
