import math

import numpy as np
import pytest
import torch

from kineseg.features.batch import MotionBatch
from kineseg.features.markers import effort_tracks, joined_tracks
from kineseg.nn import EffortClassifier, EffortFeatures, StackedNetworks, effort_feature_names
from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.ensemble import summed_loss
from kineseg.nn.kinematics import euler_to_matrix
from kineseg.nn.markers import FRAME_SERIES, MARKERS, curvature_and_torsion, marker_tracks

UP = torch.tensor([[0.0, 1, 0]], dtype=torch.float64)
SOME = [*effort_feature_names()[::37], *effort_feature_names(scalars=["deviation"])[::41]]


@pytest.fixture
def landmarks(take):
    return (take.motion.landmark_positions()[600:700:2] / take.motion.scale).double()[None]


def naive(tracks, name):
    marker, series, mask, scalar = name.split(".")
    sides = [marker] if marker in MARKERS else [f"left_{marker}", f"right_{marker}"]
    columns = [list(MARKERS).index(side) for side in sides]
    places = tracks.places[:, columns].numpy()
    own = dict(zip(FRAME_SERIES, tracks.series[:, columns].mean(1).T.numpy(), strict=True))
    for end, at in {"start": 0, "end": -1}.items():
        own[f"distance_from_{end}"] = np.linalg.norm(places - places[at], axis=-1).mean(1)
    for way in ("out", "up", "forward"):
        own[f"travel_{way}"] = own[f"displacement_{way}"].cumsum()
        own[f"change_{way}"] = own[f"place_{way}"] - own[f"place_{way}"][0]
    phase = (np.arange(len(places)) + 0.5) / len(places)
    weights = {
        "front": 1 - phase,
        "back": phase,
        "centre": 1 - abs(2 * phase - 1),
        "even": np.ones_like(phase),
        "crossing": own["zero_crossing"],
        "moving": own["velocity"],
    }[mask]
    values = own[series] * weights
    average = values.sum() / max(weights.sum(), 1e-3)
    return {
        "average": average,
        "deviation": np.cov(own[series], aweights=weights + 1e-30, ddof=0) ** 0.5,
        "maximum": values.max(),
        "minimum": values.min(),
        "sum": values.sum() / 30,
    }[scalar]


def test_every_feature_is_what_its_name_says(landmarks):
    features, tracks = EffortFeatures(), marker_tracks(landmarks[0], UP[0], 30)
    expected = [naive(tracks, name) for name in features.names]
    np.testing.assert_allclose(features(landmarks, UP)[0], expected, atol=1e-8)


def test_a_helix_has_its_textbook_curvature_and_torsion():
    t, radius, pitch = torch.linspace(0, 6, 9), 3.0, 4.0
    derivatives = [
        torch.stack(
            [
                radius * (t + n * math.pi / 2).cos(),
                radius * (t + n * math.pi / 2).sin(),
                0 * t + pitch * (n == 1),
            ],
            -1,
        )
        for n in (1, 2, 3)
    ]
    curvature, torsion = curvature_and_torsion(*derivatives)
    assert curvature.tolist() == pytest.approx([3 / 25] * 9, rel=1e-3)
    assert torsion.tolist() == pytest.approx([4 / 25] * 9, rel=1e-3)


@pytest.mark.parametrize("frames", [1, 12])
def test_rest_has_finite_features_and_gradients(landmarks, frames):
    still = landmarks[:, :1].repeat(1, frames, 1, 1).requires_grad_()
    features = EffortFeatures()(still, UP)
    features.sum().backward()
    assert features.isfinite().all()
    assert still.grad.isfinite().all()


def test_gradients(landmarks):
    names = [name for name in SOME if name.endswith(("sum", "average")) and "cross" not in name]
    clip = (landmarks[:, :5] + 0.01 * torch.randn(1, 5, 15, 3)).requires_grad_()
    assert torch.autograd.gradcheck(lambda x: EffortFeatures(names)(x, UP), clip, fast_mode=True)


def test_place_heading_mirroring_and_padding_change_nothing(landmarks):
    features = EffortFeatures(SOME)
    turn = euler_to_matrix(torch.tensor([0.0, 1.1, 0], dtype=torch.float64), "XYZ")
    swap = [
        LANDMARKS.index(n.replace("left", "r").replace("right", "left").replace("r_", "right_"))
        for n in LANDMARKS
    ]
    moved = (landmarks[:, :, swap] * torch.tensor([-1, 1, 1])) @ turn + 5
    batch = features(torch.cat([landmarks, moved]), UP.expand(2, 3), torch.tensor([50, 31]))
    torch.testing.assert_close(batch[1], features(landmarks[:, :31], UP)[0])


