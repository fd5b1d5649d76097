import numpy as np
import torch
from scipy.signal import butter, freqs

from kineseg.signal.spectra import band_pass


def test_the_band_pass_has_scipys_butterworth_gain():
    impulse = torch.eye(64, dtype=torch.float64)[:, :1]
    _, response = freqs(*butter(2, (4.5, 7.5), "band", analog=True), np.arange(33.0))
    np.testing.assert_allclose(
        torch.fft.rfft(band_pass(impulse, 4.5, 7.5)[:, 0]), abs(response) ** 2, atol=1e-9
    )
