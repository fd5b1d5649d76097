"""How much of a recording repeats, which tells a routine from a series of one-off movements."""

import math

from torch.nn.functional import max_pool1d

from kineseg.features.description import Describer
from kineseg.nn.changepoint.bands import distance_band, repeating
from kineseg.segmenters.actions.tuning import Tuning

_RATE = 12.0
# The longest period, in samples.
_LAGS = 96
# In a pause, the pose stays within this share of its variance over the recording.
_PAUSE_SHARE = 0.02


def cycle_shares(describer: Describer, tuning: Tuning) -> list[float]:
    """Return the share of each recording's tracked time that lies within a run of cycles."""
    description = describer.at(_RATE)
    padding = description.padding
    pose = description.standardised(tuning.energy_floor, tuning.sway)[0]
    squares = distance_band(pose, _LAGS)
    is_counted = (description.is_tracked & padding.is_real).T
    in_cycles = repeating(squares, padding.ends[:, None], tuning.cycle_match) & is_counted
    if tuning.pause_s is not None:
        lags = math.ceil(tuning.pause_s * _RATE)
        is_held = (squares[..., : lags + 1].amax(2) < _PAUSE_SHARE) & is_counted
        is_held[:, :lags] = False
        in_cycles &= max_pool1d(is_held.float(), _LAGS + 1, stride=1, padding=_LAGS // 2) == 0
    shares: list[float] = (in_cycles.sum(1) / is_counted.sum(1).clamp(min=1)).tolist()
    return shares
