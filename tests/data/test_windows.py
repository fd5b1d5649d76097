import torch

from kineseg.data.labelled_series import LabelledSeries
from kineseg.data.windows import IGNORED, BalancedWindows
from kineseg.nn.semi_markov import Span


def numbered(first, samples, *spans):
    """A synthetic take whose samples hold their own numbers."""
    series = torch.arange(first, first + samples)[:, None].float()
    return LabelledSeries(series, [Span(*span) for span in spans])


def test_a_window_stays_in_the_take_of_its_centre():
    takes = [numbered(0, 2, (0, 2, 1)), numbered(10, 2, (1, 2, 2))]
    windows = BalancedWindows(takes, length=3, ignore_unlabelled=False)
    found = {(*series[:, 0].tolist(), *classes.tolist()) for series, classes in windows}
    assert found == {
        (0, 0, 1, IGNORED, 1, 1),
        (0, 1, 1, 1, 1, IGNORED),
        (10, 10, 11, IGNORED, 0, 2),
        (10, 11, 11, 0, 2, IGNORED),
    }


def test_a_class_is_drawn_in_proportion_to_the_root_of_its_duration():
    take = numbered(0, 140, (0, 4, 1), (4, 40, 2))
    windows = BalancedWindows([take], length=1, ignore_unlabelled=False)
    counts = torch.cat([classes for _, classes in windows]).bincount()
    torch.testing.assert_close(
        counts / len(windows), torch.tensor([10, 2, 6]) / 18, atol=1e-3, rtol=0
    )
