import numpy as np
import torch

from kineseg.nn.pca import principal_axes, principal_components


def test_components_agree_with_numpys_svd():
    rows = torch.randn(30, 5, dtype=torch.float64)
    _, singular_values, vectors = np.linalg.svd(rows.numpy())
    squares, axes = principal_components(rows)
    np.testing.assert_allclose(squares, singular_values**2)
    np.testing.assert_allclose(abs(vectors @ axes.numpy()), np.eye(5), atol=1e-8)


def test_principal_axes_agree_with_numpy_for_wide_and_tall_rows():
    for shape in ((9, 30), (30, 9)):
        rows = torch.randn(shape, dtype=torch.float64)
        _, values, vectors = np.linalg.svd(rows.numpy())
        count = np.searchsorted(np.cumsum(values**2) / np.sum(values**2), 0.95) + 1
        overlap = abs(vectors[:count] @ principal_axes(rows).numpy())
        np.testing.assert_allclose(overlap, np.eye(count), atol=1e-8)
