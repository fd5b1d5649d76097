import torch

from kineseg.segmenters.learned import exemplars


def test_whitening_is_by_the_shrunk_covariance_within_the_classes():
    classes = torch.arange(300) % 3
    offsets = torch.randn(300, 4) @ torch.randn(4, 4)
    features = (offsets + 10 * torch.randn(3, 4)[classes]).double()
    within = sum(features[classes == label].T.cov() for label in range(3))
    shrunk = within / within.trace() + exemplars._SHRINKAGE * torch.eye(4)
    whitening = exemplars._within_class_whitening(features, classes, 3)
    torch.testing.assert_close(whitening @ whitening.T, shrunk.inverse(), atol=1e-4, rtol=1e-4)
