"""Unwrap channels of angles that jump by a whole turn at the end of their range."""

import math
import re
from dataclasses import replace

import torch
from torch import Tensor

from kineseg.errors import list_some
from kineseg.motion import Motion

_ANGLE = re.compile(r"angle|euler|yaw|pitch|roll|heading|azimuth|rot|deg|rad\b|°", re.IGNORECASE)
# All in turns. An angle that wraps comes this near both ends of its range, by its unit's turn;
_NEAR_THE_ENDS = {360.0: 0.03, math.tau: 0.01}
# or this near, if its name says that it is an angle.
_NEAR_THE_ENDS_IF_NAMED = 0.1
_ROUNDING = 1e-3
# A step this large is a wrap. Steps between the two are gimbal lock, or not of an angle.
_WRAP = 0.75
_LARGEST_MOVE = 0.4


def unwrap_angles(motion: Motion) -> Motion:
    """Make channels continuous that wrap at ±180° or 360°, or at those angles in radians.

    Returns:
        The recording, with a note that names the channels; the same one if none wraps.
    """
    if not motion.channels or motion.frames < 2:
        return motion
    values = motion.values
    lows = values.nan_to_num(math.inf, math.inf, math.inf).amin(0).tolist()
    highs = values.nan_to_num(-math.inf, -math.inf, -math.inf).amax(0).tolist()
    names: list[str] = []
    for column, name in enumerate(motion.channels):
        turn = _turn(lows[column], highs[column], bool(_ANGLE.search(name)))
        if turn and (corrections := _corrections(values[:, column], turn)) is not None:
            values = values if names else values.clone()
            values[:, column] += corrections
            names.append(name)
    if not names:
        return motion
    note = f"Angles that jump by a whole turn are unwrapped: {list_some(names)}."
    return replace(motion, values=values, notes=(*motion.notes, note))


def _turn(low: float, high: float, is_named: bool) -> float | None:
    """Return 360 or 2π if values fill the range of such an angle, from 0 or about 0."""
    for turn, nearness in _NEAR_THE_ENDS.items():
        nearness = _NEAR_THE_ENDS_IF_NAMED if is_named else nearness
        for start in (-0.5, 0.0):
            margins = low / turn - start, start + 1 - high / turn
            if all(-_ROUNDING <= margin <= nearness for margin in margins):
                return turn
    return None


def _corrections(angles: Tensor, turn: float) -> Tensor | None:
    """Return the (frames,) whole turns to add to angles, or None if they do not wrap."""
    known = angles.isfinite().nonzero().flatten()
    steps = angles.detach()[known].diff() / turn
    wraps = int((steps.abs() > _WRAP).sum())
    doubtful = int((steps.abs() > _LARGEST_MOVE).sum()) - wraps
    if not wraps or doubtful > wraps:
        return None
    corrections = torch.zeros_like(angles)
    corrections[known[1:]] = -turn * (steps.sign() * (steps.abs() > _WRAP)).cumsum(0)
    return corrections
