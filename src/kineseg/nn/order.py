"""Choose each series' ARMA order (ARMA paper, §4.5 and §4.6)."""

from itertools import product

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from kineseg.errors import KinesegError
from kineseg.nn.arma import ARMA, ARMAFit
from kineseg.nn.series import full_mask, ljung_box, with_history

METHODS = ("whiteness", "swarm", "aic")
_WHITENESS_LAGS = 20
_WHITENESS_LEVEL = 0.05
_HELD_OUT = 0.25
_PARTICLES = 20
_ITERATIONS = 20
# Both acceleration coefficients of Eq. 23.
_ACCELERATION = 2.0


class AutoARMA(nn.Module):
    """Fit each (..., time) series at its own orders, from 0 to `max_order`.

    Args:
        method: "whiteness" takes the fewest terms that leave white residuals, or else the whitest.
            "swarm" searches by particle swarm for the least error on a held-out last quarter.
            "aic" takes the least Akaike information criterion.
        max_order: The greatest p, and the greatest q.
        refinements: As for `ARMA`.
    """

    def __init__(self, method: str = "aic", max_order: int = 5, refinements: int = 0) -> None:
        super().__init__()
        if method not in METHODS:
            raise KinesegError(
                f"order selection must be one of {', '.join(METHODS)}, got {method!r}"
            )
        self.method = method
        self.max_order = max_order
        orders = product(range(max_order + 1), repeat=2)
        self.candidates = nn.ModuleList(ARMA(p, q, refinements) for p, q in orders)

    def forward(self, series: Tensor, mask: Tensor | None = None) -> tuple[ARMAFit, Tensor]:
        """Fit every pair of orders to each series, and keep the best.

        Args:
            series: (..., time).
            mask: Broadcasts to the series; False for padding or gaps.

        Returns:
            The fits, with coefficients zero-padded to (..., max_order), and (..., 2) orders p, q.
        """
        mask = full_mask(series, mask)
        fits = self._fit_all(series, mask)
        with torch.no_grad():
            best = self._choose(fits, series, mask)

        def chosen(values: Tensor) -> Tensor:
            index = best.reshape(1, *best.shape, *[1] * (values.dim() - best.dim() - 1))
            return values.gather(0, index.expand_as(values[:1]))[0]

        side = self.max_order + 1
        return ARMAFit(*map(chosen, fits)), torch.stack([best // side, best % side], dim=-1)

    def _fit_all(self, series: Tensor, mask: Tensor) -> ARMAFit:
        """Return one fit with a leading axis of candidates."""
        means, ars, mas, variances = zip(
            *(fit(series, mask) for fit in self.candidates), strict=True
        )
        ar, ma = (
            torch.stack([pad(part, (0, self.max_order - part.shape[-1])) for part in parts])
            for parts in (ars, mas)
        )
        return ARMAFit(torch.stack(means), ar, ma, torch.stack(variances))

    def _choose(self, fits: ARMAFit, series: Tensor, mask: Tensor) -> Tensor:
        if self.method == "swarm":
            # Eq. 25 in-sample always prefers the highest order.
            head = mask & (mask.cumsum(-1) <= (1 - _HELD_OUT) * mask.sum(-1, keepdim=True))
            residuals = self._fit_all(series, head).residuals(series, mask)
            return swarm_minimum((residuals * (mask & ~head)).square().sum(-1), self.max_order + 1)
        side = self.max_order + 1
        index = torch.arange(side**2, device=series.device).reshape(-1, *[1] * (series.dim() - 1))
        terms = index // side + index % side
        # All candidates are judged on the same samples.
        residuals = fits.residuals(series, mask)
        rows = with_history(mask, self.max_order)
        if self.method == "aic":
            error = (residuals * rows).square().sum(-1).clamp(min=torch.finfo(series.dtype).tiny)
            return (rows.sum(-1) * error.log() + 2 * terms).argmin(0)
        statistic, p_value = ljung_box(residuals, _WHITENESS_LAGS, rows, terms)
        # Any white candidate ranks before all others, and the p-value only breaks ties.
        rank = torch.where(p_value > _WHITENESS_LEVEL, terms - p_value, 2 * side + statistic)
        return rank.argmin(0)


def swarm_minimum(fitness: Tensor, side: int) -> Tensor:
    """Search (side², ...) tables over (p, q) by Eq. 23 and 24; return the flat index found.

    Every table gets the same seeded draws, so a result does not depend on its batch.
    """
    generator = torch.Generator().manual_seed(0)
    draws = torch.rand(_ITERATIONS + 1, 2, _PARTICLES, 2, generator=generator).to(fitness)
    tables = fitness.movedim(0, -1)

    def index(position: Tensor) -> Tensor:
        return position[..., 0].round().long() * side + position[..., 1].round().long()

    position = (draws[0, 0] * (side - 1)).expand(*tables.shape[:-1], -1, -1)
    velocity = torch.zeros_like(position)
    personal_best = position
    personal_fitness = tables.gather(-1, index(position))
    for cognitive, social in _ACCELERATION * draws[1:]:
        leader = personal_fitness.argmin(-1)[..., None, None].expand_as(position)
        global_best = personal_best.gather(-2, leader)
        velocity = velocity + cognitive * (personal_best - position)
        # Eq. 23 has no damping, so speed is limited to one order per step.
        velocity = (velocity + social * (global_best - position)).clamp(-1, 1)
        position = (position + velocity).clamp(0, side - 1)
        found = tables.gather(-1, index(position))
        personal_best = torch.where((found < personal_fitness)[..., None], position, personal_best)
        personal_fitness = personal_fitness.minimum(found)
    return index(personal_best).gather(-1, personal_fitness.argmin(-1, keepdim=True))[..., 0]
