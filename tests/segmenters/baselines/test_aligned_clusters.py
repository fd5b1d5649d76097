import numpy as np
import pytest
import torch

from kineseg.segmenters.baselines.aligned_clusters import alignment_kernel


def test_the_alignment_kernel_follows_its_recursion():
    kernel = torch.rand(12, 12, dtype=torch.float64)

    def slow(rows, columns):
        best = np.full((len(rows) + 1, len(columns) + 1), -np.inf)
        best[0, 0] = 0
        for i, j in np.ndindex(len(rows), len(columns)):
            k = float(kernel[rows[i], columns[j]])
            best[i + 1, j + 1] = max(best[i, j + 1] + k, best[i, j] + 2 * k, best[i + 1, j] + k)
        return best[-1, -1] / (len(rows) + len(columns))

    spans, among = alignment_kernel(kernel, [0, 5, 8, 12], 6)
    assert spans[3, 5, 1] == pytest.approx(slow(range(3, 9), range(5, 8)))
    assert among[2, 0] == pytest.approx(slow(range(8, 12), range(5)))
