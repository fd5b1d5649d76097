"""Limb angles at a working rate: the input of the ARMA paper's methods."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from kineseg.errors import KinesegError
from kineseg.motion import Motion
from kineseg.nn.anatomy import LIMB_BONES, LIMBS
from kineseg.nn.angles import LimbAngles
from kineseg.signal.interpolation import fill
from kineseg.signal.resampling import resample


@dataclass(frozen=True)
class Signals:
    """(samples, channels) `values` with gaps filled, and flags for the samples that were `seen`."""

    names: tuple[str, ...]
    values: Tensor
    seen: Tensor

    def select(self, names: Sequence[str]) -> Tensor:
        """Return the values of the named channels, in that order."""
        if absent := [name for name in names if name not in self.names]:
            raise KinesegError(f"lacks {', '.join(absent)}; it has {', '.join(self.names)}")
        return self.values[:, [self.names.index(name) for name in names]]


def limb_signals(motion: Motion, rate: float, bones: bool = False) -> Signals:
    """Measure a recording's limb angles at a working rate (§3.1, §6.1).

    Args:
        motion: Plain channels stand in for the angles as they are.
        rate: In Hz.
        bones: Give the eight bones' angles in place of the four limbs'.

    Returns:
        The angles in degrees, without those of limbs that the body lacks.
    """
    if not motion.joints:
        return signals(motion, motion.channels, motion.values, rate)
    landmarks = motion.landmark_positions()
    if bones:
        return signals(motion, LIMB_BONES, LimbAngles().bone_angles(landmarks), rate)
    return signals(motion, tuple(LIMBS), LimbAngles()(landmarks), rate)


def signals(motion: Motion, names: tuple[str, ...], values: Tensor, rate: float) -> Signals:
    """Resample (frames, channels) measures of a recording, without its calibration pose."""
    values = values.detach().float().clone()
    values[: motion.calibration_frames] = torch.nan
    usable = ~values.isnan().all(0)
    if not usable.any():
        raise KinesegError("has no trunk with a limb: name them with +landmarks, or use auto")
    values = values[:, usable]
    filled = fill(values)
    return Signals(
        names=tuple(name for name, kept in zip(names, usable.tolist(), strict=True) if kept),
        # By way of the first frame, so that rounding adds no noise to a motionless channel.
        values=filled[0] + resample(filled - filled[0], motion.fps, rate),
        seen=resample(values.isnan().float(), motion.fps, rate) < 0.5,
    )
