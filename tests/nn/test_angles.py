import numpy as np
import pytest
import torch

from kineseg.nn import (
    LANDMARKS,
    LIMBS,
    ForwardKinematics,
    LimbAngles,
    angle_between,
    euler_to_matrix,
)


def test_angles_equal_the_papers_arccosine(device):
    points = torch.randn(6, 15, 3, dtype=torch.float64)
    named = dict(zip(LANDMARKS, points.numpy().swapaxes(0, 1), strict=True))
    bones = np.stack([named[c[k + 1]] - named[c[k]] for c in LIMBS.values() for k in (0, 1)], 1)
    spine = (named["neck"] - named["pelvis"])[:, None]
    lengths = np.linalg.norm(bones, axis=-1) * np.linalg.norm(spine, axis=-1)
    expected = np.degrees(np.arccos((bones * spine).sum(-1) / lengths))
    np.testing.assert_allclose(LimbAngles().bone_angles(points.to(device)).cpu(), expected)
    np.testing.assert_allclose(
        LimbAngles()(points.to(device)).cpu(), expected.reshape(6, 4, 2).mean(2)
    )


@pytest.mark.parametrize(("factor", "degrees"), [(2, 0), (-2, 180), (0, 0)])
def test_degenerate_angles_are_exact_with_finite_gradients(factor, degrees):
    vectors = torch.tensor([[0.0, 1, 0], [0, factor, 0]], requires_grad=True)
    angle = angle_between(*vectors).rad2deg()
    angle.backward()
    assert angle.item() == pytest.approx(degrees)
    assert vectors.grad.isfinite().all()


def test_a_missing_landmark_spoils_only_its_limb():
    points = torch.randn(15, 3)
    points[LANDMARKS.index("left_knee")] = torch.nan
    assert LimbAngles()(points).isnan().tolist() == [limb == "left_leg" for limb in LIMBS]


def test_gradcheck_from_joint_rotations():
    parents = [-1, 0, 1, 0, 3, 4, 0, 6, 7, 1, 9, 10, 1, 12, 13]
    kinematics = ForwardKinematics(parents, torch.randn(15, 3))
    angles = torch.randn(15, 3, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(
        lambda a: LimbAngles()(kinematics(euler_to_matrix(a, "ZXY"))), angles
    )


def test_stays_on_its_device(fake_device):
    assert LimbAngles()(torch.empty(2, 9, 15, 3, device=fake_device)).device == fake_device


def test_a_missing_landmark_spoils_no_gradient():
    points = torch.randn(15, 3)
    points[LANDMARKS.index("left_knee")] = torch.nan
    LimbAngles()(points.requires_grad_()).nansum().backward()
    assert points.grad.isfinite().all()


def test_radians():
    points = torch.randn(15, 3)
    torch.testing.assert_close(LimbAngles(degrees=False)(points), LimbAngles()(points).deg2rad())
