"""The four-pass unscented Kalman filter of the repetition paper (§3.2)."""

import math

import torch
from torch import Tensor, nn

from kineseg.checks import check_positive
from kineseg.nn.anatomy import LIMBS
from kineseg.nn.limb_model import FLEXION, TWIST, limb_points, limb_state
from kineseg.nn.linalg import widest_float_dtype

__all__ = ["LimbFilter"]

_SIZE = 9
_FIXED = 1e-10
# Through a long gap, uncertainty stops growing here, or sigma points would wrap around.
_MOST_VARIANCE = 0.3
# A straight limb hides its twist, which then returns to rest with this time constant.
_TWIST_SECONDS = 2.0
# In radians. A tracker's leap would otherwise throw the state around the sphere.
_MOST_STEP = 0.5
# A limb that stays this many body scales from its points starts afresh from them.
_LOST, _PATIENCE = 0.3, 0.2
_TWIST_AT_REST = {"arm": math.pi / 4, "leg": 0.0}
_TWIST_REACH = {"arm": 3.0, "leg": 2.0}


class LimbFilter(nn.Module):
    """Joint angles and constant bone lengths from noisy points, for all `LIMBS` at once.

    A leg is an arm whose girdle is fixed sideways, which leaves it 4 degrees of freedom of the 6.
    The sigma points are van der Merwe's with α = 1, β = 2 and κ = 0.

    Args:
        noise: The deviation of a measured coordinate, in body scales.
        agility: The deviation of an angle's random walk over a second, in radians.
        stretch: The same for a bone's length in the first two passes, in body scales.
    """

    rest: Tensor
    walk: Tensor
    limits: Tensor

    def __init__(self, noise: float = 0.015, agility: float = 0.6, stretch: float = 0.003) -> None:
        super().__init__()
        check_positive(noise=noise, agility=agility, stretch=stretch)
        self.noise = noise
        rest, walk = torch.zeros(len(LIMBS), _SIZE), torch.zeros(len(LIMBS), _SIZE)
        limits = torch.tensor([-math.pi, math.pi])[:, None, None].repeat(1, *rest.shape)
        for limb, kind in enumerate(name.partition("_")[2] for name in LIMBS):
            girdle = agility / 2 if kind == "arm" else 0
            walk[limb] = torch.tensor([girdle] * 2 + [agility] * 4 + [stretch] * 3) ** 2
            rest[limb, 0], rest[limb, TWIST] = (kind == "leg") * math.pi / 2, _TWIST_AT_REST[kind]
            limits[:, limb, TWIST] = rest[limb, TWIST] + torch.tensor([-1, 1]) * _TWIST_REACH[kind]
        limits[0, :, FLEXION:] = 0
        for name, value in {"rest": rest, "walk": walk, "limits": limits}.items():
            self.register_buffer(name, value, persistent=False)

    def forward(self, points: Tensor, fps: float | Tensor, frames: Tensor | None = None) -> Tensor:
        """Map (batch, frames, 4, 3, 3) points to (batch, frames, 4, 9) states of `limb_model`.

        NaN is a missing sample; a limb that is never whole is NaN. `fps` may be (batch,), and
        `frames` (batch,) gives the lengths in a padded batch. It works in float64 where it can.
        """
        wide, (batch, count) = widest_float_dtype(points.device), points.shape[:2]
        steps = torch.arange(count, device=points.device)
        inside = (steps < (count if frames is None else frames[:, None])).expand(batch, count)
        measured = points.to(wide).masked_fill(~inside[..., None, None, None], math.nan)
        whole = measured.isfinite().flatten(-2).all(-1)
        seconds = (inside.to(wide) / (fps[:, None] if isinstance(fps, Tensor) else fps))[
            ..., None, None
        ]

        state, spread = self.start(measured, whole)
        walk = self.walk.to(wide)
        there, state, spread = self.sweep(measured, seconds, state, spread, walk, range(count))
        back, state, spread = self.sweep(measured, seconds, state, spread, walk, range(count)[::-1])
        lengths = ((there + back)[..., 6:] * whole[..., None]).sum(1) / (
            2 * whole.sum(1).clamp(min=1)
        )[..., None]

        is_angle = torch.arange(_SIZE, device=points.device) < 6
        state, walk = torch.cat([state[..., :6], lengths], dim=-1), walk * is_angle
        spread = spread * is_angle * is_angle[:, None] + (_FIXED * (~is_angle).to(wide)).diag()
        there, state, spread = self.sweep(measured, seconds, state, spread, walk, range(count))
        back, state, spread = self.sweep(measured, seconds, state, spread, walk, range(count)[::-1])
        # Each pass lags in its own direction, so their mean does not.
        angles = (there + back)[..., :6] / 2
        states = torch.cat([angles, lengths[:, None].expand(-1, count, -1, -1)], dim=-1)
        return states.masked_fill(~whole.any(1)[:, None, :, None], math.nan).to(points.dtype)

    def start(self, measured: Tensor, whole: Tensor) -> tuple[Tensor, Tensor]:
        """Return the state of each limb's first whole frame, and a wide covariance."""
        first = whole.int().argmax(1)[:, None, :, None, None]
        points, rest = measured.take_along_dim(first, 1)[:, 0].nan_to_num(), self.rest.to(measured)
        state = limb_state(points, rest[:, TWIST]).where(self.walk > 0, rest)
        variances = rest.new_tensor([0.05] * 6 + [4 * self.noise**2] * 3).where(
            self.walk > 0, _FIXED
        )
        return state, variances.diag_embed().expand(*state.shape, _SIZE)

    def sweep(
        self,
        measured: Tensor,
        seconds: Tensor,
        state: Tensor,
        spread: Tensor,
        walk: Tensor,
        order: range,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Run one pass (Eq. 6 to 8). Return all states, and the last with its covariance."""
        identity = torch.eye(_SIZE, dtype=state.dtype, device=state.device)
        decays = (-seconds * identity[TWIST] / _TWIST_SECONDS).exp()
        kept = (decays[..., None] * decays[..., None, :]).unbind(1)
        pulls, growths = ((1 - decays).unbind(1)), (seconds * walk).unbind(1)
        known = measured.isfinite().all(-1, keepdim=True).expand_as(measured).flatten(-2)
        targets, seen = measured.nan_to_num().flatten(-2).unbind(1), known.to(state.dtype).unbind(1)
        spokes = _SIZE**0.5 * torch.cat([0 * identity[:1], identity, -identity])
        for_mean = spokes.square().sum(1) / (2 * _SIZE**2)
        for_spread = (for_mean + 2 * (for_mean == 0))[:, None]
        noise, rest, (low, high) = (
            self.noise**2 * identity,
            self.rest.to(state),
            self.limits.to(state),
        )

        fresh = limb_state(measured, rest[:, TWIST]).where(walk > 0, state[:, None]).unbind(1)
        states, miss = [], torch.zeros_like(state[..., :1])
        for frame in order:
            # The transition is linear, so its unscented transform is this closed form.
            state = state.lerp(rest, pulls[frame])
            growth = growths[frame] * (spread.diagonal(0, -2, -1) < _MOST_VARIANCE)
            spread = spread * kept[frame] + growth.diag_embed()

            offsets = spokes @ torch.linalg.cholesky_ex(spread).L.mT
            predicted = limb_points(state[..., None, :] + offsets)
            mean = for_mean @ predicted
            errors = (predicted - mean[..., None, :]) * seen[frame][..., None, :]
            weighted = (errors * for_spread).mT
            cross = weighted @ offsets
            gain = torch.linalg.solve_ex(weighted @ errors + noise, cross).result
            surprise = ((targets[frame] - mean) * seen[frame])[..., None]
            state = (state + (gain * surprise).sum(-2).clamp(-_MOST_STEP, _MOST_STEP)).clamp(
                low, high
            )
            miss = miss.lerp(surprise.abs().amax(-2), _PATIENCE)
            state = state.where((miss < _LOST) | fresh[frame].isnan(), fresh[frame])
            spread = spread - cross.mT @ gain
            states.append(state)
        return torch.stack(states[:: order.step], dim=1), state, spread
