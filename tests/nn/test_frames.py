import numpy as np
import pytest
import torch
from scipy.spatial.transform import Rotation

from kineseg.nn.frames import body_frame


@pytest.mark.parametrize(("keep", "weights"), [("left", [np.inf, 1]), ("up", [1, np.inf])])
def test_it_is_scipys_alignment_with_one_axis_exact(keep, weights):
    directions = torch.randn(6, 2, 3, dtype=torch.float64)
    expected = [
        Rotation.align_vectors(pair, np.eye(3)[:2], weights)[0].as_matrix()
        for pair in directions.numpy()
    ]
    found = body_frame(*directions.unbind(1), keep=keep).matrix
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_one_vertical_serves_a_batch_and_lengths_are_optional():
    left, up = torch.randn(4, 5, 3), torch.randn(3)
    unscaled = body_frame(left, up, unit_length=False).matrix
    expected = unscaled / unscaled.norm(dim=-2, keepdim=True)
    torch.testing.assert_close(body_frame(left, up).matrix, expected)


def test_undefined_axes_are_zero_and_missing_ones_nan():
    up = torch.tensor([0.0, 1, 0])
    assert body_frame(2 * up, up).matrix.tolist() == up.diag().tolist()
    missing = body_frame(torch.full((3,), torch.nan), up)
    assert missing.matrix.isnan().all(0).tolist() == [True, False, True]


def test_it_has_gradients():
    directions = torch.randn(2, 4, 3, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda pair: body_frame(*pair).matrix, directions)


def test_an_unknown_axis_is_refused():
    with pytest.raises(ValueError, match="'forward'"):
        body_frame(torch.ones(3), torch.ones(3), keep="forward")
