"""Batched, differentiable ARMA fitting (ARMA paper, §4.4)."""

from statistics import NormalDist
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from kineseg.nn.linalg import inverse_root, regress
from kineseg.nn.series import acf, centre, delayed, full_mask, levinson, with_history

# The MA part's partial autocorrelations are held within this, so that residuals cannot explode.
_MAX_REFLECTION = 0.99
_STEP_SIZES = (1.0, 0.3, 0.1)


class Forecast(NamedTuple):
    """The continuation of (..., time) series, in their unit.

    Attributes:
        mean: (..., steps) expected values.
        lower: (..., steps) lower bounds of the prediction interval.
        upper: (..., steps) upper bounds of it.
    """

    mean: Tensor
    lower: Tensor
    upper: Tensor


class ARMAFit(NamedTuple):
    """x[t] = Σ ar[i] x[t-1-i] + e[t] + Σ ma[j] e[t-1-j], where x is the series minus `mean`.

    Attributes:
        mean: (...), in the series' unit.
        ar: (..., p) autoregressive coefficients, from lag 1.
        ma: (..., q) moving-average coefficients, from lag 1.
        variance: (...) variance of the innovations e (Eq. 22).
    """

    mean: Tensor
    ar: Tensor
    ma: Tensor
    variance: Tensor

    def residuals(self, series: Tensor, mask: Tensor | None = None) -> Tensor:
        """Recover the innovations. Masked samples, and those before the start, count as the mean.

        Args:
            series: (..., time).
            mask: Broadcasts to the series; False for padding or gaps.

        Returns:
            (..., time) errors of the one-step predictions; 0 where masked.
        """
        mask = full_mask(series, mask)
        centred = torch.where(mask, series - self.mean[..., None], 0)
        return _all_pole_filter(_fir_filter(centred, -self.ar), -self.ma, mask)

    def predict(self, series: Tensor, mask: Tensor | None = None) -> Tensor:
        """Return (..., time) one-step predictions: the series minus its `residuals`."""
        return series - self.residuals(series, mask)

    def forecast(
        self, series: Tensor, steps: int, mask: Tensor | None = None, level: float = 0.95
    ) -> Forecast:
        """Continue each series from its last unmasked sample (Eq. 30).

        Args:
            series: (..., time).
            steps: How many samples to look ahead.
            mask: Broadcasts to the series; False for padding or gaps.
            level: The probability that the Gaussian prediction interval covers.

        Returns:
            (..., steps) means and bounds.
        """
        mask = full_mask(series, mask)
        shocks = pad(self.residuals(series, mask), (0, steps))
        places = torch.arange(1, shocks.shape[-1] + 1, device=series.device)
        lengths = (places[:-steps] * mask).amax(-1, keepdim=True)
        ahead = lengths + places[:steps] - 1
        mean = self.mean[..., None] + self._response(shocks).gather(-1, ahead)
        impulse = pad(torch.ones_like(mean[..., :1]), (0, steps - 1))
        variance = self.variance[..., None] * self._response(impulse).square().cumsum(-1)
        margin = NormalDist().inv_cdf((1 + level) / 2) * variance * inverse_root(variance)
        return Forecast(mean, mean - margin, mean + margin)

    def _response(self, shocks: Tensor) -> Tensor:
        return _all_pole_filter(_fir_filter(shocks, self.ma), self.ar)


