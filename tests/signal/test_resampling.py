import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d

from kineseg.signal.resampling import LiveResampler, resample


def test_resampling_agrees_with_scipy():
    series = torch.randn(201, 2, dtype=torch.float64)
    expected = gaussian_filter1d(series, 5, axis=0, mode="nearest", radius=15)[::4]
    np.testing.assert_allclose(resample(series, 100, 25, smoothing=0.05), expected, atol=1e-12)


def test_live_resampling_equals_resampling():
    for fps, rate, size in [(100, 31.7, 1), (30, 45, 4), (120, 7, 50)]:
        series, live = torch.randn(131, 3), LiveResampler(fps, rate)
        pieces = [*map(live.push, series.split(size)), live.finish()]
        torch.testing.assert_close(torch.cat(pieces), resample(series, fps, rate))


def test_a_long_series_at_an_odd_rate_agrees_with_the_definition():
    # Long enough to be done in parts, and at a rate where few samples share their weights.
    series = torch.randn(30_000, dtype=torch.float64)
    found = resample(series, 29.97, 12, smoothing=0.7)
    for sample in (100, 4127, 4128, 8256, 11_900):
        centre = sample * 29.97 / 12
        frames = round(centre) + np.arange(-63, 64)
        weights = np.exp(-0.5 * ((frames - centre) / (0.7 * 29.97)) ** 2)
        np.testing.assert_allclose(found[sample], np.average(series[frames], weights=weights))
