"""The four-pass unscented Kalman filter of the repetition paper (§3.2).

The state is that of `limb_model`, and follows a random walk (Eq. 6 and 8). The measurement is the
limb's three points (Eq. 7). A forward and a backward pass estimate the bones' lengths, and two more
estimate the angles with the lengths fixed.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from kineseg.checks import check_positive
from kineseg.nn.anatomy import LIMBS
from kineseg.nn.limb_model import ANGLES, FLEXION, TWIST, limb_points, limb_state
from kineseg.nn.linalg import widest_float_dtype

__all__ = ["LimbFilter"]

_ANGLE_COUNT = len(ANGLES)
_BONE_COUNT = 3
_STATE_SIZE = _ANGLE_COUNT + _BONE_COUNT
# Van der Merwe's β, at its best value for a Gaussian.
_BETA = 2

# Variances, in squared radians or body scales.
_INITIAL_ANGLE_VARIANCE = 0.05
# Not 0, or the covariance would have no Cholesky factor.
_FIXED_VARIANCE = 1e-10
# Through a long gap, uncertainty stops growing here, or sigma points would wrap around.
_MAX_VARIANCE = 0.3

# In radians. A tracking outlier would otherwise throw the state around the sphere.
_MAX_CORRECTION = 0.5
# The filter has diverged, and restarts from the points, when the moving average of its largest
# innovation reaches this many body scales. Each frame has the given weight in that average.
_DIVERGENCE_THRESHOLD = 0.3
_DIVERGENCE_WEIGHT = 0.2

# A straight limb's twist is unobservable, so it decays to rest with this time constant.
_TWIST_DECAY_S = 2.0
# In radians: the twist at rest, and how far it may go to either side.
_TWIST_AT_REST = {"arm": math.pi / 4, "leg": 0.0}
_TWIST_RANGE = {"arm": 3.0, "leg": 2.0}


class LimbFilter(nn.Module):
    """Joint angles and constant bone lengths from noisy points, for all `LIMBS` at once.

    A leg is an arm whose girdle is fixed sideways, which leaves it 4 degrees of freedom of the 6.
    The sigma points are van der Merwe's with α = 1, β = 2 and κ = 0. `kineseg.body.filter_bodies`
    applies the filter to recordings.

    Args:
        noise: Measurement noise: the standard deviation of a coordinate, in body scales.
        agility: Process noise: that of an angle's random walk over a second, in radians.
        stretch: The same for a bone's length in the first two passes, in body scales.

    Attributes:
        rest: (4, 9) states at rest.
        walk: (4, 9) diagonal of the process noise covariance per second; 0 fixes a parameter.
        limits: (2, 4, 9) lower and upper bounds of the state.
    """

    rest: Tensor
    walk: Tensor
    limits: Tensor

    def __init__(self, noise: float = 0.015, agility: float = 0.6, stretch: float = 0.003) -> None:
        super().__init__()
        check_positive(noise=noise, agility=agility, stretch=stretch)
        self.noise = noise
        rest = torch.zeros(len(LIMBS), _STATE_SIZE)
        process_noise = torch.zeros_like(rest)
        lower = torch.full_like(rest, -math.pi)
        upper = torch.full_like(rest, math.pi)
        for limb, name in enumerate(LIMBS):
            kind = name.partition("_")[2]
            girdle = agility / 2 if kind == "arm" else 0
            process_noise[limb] = torch.tensor([girdle] * 2 + [agility] * 4 + [stretch] * 3) ** 2
            rest[limb, 0] = math.pi / 2 if kind == "leg" else 0
            rest[limb, TWIST] = _TWIST_AT_REST[kind]
            lower[limb, TWIST] = rest[limb, TWIST] - _TWIST_RANGE[kind]
            upper[limb, TWIST] = rest[limb, TWIST] + _TWIST_RANGE[kind]
        # Neither the flexion nor a length can be negative.
        lower[:, FLEXION:] = 0
        self.register_buffer("rest", rest, persistent=False)
        self.register_buffer("walk", process_noise, persistent=False)
        self.register_buffer("limits", torch.stack([lower, upper]), persistent=False)

    def forward(self, points: Tensor, fps: float | Tensor, frames: Tensor | None = None) -> Tensor:
        """Run the four passes, in float64 where the device has it.

        Args:
            points: (..., frames, 4 limbs, 3 joints, 3) in body scales, from each limb's root
                and along its axes (see `limb_model`). NaN is a missing sample.
            fps: The frame rate in Hz, or (...) rates.
            frames: (...) lengths, if the batch is padded.

        Returns:
            (..., frames, 4, 9) states in the points' dtype: six angles in radians, then three
            constant lengths in body scales. A limb that is never seen whole is NaN.
        """
        leading = points.shape[:-4]
        if isinstance(fps, Tensor):
            fps = fps.expand(leading).flatten()
        if frames is not None:
            frames = frames.expand(leading).flatten()
        states = self._filter(points.reshape(-1, *points.shape[-4:]), fps, frames)
        return states.reshape(*leading, *states.shape[1:])

    def _filter(self, points: Tensor, fps: float | Tensor, frames: Tensor | None) -> Tensor:
        """Run `forward` with exactly one batch dimension."""
        dtype = widest_float_dtype(points.device)
        batch, count = points.shape[:2]
        steps = torch.arange(count, device=points.device)
        unpadded = (steps < (count if frames is None else frames[:, None])).expand(batch, count)
        measured = points.to(dtype).masked_fill(~unpadded[..., None, None, None], math.nan)
        whole = measured.isfinite().flatten(-2).all(-1)
        rates = fps[:, None] if isinstance(fps, Tensor) else fps
        # No time passes in the padding, so it leaves the estimate as it is.
        time_steps = (unpadded.to(dtype) / rates)[..., None, None]

        # Passes 1 and 2: each length is its mean over the frames that show the whole limb.
        state, covariance = self.start(measured, whole)
        process_noise = self.walk.to(dtype)
        smoothed, state, covariance = self._forward_backward(
            measured, time_steps, state, covariance, process_noise
        )
        summed_lengths = (smoothed[..., _ANGLE_COUNT:] * whole[..., None]).sum(1)
        lengths = summed_lengths / whole.sum(1).clamp(min=1)[..., None]

        # Passes 3 and 4: the lengths have neither uncertainty nor process noise.
        is_angle = torch.arange(_STATE_SIZE, device=points.device) < _ANGLE_COUNT
        state = torch.cat([state[..., :_ANGLE_COUNT], lengths], dim=-1)
        fixed_lengths = (_FIXED_VARIANCE * (~is_angle).to(dtype)).diag()
        covariance = covariance * is_angle * is_angle[:, None] + fixed_lengths
        smoothed, _, _ = self._forward_backward(
            measured, time_steps, state, covariance, process_noise * is_angle
        )

        angles = smoothed[..., :_ANGLE_COUNT]
        states = torch.cat([angles, lengths[:, None].expand(-1, count, -1, -1)], dim=-1)
        never_whole = ~whole.any(1)[:, None, :, None]
        return states.masked_fill(never_whole, math.nan).to(points.dtype)

    def start(self, measured: Tensor, whole: Tensor) -> tuple[Tensor, Tensor]:
        """Initialise each limb by inverse kinematics of its first whole frame.

        Args:
            measured: (batch, frames, 4, 3, 3) points, as for `forward`.
            whole: (batch, frames, 4), True where all three of a limb's points are known.

        Returns:
            The (batch, 4, 9) state, and a wide, diagonal (batch, 4, 9, 9) covariance.
        """
        first_whole = whole.int().argmax(1)[:, None, :, None, None]
        points = measured.take_along_dim(first_whole, 1)[:, 0].nan_to_num()
        rest = self.rest.to(measured)
        free = self.walk > 0
        state = limb_state(points, rest[:, TWIST]).where(free, rest)
        variances = [_INITIAL_ANGLE_VARIANCE] * _ANGLE_COUNT + [4 * self.noise**2] * _BONE_COUNT
        covariance = rest.new_tensor(variances).where(free, _FIXED_VARIANCE).diag_embed()
        return state, covariance.expand(*state.shape, _STATE_SIZE)

    def sweep(
        self,
        measured: Tensor,
        seconds: Tensor,
        state: Tensor,
        spread: Tensor,
        walk: Tensor,
        order: range,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Run one pass: predict and update at every frame (Eq. 6 to 8).

        Args:
            measured: (batch, frames, 4, 3, 3) points, as for `forward`.
            seconds: (batch, frames, 1, 1) time steps; 0 in padding.
            state: (batch, 4, 9) initial state.
            spread: (batch, 4, 9, 9) initial covariance.
            walk: (4, 9) diagonal of the process noise covariance per second.
            order: All frames, forwards or backwards.

        Returns:
            The (batch, frames, 4, 9) states in order of time, then the state and the covariance
            with which the pass ends.
        """
        identity = torch.eye(_STATE_SIZE, dtype=state.dtype, device=state.device)
        sigma_points = _merwe_sigma_points(identity)
        measurement_noise = self.noise**2 * identity
        rest = self.rest.to(state)
        lower, upper = self.limits.to(state)

        # Whatever does not depend on the state is computed for all frames at once.
        decays = (-seconds * identity[TWIST] / _TWIST_DECAY_S).exp()
        transitions = _transitions(decays, process_noise=seconds * walk)
        measurements = measured.nan_to_num().flatten(-2).unbind(1)
        known = measured.isfinite().all(-1, keepdim=True).expand_as(measured)
        observed = known.flatten(-2).to(state.dtype).unbind(1)
        restarts = limb_state(measured, rest[:, TWIST]).where(walk > 0, state[:, None]).unbind(1)

        covariance = spread
        divergence = torch.zeros_like(state[..., :1])
        states = []
        for frame in order:
            state, covariance = _predict(state, covariance, transitions[frame], rest)
            state, covariance, innovation = _update(
                state,
                covariance,
                measurements[frame],
                observed[frame],
                measurement_noise,
                sigma_points,
            )
            state = state.clamp(lower, upper)
            divergence = divergence.lerp(innovation.abs().amax(-2), _DIVERGENCE_WEIGHT)
            carry_on = (divergence < _DIVERGENCE_THRESHOLD) | restarts[frame].isnan()
            state = state.where(carry_on, restarts[frame])
            states.append(state)
        return torch.stack(states[:: order.step], dim=1), state, covariance

    def _forward_backward(
        self,
        measured: Tensor,
        time_steps: Tensor,
        state: Tensor,
        covariance: Tensor,
        process_noise: Tensor,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Run a pass each way. Return their mean states, and the last state and covariance."""
        frames = range(measured.shape[1])
        forwards, state, covariance = self.sweep(
            measured, time_steps, state, covariance, process_noise, frames
        )
        backwards, state, covariance = self.sweep(
            measured, time_steps, state, covariance, process_noise, frames[::-1]
        )
        # Each pass lags in its own direction, so their mean does not.
        return (forwards + backwards) / 2, state, covariance


class _SigmaPoints(NamedTuple):
    """The 2n + 1 sigma points of a standard normal distribution, and their weights."""

    points: Tensor  # (2n + 1, n)
    mean_weights: Tensor  # (2n + 1,)
    covariance_weights: Tensor  # (2n + 1, 1)


def _merwe_sigma_points(identity: Tensor) -> _SigmaPoints:
    """With α = 1 and κ = 0, the central point has no weight in the mean and β in the covariance."""
    size = len(identity)
    points = size**0.5 * torch.cat([0 * identity[:1], identity, -identity])
    # 1 / 2n for each point but the central one.
    mean_weights = points.square().sum(1) / (2 * size**2)
    covariance_weights = mean_weights + _BETA * (mean_weights == 0)
    return _SigmaPoints(points, mean_weights, covariance_weights[:, None])


class _Transition(NamedTuple):
    """One frame's step, x ← rest + F (x - rest) + noise, where F is diagonal."""

    pull: Tensor  # The diagonal of I - F.
    covariance_decay: Tensor  # Elementwise, P times this is F P Fᵀ.
    process_noise: Tensor  # The diagonal of Q.


def _transitions(decays: Tensor, process_noise: Tensor) -> list[_Transition]:
    """Split (batch, frames, limbs, n) diagonals of F and Q by frame."""
    parts = (1 - decays, decays[..., None] * decays[..., None, :], process_noise)
    return [_Transition(*frame) for frame in zip(*(part.unbind(1) for part in parts), strict=True)]


def _predict(
    state: Tensor, covariance: Tensor, transition: _Transition, rest: Tensor
) -> tuple[Tensor, Tensor]:
    """Eq. 6 and 8. The transition is linear, so its unscented transform is this closed form."""
    may_grow = covariance.diagonal(0, -2, -1) < _MAX_VARIANCE
    process_noise = (transition.process_noise * may_grow).diag_embed()
    prior_covariance = covariance * transition.covariance_decay + process_noise
    return state.lerp(rest, transition.pull), prior_covariance


def _update(
    state: Tensor,
    covariance: Tensor,
    measurement: Tensor,
    observed: Tensor,
    measurement_noise: Tensor,
    sigma_points: _SigmaPoints,
) -> tuple[Tensor, Tensor, Tensor]:
    """Eq. 7. Return the posterior state and covariance, and the (..., 9, 1) innovation.

    `observed` is 1 for each of the (..., 9) coordinates that was measured, and 0 for the others.
    """
    # The unscented transform of the prior through the limb's forward kinematics.
    state_offsets = sigma_points.points @ torch.linalg.cholesky_ex(covariance).L.mT
    transformed = limb_points(state[..., None, :] + state_offsets)
    expected = sigma_points.mean_weights @ transformed
    residuals = (transformed - expected[..., None, :]) * observed[..., None, :]
    weighted_residuals = (residuals * sigma_points.covariance_weights).mT
    innovation_covariance = weighted_residuals @ residuals + measurement_noise

    # Both are transposed, (measurement, state), which is how the solver takes and gives them.
    cross_covariance = weighted_residuals @ state_offsets
    kalman_gain = torch.linalg.solve_ex(innovation_covariance, cross_covariance).result

    innovation = ((measurement - expected) * observed)[..., None]
    correction = (kalman_gain * innovation).sum(-2).clamp(-_MAX_CORRECTION, _MAX_CORRECTION)
    return state + correction, covariance - cross_covariance.mT @ kalman_gain, innovation