class ARMA(nn.Module):
    """Fit ARMA(p, q) to every (..., time) series by Hannan and Rissanen's least squares.

    Args:
        p: The autoregressive order.
        q: The moving-average order.
        refinements: Gauss-Newton steps towards the conditional least-squares estimate.

    Examples:
        >>> fit = ARMA(2, 0)(torch.sin(torch.arange(200.0) * torch.pi / 2))
        >>> fit.ar.round().int().tolist()
        [0, -1]
    """

    def __init__(self, p: int, q: int, refinements: int = 0) -> None:
        super().__init__()
        if min(p, q, refinements) < 0:
            raise ValueError(f"orders and refinements cannot be negative: {p}, {q}, {refinements}")
        self.p = p
        self.q = q
        self.refinements = refinements

    def forward(self, series: Tensor, mask: Tensor | None = None) -> ARMAFit:
        """Fit one model to each series.

        Args:
            series: (..., time).
            mask: Broadcasts to the series; False for padding or gaps.

        Returns:
            Fits with batch shape (...). A constant series gets zeros for all but its mean.
        """
        mask = full_mask(series, mask)
        centred, mean = centre(series, mask)
        columns = delayed(centred, self.p)
        rows = with_history(mask, self.p)
        if self.q:
            shocks, known = innovations(centred, mask, 2 * max(self.p, self.q))
            columns += delayed(shocks, self.q)
            rows = rows & with_history(known, self.q)
        # Eq. 20 and 21, with the estimated shocks as further columns.
        coefficients, error, _ = regress(columns, centred, rows)
        coefficients = self._invertible(coefficients)
        for _ in range(self.refinements):
            rows = with_history(mask, self.p)
            coefficients, error = self._refine(coefficients, centred, mask, rows)
        variance = error / (rows.sum(-1) - self.p - self.q).clamp(min=1)
        return ARMAFit(mean, coefficients[..., : self.p], coefficients[..., self.p :], variance)

    def _invertible(self, coefficients: Tensor) -> Tensor:
        """Run Levinson's recursion down and up again, bounding each reflection on the way."""
        ma = coefficients[..., self.p :]
        reflections = []
        for _ in range(self.q):
            reflection = ma[..., -1:].clamp(-_MAX_REFLECTION, _MAX_REFLECTION)
            rest = ma[..., :-1]
            ma = (rest - reflection * rest.flip(-1)) / (1 - reflection.square())
            reflections.append(reflection)
        for reflection in reversed(reflections):
            ma = torch.cat([ma + reflection * ma.flip(-1), reflection], dim=-1)
        return torch.cat([coefficients[..., : self.p], ma], dim=-1)

    def _refine(
        self, coefficients: Tensor, centred: Tensor, mask: Tensor, rows: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Take the best of a few sizes of Gauss-Newton step, or none if none lowers the error."""

        def residuals(values: Tensor) -> Tensor:
            after_ar = _fir_filter(centred, -values[..., : self.p])
            return _all_pole_filter(after_ar, -values[..., self.p :], mask)

        errors = residuals(coefficients)
        by_ar, by_ma = _all_pole_filter(
            torch.stack([centred, errors]), -coefficients[..., self.p :], mask
        )
        step, _, _ = regress(delayed(by_ar, self.p) + delayed(by_ma, self.q), errors, rows)
        tried = torch.stack([coefficients + size * step for size in (*_STEP_SIZES, 0.0)])
        tried = self._invertible(tried)
        error, best = (residuals(tried) * rows).square().sum(-1).min(0)
        return tried.gather(0, best[None, ..., None].expand_as(tried[:1]))[0], error


def innovations(centred: Tensor, mask: Tensor, least_order: int) -> tuple[Tensor, Tensor]:
    """Estimate the shocks as the residuals of a long autoregression; also return their mask.

    Its order is log² of each series' own length, so that padding changes nothing.
    """
    length = centred.shape[-1]
    count = mask.sum(-1)
    orders = count.clamp(min=1).log().square().long().clamp(min=least_order).minimum(count // 2)
    # (ln n)² is under 0.49 (log₂ n)².
    longest = min(max(int(0.49 * length.bit_length() ** 2), least_order), length // 2)
    long_ar, _ = levinson(acf(centred, longest, mask), orders)
    size = 1 << (length + longest - 1).bit_length()
    kernel = torch.fft.rfft(pad(-long_ar, (1, 0), value=1.0), size)
    shocks = torch.fft.irfft(torch.fft.rfft(centred, size) * kernel, size)[..., :length]
    return shocks, mask & (mask.cumsum(-1) > orders[..., None])


def _fir_filter(series: Tensor, weights: Tensor) -> Tensor:
    """Return y[t] = x[t] + Σ weights[i] x[t-1-i]."""
    total = series + torch.zeros_like(weights.sum(-1, keepdim=True))
    for lag, earlier in enumerate(delayed(series, weights.shape[-1])):
        total = total + weights[..., lag, None] * earlier
    return total


def _all_pole_filter(series: Tensor, weights: Tensor, mask: Tensor | None = None) -> Tensor:
    """Return y[t] = x[t] + Σ weights[i] y[t-1-i], with y = 0 where masked."""
    mask = full_mask(series, mask)
    if not weights.shape[-1]:
        return series * mask
    recent = series.new_zeros(*series.shape[:-1], weights.shape[-1])
    outputs = []
    for value, present in zip(series.unbind(-1), mask.unbind(-1), strict=True):
        outputs.append((value + (weights * recent).sum(-1)) * present)
        recent = torch.cat([outputs[-1][..., None], recent[..., :-1]], dim=-1)
    return torch.stack(outputs, dim=-1)
