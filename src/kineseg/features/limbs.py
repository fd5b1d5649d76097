"""Limb angles at a working rate: the input of the ARMA paper's methods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from torch import Tensor

from kineseg.errors import KinesegError
from kineseg.features.batch import MotionBatch
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS, LIMB_BONES, LIMBS
from kineseg.nn.angles import LimbAngles
from kineseg.signal.interpolation import fill


@dataclass(frozen=True)
class Signals:
    """(samples, ..., channels) `values` with gaps filled, and flags for those that were `seen`."""

    names: tuple[str, ...]
    values: Tensor
    seen: Tensor

    def select(self, names: Sequence[str]) -> Tensor:
        """Return the values of the named channels, in that order."""
        if absent := [name for name in names if name not in self.names]:
            raise KinesegError(f"lacks {', '.join(absent)}; it has {', '.join(self.names)}")
        return self.values[..., [self.names.index(name) for name in names]]


def limb_signals(motion: Motion, rate: float, bones: bool = False) -> Signals:
    """Measure a recording's limb angles at a working rate (§3.1, §6.1).

    Args:
        motion: Plain channels are used unchanged in place of angles.
        rate: In Hz.
        bones: Give the eight bones' angles in place of the four limbs'.

    Returns:
        The angles in degrees, without those of limbs that the body lacks.
    """
    ((_, found),) = batch_limb_signals(MotionBatch([motion]), rate, bones)
    return _only(found)


def batch_limb_signals(
    batch: MotionBatch, rate: float, bones: bool = False
) -> Iterator[tuple[MotionBatch, Signals]]:
    """Yield the recordings that have the same limbs, and their (samples, batch, limbs) angles."""
    if not batch.like.joints:
        return _batch_signals(batch, batch.like.channels, batch.samples, rate)
    landmarks = batch.landmarks(LANDMARKS)
    if bones:
        return _batch_signals(batch, LIMB_BONES, LimbAngles().bone_angles(landmarks), rate)
    return _batch_signals(batch, tuple(LIMBS), LimbAngles()(landmarks), rate)


def signals(motion: Motion, names: tuple[str, ...], values: Tensor, rate: float) -> Signals:
    """Resample (frames, channels) measures of a recording, without its calibration pose."""
    ((_, found),) = _batch_signals(MotionBatch([motion]), names, values[:, None], rate)
    return _only(found)


def _batch_signals(
    batch: MotionBatch, names: tuple[str, ...], values: Tensor, rate: float
) -> Iterator[tuple[MotionBatch, Signals]]:
    values = batch.without_calibration(values, keep_last=False)
    empty_channels = [tuple(flags) for flags in values.isnan().all(0).tolist()]
    for is_empty, part, series in batch.split_by(empty_channels, values):
        kept = [index for index in range(len(names)) if not is_empty[index]]
        if not kept:
            raise KinesegError("has no trunk with a limb: name them with +landmarks, or use auto")
        series = series[..., kept]
        filled = fill(series)
        # By way of the first frame, so that rounding adds no noise to a motionless channel.
        samples = filled[0] + part.resample(filled - filled[0], rate)
        seen = part.resample(series.isnan().float(), rate) < 0.5
        yield part, Signals(tuple(names[index] for index in kept), samples, seen)


def _only(batch: Signals) -> Signals:
    """Drop the batch dimension of a batch of one."""
    return Signals(batch.names, batch.values[:, 0], batch.seen[:, 0])
