"""Limb segmentation as in Mei, Hu, Yang and Liu (2021), §5 and §6.3."""

import math
from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from kineseg.checks import check_positive, check_whole
from kineseg.features.limbs import limb_signals
from kineseg.motion import Motion
from kineseg.nn.linalg import inverse_root, widest_float_dtype
from kineseg.nn.order import AutoARMA
from kineseg.nn.series import adf, difference, r_squared, windowed
from kineseg.segmentation import Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.tiling import tile

# No lagged differences, as in the authors' script.
_ADF_LAGS = 0
_ADF_LEVEL = 0.05
# The constants of Eq. 31.
_Z = 1.96
_ABNORMAL_IN_MODEL = 0.01
_NORMAL = 0.95
_ABNORMAL_OUTSIDE = 0.025
_MODEL_WIDTH = 30.0
_CHUNK_WINDOWS = 1024


class ARMAPaperSegmenter(Segmenter):
    """Cut in every sub-window that a limb's ARMA model fits badly. It cuts far too often.

    Each limb's own cuts, in frames, are in the result's `details["limb_cuts"]`.

    Args:
        rate: The working rate in Hz.
        sub_window: Seconds in which R² is tested.
        sub_windows: How many of them share one fit.
        differences: How often a window that is not stationary is differenced.
        min_r_squared: A sub-window below this holds a cut.
        order: How p and q are chosen: "whiteness", "swarm" or "aic".
        max_order: The highest p and q to try.
        refinements: Gauss-Newton steps after each fit, as in `kineseg.nn.ARMA`.
    """

    name = "arma_paper"
    suits_gpu = False

    def __init__(
        self,
        *,
        rate: float = 20,
        sub_window: float = 1.25,
        sub_windows: int = 4,
        differences: int = 2,
        min_r_squared: float = 0.6,
        order: str = "whiteness",
        max_order: int = 5,
        refinements: int = 0,
    ) -> None:
        super().__init__()
        check_positive(rate=rate, sub_window=sub_window, min_r_squared=min_r_squared)
        check_whole(1, sub_windows=sub_windows)
        check_whole(0, differences=differences, max_order=max_order, refinements=refinements)
        self.rate = rate
        self.differences = differences
        self.min_r_squared = min_r_squared
        self.sub_window = max(2, round(sub_window * rate))
        self.window = sub_windows * self.sub_window
        self.model = AutoARMA(order, max_order, refinements)

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Fit all windows of all limbs and recordings as one batch.

        Returns:
            For each, segments that tile it, each with a letter of its own.
        """
        if not motions:
            return []
        limbs = [limb_signals(motion, self.rate) for motion in motions]
        windows = [self._windows(signals.values) for signals in limbs]
        series = torch.cat(windows)
        # A smooth window's normal equations are nearly singular. In float32 their rounding, which
        # varies with the size of the batch, is enough to choose another order.
        series = series.to(widest_float_dtype(series.device))
        mask = torch.cat([self._windows(s.seen) for s in limbs])
        chunks = zip(series.split(_CHUNK_WINDOWS), mask.split(_CHUNK_WINDOWS), strict=True)
        places = torch.cat([self._cuts_in_sub_windows(*chunk) for chunk in chunks])
        by_take = places.cpu().split([len(take) for take in windows])
        return [
            self._ensemble(motion, signals.names, take.reshape(len(signals.names), -1))
            for motion, signals, take in zip(motions, limbs, by_take, strict=True)
        ]

    def _windows(self, values: Tensor) -> Tensor:
        """§5.2: map (samples, limbs) to (limbs × windows, window), padding the last."""
        return windowed(values.T, self.window).flatten(0, 1)

    def _stationary(self, series: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        """§5.2: difference the windows that fail the ADF test."""
        passes = adf(series, _ADF_LAGS, mask).p_value[:, None] < _ADF_LEVEL
        changes, known = difference(series, self.differences, mask)
        return series.where(passes, changes), mask.where(passes, known)

    def _cuts_in_sub_windows(self, series: Tensor, mask: Tensor) -> Tensor:
        """Return each sub-window's least fit sample, or NaN if R² passes it (Eq. 29)."""
        series, mask = self._stationary(series, mask)
        fit, _ = self.model(series, mask)
        residuals = fit.residuals(series, mask)
        deviation = fit.variance.sqrt()[:, None]
        z_scores = residuals.abs() * inverse_root(fit.variance)[:, None]
        fitness = _fitness(z_scores, deviation)
        series, residuals, mask, z_scores, fitness = (
            values.unflatten(-1, (-1, self.sub_window))
            for values in (series, residuals, mask, z_scores, fitness)
        )
        # Eq. 31 ignores the size of a miss, so that breaks its ties.
        least_fit = mask & (fitness == fitness.amin(-1, keepdim=True))
        places = z_scores.masked_fill(~least_fit, -1).argmax(-1).float()
        return places.where(r_squared(series, residuals, mask) < self.min_r_squared, math.nan)

    def _ensemble(self, motion: Motion, names: tuple[str, ...], places: Tensor) -> Segmentation:
        """Eq. 32: per sub-window, the median over the limbs that cut in it."""
        samples = places + self.sub_window * torch.arange(places.shape[1])
        by_limb = samples.tolist()
        medians = samples.nanquantile(0.5, dim=0)
        limb_cuts = {
            name: [round(cut * motion.fps / self.rate) for cut in cuts if not math.isnan(cut)]
            for name, cuts in zip(names, by_limb, strict=True)
        }
        result = self.result(motion, tile(motion, medians[~medians.isnan()].tolist(), self.rate))
        return replace(result, details={"limb_cuts": limb_cuts})


def _fitness(z_scores: Tensor, deviation: Tensor) -> Tensor:
    """Eq. 31, for absolute standardised residuals: 1 inside the 95% interval, held to [0, 1)."""
    width = 2 * _Z * deviation / _MODEL_WIDTH
    evidence = _ABNORMAL_OUTSIDE + _NORMAL * (1 - _ABNORMAL_OUTSIDE - width)
    outside = ((1 - 0.95) + 0.5 * _ABNORMAL_IN_MODEL) / evidence
    return torch.where(z_scores <= _Z, 1.0, outside.clamp(0, 0.999))
