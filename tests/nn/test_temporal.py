import numpy as np
import pytest
import torch
from scipy.ndimage import uniform_filter1d

from kineseg.nn import TemporalConvNet, augmentation
from kineseg.nn.motion_features import RATE, MotionFeatures


def features_of(series):
    return torch.cat(MotionFeatures.of(series, part_width=3), dim=-1)


def test_features_match_numpy():
    series = torch.randn(40, 11, dtype=torch.float64)
    found = MotionFeatures.of(series, part_width=3)
    velocity = np.gradient(series[:, :6].numpy(), 1 / RATE, axis=0)
    mean_square = uniform_filter1d((velocity**2).reshape(40, 2, 3).sum(-1), 7, axis=0)
    np.testing.assert_allclose(found.velocity[1:-1], np.arcsinh(velocity)[1:-1])
    np.testing.assert_allclose(found.energy[4:-4], np.log(np.sqrt(mean_square + 0.25))[4:-4])
    np.testing.assert_allclose(found.root[:, 4], np.linalg.norm(series[:, 6:9], axis=1))


def test_gradients_reach_the_series():
    network = TemporalConvNet(21, 3, channels=4, layers=2, members=2).double().eval()
    series = torch.randn(1, 9, 11, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda x: network(features_of(x)), series)


def test_padding_changes_nothing(device):
    network = TemporalConvNet(5, 3, layers=3, members=2).eval().to(device)
    features = torch.randn(2, 40, 5, device=device)
    together = network(features, torch.tensor([40, 13], device=device))
    torch.testing.assert_close(together[1, :13], network(features[1:, :13])[0])
    torch.testing.assert_close(together.exp().sum(-1), torch.ones(2, 40, device=device))


def test_it_sees_exactly_its_reach():
    network = TemporalConvNet(2, 2, layers=3).eval()
    features = torch.randn(1, 41, 2, requires_grad=True)
    network(features)[0, 20, 0].backward()
    assert features.grad[0].any(1).nonzero()[:, 0].tolist() == list(range(13, 28))


def test_it_learns_alone_from_context_with_missing_inputs():
    features = 5 + 3 * torch.randn(8, 60, 2)
    classes = (features[..., 0].roll(3, 1) > 5).long()
    features[0, :, 1] = torch.nan
    network = TemporalConvNet(2, 2, channels=16, layers=3, dropout=0)
    network.standardise_by(features.flatten(0, 1))
    optimizer = torch.optim.Adam(network.parameters(), 0.02)
    for _ in range(60):
        optimizer.zero_grad()
        torch.nn.functional.nll_loss(network(features).mT, classes).backward()
        optimizer.step()
    assert (network.eval()(features).argmax(-1) == classes).float().mean() > 0.95


def test_training_stays_on_its_device(fake_device):
    with fake_device:
        network = TemporalConvNet(21, 3, layers=2)
        series = torch.zeros(2, 60, 11)
        classes = torch.zeros(2, 60, dtype=torch.long)
        losses = torch.zeros(2, 11, dtype=torch.bool)
    series, classes = augmentation.splice(*augmentation.warp_time(series, classes, 20, 0.2), 0.5)
    series = augmentation.perturb(series, 3, series[0, 0, :6], 0.1)
    features = features_of(augmentation.lose_parts(series, losses, 0.5))
    assert network(features, classes[:, 0]).device == fake_device


def test_a_warp_keeps_classes_with_their_samples_and_scales_root_velocity():
    times = torch.arange(400.0).expand(64, -1)
    series = torch.stack([times, *[torch.ones_like(times)] * 5], dim=-1)
    warped, classes = augmentation.warp_time(series, times.long(), 60, tempo=0.25)
    assert (warped[..., 0] - classes).abs().max() <= 0.501
    speed = warped[..., 0].diff(dim=1)
    torch.testing.assert_close(warped[:, 1:, 1], speed, atol=1e-3, rtol=0)
    assert 0.15 < speed.log().std() < 0.3
    assert (warped[..., -1] == 1).all()


def test_a_splice_keeps_classes_with_their_samples():
    classes = torch.arange(32)[:, None].expand(-1, 50)
    series, spliced = augmentation.splice(classes[..., None].float(), classes, share=0.5)
    assert (series[..., 0] == spliced).all()
    assert 8 < (spliced != classes).any(1).sum() < 24


@pytest.mark.parametrize("part_width", [1, 3])
def test_noise_changes_the_pose_only_and_zero_turns_it_off(part_width):
    series = torch.randn(16, 30, 11)
    assert torch.equal(augmentation.perturb(series, part_width, torch.ones(6), 0), series)
    change = augmentation.perturb(series, part_width, torch.ones(6), 0.15) - series
    assert 0.1 < change[..., :6].std() < 0.4
    assert not change[..., 6:].any()


def test_lost_parts_are_missing_together():
    losses = torch.tensor([[True, True, False], [False, False, True]])
    lost = augmentation.lose_parts(torch.zeros(200, 20, 3), losses, share=0.3).isnan()
    assert 40 < lost.flatten(1).any(1).sum() < 80
    assert torch.equal(lost[..., 0], lost[..., 1])
    assert not lost.all(-1).any()
