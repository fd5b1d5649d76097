"""The numeric core compiles whole, and neither leaves its device nor waits for it."""

import pytest
import torch

from kineseg.features.limb_statistics import frame_features
from kineseg.nn import (
    ARMA,
    EffortClassifier,
    ForwardKinematics,
    SVDSimilarity,
    dtw,
    euler_to_matrix,
)
from kineseg.nn.kmeans import gaussian_mixture
from kineseg.nn.markers import marker_tracks
from kineseg.nn.pose import bone_directions
from kineseg.nn.svd import gram, leading_pair
from kineseg.segmenters.baselines.aligned_clusters import alignment_kernel
from kineseg.signal.interpolation import fill
from kineseg.signal.resampling import resample
from kineseg.signal.spectra import band_pass

KINEMATICS, FIT, SIMILARITY = (
    ForwardKinematics([-1, 0, 1, 1], torch.rand(4, 3)),
    ARMA(2, 1),
    SVDSimilarity(),
)


@pytest.mark.parametrize(
    ("function", "shape"),
    [
        (lambda angles: KINEMATICS(euler_to_matrix(angles, "ZXY")), (5, 4, 3)),
        (lambda series: FIT(series).ar, (3, 60)),
        (lambda motions: SIMILARITY(motions, motions.flip(0) + 1), (3, 20, 4)),
    ],
    ids=["kinematics", "arma", "svd"],
)
def test_it_compiles_as_one_graph(function, shape):
    compiled = torch.compile(function, fullgraph=True, backend="aot_eager")
    inputs = torch.randn(shape, dtype=torch.float64, requires_grad=True)
    found, expected = compiled(inputs), function(inputs)
    torch.testing.assert_close(found, expected)
    torch.testing.assert_close(
        *(torch.autograd.grad(own.sum(), inputs) for own in (found, expected))
    )


def search(landmarks):
    with landmarks.device:
        classifier = EffortClassifier(["wrist.velocity.front.maximum"], 30, 1, [2] * 4, 1)
    return next(classifier.search(marker_tracks(landmarks, landmarks[0, 0], 30), 3, 4))[1]


@pytest.mark.parametrize(
    ("function", "shape"),
    [
        (lambda x: resample(fill(x), 120, 30), (40, 3)),
        (lambda x: dtw(x, x).path, (2, 4, 3)),
        (lambda x: frame_features(x, 20, [0.5]), (40, 4)),
        (lambda x: gaussian_mixture(x, 2), (20, 3)),
        (lambda x: bone_directions(x, x[0, 0]), (9, 15, 3)),
        (lambda x: band_pass(x, 2, 5), (30, 2)),
        (lambda x: leading_pair(gram(x))[1], (3, 9, 4)),
        (lambda x: alignment_kernel(x, [0, 4, 8], 4)[0], (8, 8)),
        (search, (8, 15, 3)),
    ],
)
def test_it_stays_on_its_device_without_a_sync(fake_device, function, shape):
    assert function(torch.empty(shape, device=fake_device)).device == fake_device
