"""Frequency analysis of (samples, parameters) series (repetition paper, §4.1 and §4.2)."""

import torch
from torch import Tensor


def power_spectrum(series: Tensor) -> Tensor:
    """Return (bins, parameters) power; bin k is k cycles in the take, and bin 0 is empty."""
    return torch.fft.rfft(series - series.mean(0), dim=0).abs().square()


def primary_frequency(power: Tensor) -> int:
    """Eq. 9, from two cycles up, since one is a drift, not a repetition.

    Parameters are not normalised, or an idle joint's noise would get equal weight.
    """
    return 2 + int(power[2:].sum(1).argmax()) if len(power) > 2 else 1


def band_pass(series: Tensor, low: float, high: float) -> Tensor:
    """Apply a second-order Butterworth filter forwards and backwards, with circular boundaries.

    The edges are in bins. With `low` at or below 0 it is a low-pass filter.
    """
    spectrum = torch.fft.rfft(series - series.mean(0), dim=0)
    bins = torch.arange(len(spectrum), device=series.device, dtype=series.dtype).clamp(min=1e-6)
    low = max(low, 0)
    detuning = (bins.square() - low * high) / (bins * (high - low))
    return torch.fft.irfft(spectrum / (1 + detuning[:, None] ** 4), len(series), dim=0)
