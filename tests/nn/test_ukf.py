import numpy as np
import pytest
import torch
from limb_filter import points_of, with_filterpy

from kineseg.body import filter_bodies
from kineseg.body.filtering import Trunk
from kineseg.data.synthetic import perform
from kineseg.nn import LimbFilter
from kineseg.nn.limb_model import limb_points


def noisy(motion, share=0.015):
    return motion.with_samples(
        motion.positions + share * motion.scale * torch.randn(motion.positions.shape)
    )


def test_the_model_equals_rotation_matrices_and_has_gradients():
    states = torch.randn(5, 9, dtype=torch.float64)
    np.testing.assert_allclose(
        limb_points(states), [points_of(s) for s in states.numpy()], atol=1e-9
    )
    assert torch.autograd.gradcheck(limb_points, states.requires_grad_())


def test_it_equals_filterpy_with_samples_missing(device):
    points = Trunk(noisy(perform([("punch", 1)], fps=30).motion, 0.005)).limbs.double()
    points[10:14, 2] = torch.nan
    found = LimbFilter().to(device)(points[None].to(device), 30)[0].cpu()
    np.testing.assert_allclose(found, with_filterpy(LimbFilter(), points, 30), atol=1e-5)


@pytest.mark.parametrize("action", ["squat", "jumping_jack", "arm_circle"])
def test_it_lowers_joint_error_and_fixes_bone_lengths(action):
    clean = perform([(action, 3)], fps=30).motion
    true, sensed = clean.landmark_positions(), noisy(clean)
    (body,) = filter_bodies([sensed])
    before, after = (
        (p - true).norm(dim=-1).mean() for p in (sensed.landmark_positions(), body.motion.positions)
    )
    assert after < 0.75 * before
    femur, real = (
        (m.landmark("left_hip") - m.landmark("left_knee")).norm(dim=1) for m in (body.motion, clean)
    )
    assert femur.std() < 1e-3
    assert body.bone_lengths["left_femur"] == pytest.approx(float(real[0]), rel=0.03)
    assert len(body.angles) == 2 * 6 + 2 * 4


def test_a_batch_changes_nothing_and_straight_or_lost_limbs_stay_bounded():
    short, long = (noisy(perform([("stand", s)], fps=f).motion) for s, f in ((1, 60), (8, 30)))
    long.positions[30:200, long.joints.index("LeftForeArm")] = torch.nan
    together = filter_bodies([short, long])
    torch.testing.assert_close(
        together[0].motion.positions, filter_bodies([short])[0].motion.positions
    )
    assert max(angle.abs().max() for angle in together[1].angles.values()) < 220
    assert together[1].angles["left_elbow"][210:].mean() < 30


def test_it_recovers_from_a_limb_thrown_to_its_pole():
    points = Trunk(perform([("stand", 3)], fps=30).motion).limbs
    thrown = points.clone()
    thrown[30:45, 0, 1:, 0] *= -1
    found = limb_points(LimbFilter()(thrown[None], 30)[0])
    assert (found - points.flatten(-2))[[0, 10, 70, 89]].abs().max() < 0.03


def test_it_stays_on_its_device(fake_device):
    states = LimbFilter().to(fake_device)(torch.empty(2, 2, 4, 3, 3, device=fake_device), 30)
    assert (states.device, states.shape) == (fake_device, (2, 2, 4, 9))


def test_it_takes_any_leading_dimensions():
    limbs = Trunk(perform([("punch", 1)], fps=30).motion).limbs.double()
    points = limbs[:24].reshape(2, 2, 6, 4, 3, 3)
    rates = torch.tensor([30.0, 60.0])
    frames = torch.tensor([[6, 4], [5, 6]])
    found = LimbFilter()(points, rates, frames)
    assert found.shape == (2, 2, 6, 4, 9)
    for i, j in np.ndindex(2, 2):
        alone = LimbFilter()(points[i, j, : frames[i, j]], rates[j].item())
        torch.testing.assert_close(found[i, j, : frames[i, j]], alone)
