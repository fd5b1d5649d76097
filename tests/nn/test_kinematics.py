import numpy as np
import pytest
import torch
from scipy.spatial.transform import Rotation

from kineseg.nn import ForwardKinematics, euler_to_matrix

PARENTS = [-1, 0, 1, 0, 2, -1, 5]


@pytest.mark.parametrize("order", ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX", "ZX", "Y"])
def test_euler_angles_agree_with_scipy(order):
    angles = torch.randn(5, len(order), dtype=torch.float64)
    expected = Rotation.from_euler(order, angles.numpy()).as_matrix()
    np.testing.assert_allclose(euler_to_matrix(angles, order), expected, atol=1e-12)


def test_positions_equal_a_joint_by_joint_loop(device):
    offsets, moves = torch.randn(7, 3), torch.randn(2, 4, 7, 3)
    local = euler_to_matrix(torch.randn(2, 4, 7, 3), "ZXY")
    world, expected = {-1: torch.eye(3)}, {-1: torch.zeros(3)}
    for joint, parent in enumerate(PARENTS):
        bone = offsets[joint] + moves[..., joint, :]
        expected[joint] = expected[parent] + (world[parent] @ bone[..., None])[..., 0]
        world[joint] = world[parent] @ local[..., joint, :, :]
    found = ForwardKinematics(PARENTS, offsets).to(device)(local.to(device), moves.to(device))
    torch.testing.assert_close(found.cpu(), torch.stack([expected[j] for j in range(7)], dim=-2))


def test_stays_on_its_device(fake_device):
    kinematics = ForwardKinematics(PARENTS, torch.empty(7, 3, device=fake_device))
    positions = kinematics(euler_to_matrix(torch.empty(4, 7, 3, device=fake_device), "XYZ"))
    assert (positions.device, positions.shape) == (fake_device, (4, 7, 3))


def test_refuses_a_child_before_its_parent():
    with pytest.raises(ValueError, match="after its parent"):
        ForwardKinematics([1, -1], torch.zeros(2, 3))
