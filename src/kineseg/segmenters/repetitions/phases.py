"""The time that a repetition spends going out, holding and coming back."""

import math

import numpy as np

# A movement has left, or arrived, within this share of its way.
_NEAR = 0.05
# It has come back if it undoes this share of its way out.
_LEAST_RETURN = 0.5
# To get this far out, come this far back and get as far out again is to make two movements.
_FAR, _BACK = 0.6, 0.4


def phase_frames(poses: np.ndarray, least_excursion: float) -> tuple[float, float, float]:
    """Time a movement along the line from its first pose to the one farthest from that.

    Out runs from 5% to 95% of the way there, back from 95% to 5% of the way home, and the hold
    lies between them.

    Args:
        poses: (frames, curves) finite values of one repetition, in one unit.
        least_excursion: A movement no larger than this, in that unit, is not timed.

    Returns:
        The lengths of out, hold and back in frames, which need not be whole. The last two are NaN
        if the movement does not come back, and all three if it goes out more than once.
    """
    offsets = poses - poses[0]
    distances = np.sqrt(np.square(offsets).sum(1))
    turn = int(distances.argmax())
    excursion = distances[turn]
    if excursion <= least_excursion:
        return math.nan, math.nan, math.nan
    far = np.flatnonzero(distances > _FAR * excursion)
    if distances[far[0] : far[-1] + 1].min() < _BACK * excursion:
        return math.nan, math.nan, math.nan

    progress = offsets @ offsets[turn] / excursion**2
    leaves, arrives = _rise(progress[: turn + 1])
    if 1 - progress[turn:].min() < _LEAST_RETURN:
        return arrives - leaves, math.nan, math.nan
    # Played backwards, the way home is a rise too. Its frames count from the last.
    is_home, sets_off = _rise(progress[turn:][::-1])
    hold = len(poses) - 1 - sets_off - arrives
    return arrives - leaves, hold, sets_off - is_home


def _rise(progress: np.ndarray) -> tuple[float, float]:
    """Return when (frames,) values that end at their greatest leave their least, and arrive."""
    lowest = int(progress.argmin())
    shares = (progress[lowest:] - progress[lowest]) / (progress[-1] - progress[lowest])
    before_arriving = int(np.argmax(shares >= 1 - _NEAR)) - 1
    before_leaving = int(np.flatnonzero(shares[: before_arriving + 1] <= _NEAR)[-1])
    leaves = _crossing(shares, before_leaving, _NEAR)
    arrives = _crossing(shares, before_arriving, 1 - _NEAR)
    return lowest + leaves, lowest + arrives


def _crossing(values: np.ndarray, frame: int, level: float) -> float:
    """Return when `values` pass a level, between `frame` and the next."""
    return frame + float((level - values[frame]) / (values[frame + 1] - values[frame]))
