import math

import pytest
import torch

from kineseg.nn import LANDMARKS, EffortDescriptors


def circling(radius, turns_a_second, rate=200):
    angles = 2 * math.pi * turns_a_second * torch.arange(3 * rate, dtype=torch.float64) / rate
    circle = radius * torch.stack([angles.cos(), angles.sin(), 0 * angles], dim=1)
    return circle[:, None].expand(-1, 15, -1)


def test_a_circle_has_its_textbook_values(device):
    radius, omega = 2.0, math.pi
    found = EffortDescriptors(200)(circling(radius, 0.5).to(device))[300].tolist()
    half_turn = (math.pi * radius + 0.05) / (2 * radius + 0.05)
    expected = [half_turn, radius * omega**2, (radius * omega) ** 2, radius * omega**3]
    assert found == pytest.approx(expected, rel=1e-3)


def test_a_steady_straight_line_is_direct_and_smooth():
    line = torch.arange(60.0)[:, None, None].expand(-1, 15, 3) / 30
    found = EffortDescriptors()(line)
    torch.testing.assert_close(found, torch.tensor([1.0, 0, 3, 0]).expand(60, 4), atol=2e-3, rtol=0)


def test_lost_legs_and_batch_dimensions_change_nothing():
    whole = circling(1, 1, rate=30)
    cropped = whole.clone()
    cropped[:, [LANDMARKS.index("left_ankle"), LANDMARKS.index("right_ankle")]] = torch.nan
    found = EffortDescriptors()(torch.stack([whole, cropped])[None])
    torch.testing.assert_close(found[0, 1], EffortDescriptors()(whole))


def test_gradients_are_right_and_finite_at_rest():
    describe = EffortDescriptors(window=0.2)
    assert torch.autograd.gradcheck(describe, torch.randn(7, 15, 3).double().requires_grad_())
    still = torch.zeros(9, 15, 3, requires_grad=True)
    describe(still).sum().backward()
    assert still.grad.isfinite().all()


def test_it_stays_on_its_device_without_a_sync(fake_device):
    assert EffortDescriptors()(torch.empty(2, 40, 15, 3, device=fake_device)).device == fake_device


def test_padding_changes_nothing():
    landmarks = torch.randn(2, 50, 15, 3)
    found = EffortDescriptors()(landmarks, torch.tensor([50, 31]))
    torch.testing.assert_close(found[0], EffortDescriptors()(landmarks[0]))
    torch.testing.assert_close(found[1, :31], EffortDescriptors()(landmarks[1, :31]))
