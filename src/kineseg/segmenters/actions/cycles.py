"""How much of a recording repeats, which tells a routine from a series of one-off movements."""

import math
from typing import NamedTuple

from torch.nn.functional import max_pool1d

from kineseg.features.description import Describer
from kineseg.nn.changepoint.bands import distance_band, repeating
from kineseg.segmenters.actions.tuning import Tuning

_RATE = 12.0
# The longest period, in samples.
_LAGS = 96
# Cycles whose mean squared distance is below this share of the variance are sway.
_LEAST_CYCLE = 0.05
# In a pause, the pose stays within this share of its variance over the recording.
_PAUSE_SHARE = 0.02
# In vibration, samples at this lag are this share of the distance between unrelated ones apart.
_NEAR_LAG = 2
_VIBRATION = 0.85


class Cycles(NamedTuple):
    """How one recording repeats.

    Attributes:
        share: Of its tracked time, the part that lies within a run of cycles.
        is_vibration: Whether its pose changes too fast to follow, as noise and raw EMG do.
    """

    share: float
    is_vibration: bool


def find_cycles(describer: Describer, tuning: Tuning) -> list[Cycles]:
    """Test each recording of a batch for cycles, by YIN's difference function."""
    description = describer.at(_RATE)
    padding = description.padding
    pose = description.standardised(tuning.energy_floor, tuning.sway)[0]
    squares = distance_band(pose, _LAGS)
    is_counted = (description.is_tracked & padding.is_real).T
    in_cycles = repeating(squares, padding.ends[:, None], tuning.cycle_match, _LEAST_CYCLE)
    in_cycles &= is_counted
    if tuning.pause_s is not None:
        lags = math.ceil(tuning.pause_s * _RATE)
        is_held = (squares[..., : lags + 1].amax(2) < _PAUSE_SHARE) & is_counted
        is_held[:, :lags] = False
        in_cycles &= max_pool1d(is_held.float(), _LAGS + 1, stride=1, padding=_LAGS // 2) == 0
    shares = in_cycles.sum(1) / is_counted.sum(1).clamp(min=1)

    near = (squares[..., _NEAR_LAG] * is_counted).sum(1)
    # Independent samples are twice the variance apart.
    unrelated = 2 * (pose.square().sum(2) * is_counted).sum(1)
    return list(map(Cycles, shares.tolist(), (near > _VIBRATION * unrelated).tolist()))
