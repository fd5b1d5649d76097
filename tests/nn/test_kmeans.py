import torch
from scipy.cluster.vq import kmeans2

from kineseg.nn.kmeans import kmeans


def test_kmeans_agrees_with_scipy():
    points = torch.randn(90, 2) + torch.arange(90)[:, None] / 15
    start = points.reshape(3, 30, 2).mean(1).numpy()
    assert (
        kmeans(points, 3).tolist() == kmeans2(points.numpy(), start, 30, minit="matrix")[1].tolist()
    )
