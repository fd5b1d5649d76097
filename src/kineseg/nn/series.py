"""Statistics of (..., time) series. A `mask` of the same shape is False for padding or gaps."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from kineseg.nn.linalg import inverse_root, regress, ridge_solve, safe_divide

# MacKinnon's (1994) fit of the p-value to the Dickey-Fuller statistic, with a constant: a
# polynomial inside the normal distribution function, one on each side of the switch.
_ADF_LOWEST = -18.83
_ADF_SWITCH = -1.61
_ADF_HIGHEST = 2.74
_ADF_BELOW = (2.1659, 1.4412, 0.038269)
_ADF_ABOVE = (1.7339, 0.93202, -0.12745, -0.010368)


class Significance(NamedTuple):
    """The outcome of a hypothesis test on each of (..., time) series.

    Attributes:
        statistic: (...) test statistics.
        p_value: (...) probabilities of so extreme a statistic under the null hypothesis.
    """

    statistic: Tensor
    p_value: Tensor


def full_mask(series: Tensor, mask: Tensor | None) -> Tensor:
    """Return the mask at the series' shape; None is True throughout."""
    return torch.ones_like(series, dtype=torch.bool) if mask is None else mask.expand_as(series)


def centre(series: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
    """Return the series minus its mean, with 0 where masked, and the mean."""
    # Subtracting one of its own samples first makes a constant series exactly 0.
    anchor = series.gather(-1, mask.byte().argmax(-1, keepdim=True)).nan_to_num()
    shifted = torch.where(mask, series - anchor, 0)
    mean = shifted.sum(-1, keepdim=True) / mask.sum(-1, keepdim=True).clamp(min=1)
    return (shifted - mean) * mask, (anchor + mean)[..., 0]


def delayed(series: Tensor, lags: int) -> list[Tensor]:
    """Return the series delayed by 1 to `lags` steps, with zeros before its start."""
    padded = pad(series, (lags, 0))
    length = series.shape[-1]
    return [padded[..., lags - lag : lags - lag + length] for lag in range(1, lags + 1)]


def with_history(mask: Tensor, lags: int) -> Tensor:
    """Flag the samples that are present along with the `lags` before them."""
    for earlier in delayed(mask, lags):
        mask = mask & earlier
    return mask


def acf(series: Tensor, lags: int, mask: Tensor | None = None) -> Tensor:
    """Estimate the autocorrelation function (Eq. 13), with the biased denominator.

    Args:
        series: (..., time).
        lags: The greatest lag, in samples.
        mask: Broadcasts to the series; False for padding or gaps.

    Returns:
        (..., lags + 1) values from lag 0; all 0 for a constant series.
    """
    centred, _ = centre(series, full_mask(series, mask))
    size = 1 << (series.shape[-1] + lags - 1).bit_length()
    spectrum = torch.fft.rfft(centred, size)
    covariance = torch.fft.irfft(spectrum * spectrum.conj(), size)[..., : lags + 1]
    return safe_divide(covariance, covariance[..., :1])


def levinson(correlations: Tensor, orders: Tensor | None = None) -> tuple[Tensor, Tensor]:
    """Solve the Yule-Walker equations by the Levinson-Durbin recursion.

    Args:
        correlations: (..., lags + 1) autocorrelations from lag 0.
        orders: (...), to stop each series' recursion early; its later coefficients are 0.

    Returns:
        The AR coefficients and the partial autocorrelations, each (..., lags) from lag 1.
    """
    # With lags on the first axis, each step works on whole contiguous rows.
    by_lag = correlations.movedim(-1, 0).contiguous()
    coefficients = by_lag[:0]
    error = by_lag[0]
    partials = [by_lag[:0]]
    for lag in range(1, len(by_lag)):
        reverse = coefficients.flip(0)
        partial = safe_divide(by_lag[lag] - (reverse * by_lag[1:lag]).sum(0), error)
        if orders is not None:
            partial = partial * (orders >= lag)
        coefficients = torch.cat([coefficients - partial * reverse, partial[None]])
        error = error * (1 - partial.square())
        partials.append(partial[None])
    return coefficients.movedim(0, -1), torch.cat(partials).movedim(0, -1)


def pacf(series: Tensor, lags: int, mask: Tensor | None = None) -> Tensor:
    """Estimate the partial autocorrelation function (Eq. 15), by Yule-Walker.

    As for `acf`, (..., time) series give (..., lags + 1) values from lag 0, all 0 if constant.
    """
    correlations = acf(series, lags, mask)
    return torch.cat([correlations[..., :1], levinson(correlations)[1]], dim=-1)


def ljung_box(
    series: Tensor, lags: int, mask: Tensor | None = None, fitted: int | Tensor = 0
) -> Significance:
    """Test for white noise by the Ljung-Box Q statistic.

    Args:
        series: (..., time).
        lags: How many autocorrelations to pool.
        mask: Broadcasts to the series; False for padding or gaps.
        fitted: For a model's residuals, its p + q, taken off the degrees of freedom; may be (...).

    Returns:
        (...) statistics and p-values. A small p-value says that the series is not white.
    """
    count = full_mask(series, mask).sum(-1, keepdim=True)
    pairs = (count - torch.arange(1, lags + 1, device=series.device)).clamp(min=1)
    statistic = (acf(series, lags, mask)[..., 1:].square() * count * (count + 2) / pairs).sum(-1)
    freedom = (torch.full_like(statistic, lags) - fitted).clamp(min=1)
    return Significance(statistic, torch.special.gammaincc(freedom / 2, statistic.detach() / 2))


def adf(series: Tensor, lags: int, mask: Tensor | None = None) -> Significance:
    """Test for a unit root by the augmented Dickey-Fuller regression, with a constant.

    Args:
        series: (..., time).
        lags: The number of lagged differences among the regressors.
        mask: Broadcasts to the series; False for padding or gaps.

    Returns:
        (...) t statistics and MacKinnon's p-values. A small p-value says that the series is
        stationary. A constant series has the statistic 0.
    """
    mask = full_mask(series, mask)
    centred, _ = centre(series, mask)
    (level,) = delayed(centred, 1)
    change = centred - level
    rows = with_history(mask, lags + 1)
    columns = [level, *delayed(change, lags), torch.ones_like(level)]
    coefficients, error, gram = regress(columns, change, rows)
    variance = error / (rows.sum(-1) - len(columns)).clamp(min=1)
    first = pad(torch.ones_like(coefficients[..., :1]), (0, len(columns) - 1))
    slope_variance = variance * ridge_solve(gram, first)[..., 0]
    statistic = coefficients[..., 0] * inverse_root(slope_variance)
    bounded = statistic.clamp(_ADF_LOWEST, _ADF_HIGHEST)
    below, above = (
        torch.stack([weight * bounded**power for power, weight in enumerate(weights)]).sum(0)
        for weights in (_ADF_BELOW, _ADF_ABOVE)
    )
    return Significance(statistic, torch.special.ndtr(below.where(bounded <= _ADF_SWITCH, above)))


def difference(series: Tensor, order: int, mask: Tensor) -> tuple[Tensor, Tensor]:
    """Return the `order`-th difference (Eq. 26), aligned with the input, and its mask."""
    for _ in range(order):
        series = series - delayed(series, 1)[0]
    return series, with_history(mask, order)


def r_squared(series: Tensor, residuals: Tensor, mask: Tensor) -> Tensor:
    """Return the share of variance explained (Eq. 28 and 29); 1 for a constant series."""
    total = centre(series, mask)[0].square().sum(-1)
    return 1 - safe_divide(torch.where(mask, residuals, 0).square().sum(-1), total)


def windowed(series: Tensor, size: int) -> Tensor:
    """Map (..., time) to (..., windows, size), padding the last window with zeros."""
    padded = pad(series, (0, -series.shape[-1] % size))
    return padded.unflatten(-1, (padded.shape[-1] // size, size))
