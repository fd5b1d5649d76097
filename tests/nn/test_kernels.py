import numpy as np
import torch
from scipy.spatial.distance import cdist

from kineseg.nn.kernels import embed_sets, rbf_kernel, rbf_keys, rbf_queries


def gaussian(a, b):
    return np.exp(-cdist(a, b, "sqeuclidean"))


def test_the_kernel_agrees_with_scipy_and_is_never_zero():
    a, b = torch.randn(9, 3, dtype=torch.float64).split([5, 4])
    np.testing.assert_allclose(rbf_kernel(rbf_queries(a), rbf_keys(b)), gaussian(a, b), atol=1e-12)
    assert (rbf_kernel(rbf_queries(a.float()), rbf_keys(b.float() + 1000)) > 0).all()


def test_the_cosine_follows_its_definition_for_pairs_and_batches():
    sets = torch.randn(40, 6, 2, dtype=torch.float64)
    first = sets[0]
    expected = [
        gaussian(other, first).sum()
        / np.sqrt(gaussian(other, other).sum() * gaussian(first, first).sum())
        for other in sets
    ]
    batch = embed_sets(sets)
    singles = batch.unbind()
    np.testing.assert_allclose(batch.cosine(singles[0]), expected)
    np.testing.assert_allclose([single.cosine(singles[0]) for single in singles], expected)
