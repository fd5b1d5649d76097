import pytest
import torch

from kineseg.signal.interpolation import fill
from kineseg.signal.padding import Padding
from kineseg.signal.resampling import resample
from kineseg.signal.smoothing import moving_mean


@pytest.mark.parametrize("lengths", [[9], [9, 9], [4, 30, 1]])
def test_each_series_of_a_batch_is_treated_as_it_is_alone(lengths):
    padding = Padding(lengths, torch.device("cpu"))
    series = [torch.randn(length, 2) for length in lengths]
    batch = padding.stack(series)

    def assert_alike(found, function, padding=padding):
        torch.testing.assert_close(padding.unstack(found), [function(one) for one in series])

    assert_alike(batch, lambda one: one)
    assert_alike(padding.moving_mean(batch, 3), lambda one: moving_mean(one, 3))
    assert_alike(padding.smooth(batch, 10, 0.3), lambda one: resample(one, 10, 10, 0.3))
    assert_alike(resample(batch, 10, 4), lambda one: resample(one, 10, 4), padding.at_rate(10, 4))
    torch.testing.assert_close(padding.mean(batch), torch.stack([one.mean(0) for one in series]))


def test_a_gap_is_filled_from_its_own_series_only():
    padding = Padding([4, 3], torch.device("cpu"))
    batch = padding.stack([torch.tensor([1.0, 2, 3, 4]), torch.tensor([5, 7, torch.nan])])
    assert fill(batch).T.tolist() == [[1, 2, 3, 4], [5, 7, 7, 7]]
