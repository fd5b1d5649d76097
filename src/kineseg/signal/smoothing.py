"""Smooth a series at its own rate."""

from torch import Tensor, nn


def moving_mean(series: Tensor, radius: int) -> Tensor:
    """Average (..., time, channels) over `radius` samples each way, as far as the series goes."""
    return nn.functional.avg_pool1d(
        series.mT, 2 * radius + 1, stride=1, padding=radius, count_include_pad=False
    ).mT