def test_a_missing_arm_leaves_the_other(landmarks):
    landmarks[:, :, LANDMARKS.index("left_wrist")] = math.nan
    names = [f"{side}wrist.distance_from_end.even.sum" for side in ("", "right_", "left_")]
    both, right, left = EffortFeatures(names)(landmarks, UP)[0]
    assert both == right > 0
    assert left.isnan()


def classifier(shift=2):
    model = EffortClassifier(SOME, 30, components=5, hidden=[4, 2, 3, 4], shift=shift)
    model.projection.normal_(std=0.2)
    return model


def test_each_member_sees_its_own_shift(take):
    model, fixed, tracks = classifier(), classifier(0), effort_tracks(take.motion, 30)
    fixed.projection.copy_(model.projection)
    shifted = [(100 + a, 140 + b) for a in range(-2, 3) for b in range(-2, 3)]
    torch.testing.assert_close(
        model.inputs(tracks, [(100, 140)])[0].transpose(0, 1),
        fixed.inputs(tracks, shifted)[:, :, 0],
        atol=1e-4,
        rtol=1e-4,
    )


def test_the_search_equals_scoring_span_by_span(take, device):
    model, tracks = classifier().to(device), effort_tracks(take.motion.to(device), 30)
    table = torch.cat([block for _, block in model.search(tracks, 3, 14)])
    spans = [(0, 3), (1, 15), (126, 135), (128, 140), (586, 600), (597, 600)]
    expected = model(model.inputs(tracks, spans))
    found = torch.stack([table[start, end - start - 3] for start, end in spans])
    torch.testing.assert_close(found, expected, atol=1e-4, rtol=1e-4)


def test_members_train_as_if_alone_and_padding_stays_dead():
    stack, alone = StackedNetworks(3, 5, [4, 2]), StackedNetworks(1, 5, [4])
    alone.load_state_dict({key: value[:1, 2:] for key, value in stack.state_dict().items()})
    inputs, weights = torch.randn(16, 2, 3, 5), torch.rand(16, 2, 3)
    for networks, x, w in ((stack, inputs, weights), (alone, inputs[:, :1, 2:], weights[:, :1])):
        optimiser = networks.optimiser(0.01, 0.01)
        for _ in range(10):
            optimiser.zero_grad()
            summed_loss(networks(x), w).backward()
            optimiser.step()
    torch.testing.assert_close(stack(inputs)[:, :1, 2:], alone(inputs[:, :1, 2:]))
    assert not stack.first[1, :, 2:].any()


def test_a_group_on_shared_inputs_gives_the_logits_of_its_members():
    stack = StackedNetworks(3, 5, [4, 2])
    for parameter in stack.parameters():
        torch.nn.init.normal_(parameter)
    inputs = torch.randn(7, 5)
    for group, member in ((0, 0), (1, 2)):
        hidden = (stack.first[group, member] @ inputs.T + stack.first_bias[group, member]).relu()
        expected = stack.second[group, member] @ hidden + stack.second_bias[group, member]
        torch.testing.assert_close(stack.on_shared(group, inputs)[member], expected)
        logits = stack(inputs[:, None, None].expand(-1, 2, 3, -1))
        torch.testing.assert_close(logits[:, group, member], expected.T)


def test_features_stay_on_their_device(fake_device):
    clips, up = torch.empty(2, 9, 15, 3, device=fake_device), torch.empty(2, 3, device=fake_device)
    features = EffortFeatures(SOME).to(fake_device)(clips, up)
    assert (features.device, features.shape) == (fake_device, (2, len(SOME)))


def test_one_factor_needs_only_its_own_features(take):
    model = classifier()
    model.projection[::2, 1] = 0
    tracks = effort_tracks(take.motion, 30)
    features = model.features_of([1])
    assert features.names == SOME[1::2]
    spans = [(0, 20), (100, 190), (50, 60)]
    found = model.inputs(tracks, spans, features=features)
    torch.testing.assert_close(found[:, 1], model.inputs(tracks, spans)[:, 1], atol=1e-4, rtol=1e-4)


def test_a_shifted_span_stays_within_its_own_take(take):
    model = classifier()
    clips = [take.motion[:90], take.motion[400:520]]
    joined = joined_tracks(MotionBatch(clips), 30)
    wholes = [[(0, end - start)] for start, end in joined.takes]
    found = model.inputs(joined.tracks, *joined.place(wholes))
    alone = [model.inputs(effort_tracks(c, 30), s) for c, s in zip(clips, wholes, strict=True)]
    torch.testing.assert_close(found, torch.cat(alone), atol=1e-3, rtol=1e-3)
