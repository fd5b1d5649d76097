"""Recordings of one rig and rate as one padded tensor, so that they share every operation."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar

import torch
from torch import Tensor

from kineseg.motion import Motion
from kineseg.signal.interpolation import fill
from kineseg.signal.padding import Padding
from kineseg.signal.resampling import resample

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")

# A CPU gains nothing from a batch that outgrows its cache, and pays in full for padding.
_SECONDS_ON_CPU = 240.0
_PADDING_SHARE_ON_CPU = 0.25
# This much more padding costs it less than another batch would.
_PADDING_S_ON_CPU = 5.0


class MotionBatch:
    """Evenly timed recordings with the same rate, joints and landmarks, or channels.

    Series are (frames, batch, ...), and each recording holds its last frame, as in `Padding`.

    Attributes:
        motions: The recordings.
        like: One of them, for what they share.
        fps: Their rate in Hz.
        padding: Of their frames.
    """

    def __init__(self, motions: Sequence[Motion]) -> None:
        self.motions = list(motions)
        self.like = motions[0]
        self.fps = self.like.fps
        self.padding = Padding([motion.frames for motion in motions], self.like.samples.device)

    @cached_property
    def samples(self) -> Tensor:
        """The (frames, batch, joints, 3) positions, or the (frames, batch, channels) values."""
        return self.padding.stack([motion.samples for motion in self.motions])

    @cached_property
    def scales(self) -> Tensor:
        """The (batch, 1, 1) body scales, in the recordings' units."""
        scales = [motion.scale for motion in self.motions]
        return torch.tensor(scales, dtype=torch.float32, device=self.padding.device)[:, None, None]

    @cached_property
    def ups(self) -> Tensor:
        """The (batch, 3) unit verticals."""
        ups = [motion.up for motion in self.motions]
        return torch.tensor(ups, dtype=torch.float32, device=self.padding.device)

    @cached_property
    def calibration_frames(self) -> Tensor:
        """The (batch,) numbers of frames at the start that hold a calibration pose."""
        counts = [motion.calibration_frames for motion in self.motions]
        return torch.tensor(counts, device=self.padding.device)

    def landmarks(self, names: Iterable[str], positions: Tensor | None = None) -> Tensor:
        """Locate landmarks, as `Motion.landmark` does.

        Args:
            names: Of the landmarks. One that the rig lacks is NaN.
            positions: Some frames of `samples`; None is all.

        Returns:
            (frames, batch, names, 3) positions.
        """
        positions = self.samples if positions is None else positions
        absent = {self.like.joints[0]: math.nan}
        weighted_joints = [list(self.like.landmarks.get(name, absent).items()) for name in names]
        # A landmark is a weighted sum of a few joints. Each term is picked for all at once, and a
        # landmark that has no more joints repeats its first with no weight.
        terms = []
        for rank in range(max(map(len, weighted_joints))):
            pairs = [own[rank] if rank < len(own) else (own[0][0], 0.0) for own in weighted_joints]
            terms.append(self._weighted(positions, pairs))
        return sum(terms[1:], terms[0])

    def _weighted(self, positions: Tensor, pairs: list[tuple[str, float]]) -> Tensor:
        """Return (frames, batch, pairs, 3): each pair's joint, times its weight."""
        coordinates = positions.flatten(2)
        joints = [self.like.joints.index(joint) for joint, _ in pairs]
        columns = [3 * joint + axis for joint in joints for axis in range(3)]
        index = torch.tensor(columns, device=positions.device).expand(*positions.shape[:2], -1)
        weights = positions.new_tensor([weight for _, weight in pairs for _ in range(3)])
        return (coordinates.gather(2, index) * weights).unflatten(2, (-1, 3))

    def without_calibration(self, series: Tensor, keep_last: bool = True) -> Tensor:
        """Return (frames, batch, ...) series in float32, with NaN for the calibration poses.

        With `keep_last`, a recording that has nothing else keeps its last frame.
        """
        series = series.detach().float()
        if not any(motion.calibration_frames for motion in self.motions):
            return series
        counts = self.calibration_frames
        if keep_last:
            counts = counts.minimum(self.padding.ends - 1)
        is_calibration = (self.padding.times < counts)[..., None]
        columns = series.reshape(*series.shape[:2], -1)
        return columns.masked_fill(is_calibration, torch.nan).view(series.shape)

    def resample(self, series: Tensor, rate: float, smoothing: float = 0.0) -> Tensor:
        """Map (frames, batch, ...) series to (samples, batch, ...), as `resample` does each."""
        samples = resample(series, self.fps, rate, smoothing)
        return self.padding.at_rate(self.fps, rate).hold(samples)

    def resample_across_gaps(self, series: Tensor, rate: float, smoothing: float = 0.0) -> Tensor:
        """Do as `resample` in float32, with NaN interpolated first. A column of only NaN is 0."""
        filled = fill(series.float()).nan_to_num()
        # About its first value, a constant stays exactly constant.
        return filled[0] + self.resample(filled - filled[0], rate, smoothing)

    def split_by(
        self, keys: Sequence[Key], series: Tensor
    ) -> Iterator[tuple[Key, "MotionBatch", Tensor]]:
        """Yield each key, its recordings, and their part of (frames, batch, ...) series."""
        if len(set(keys)) == 1:
            yield keys[0], self, series
            return
        for key in dict.fromkeys(keys):
            members = [index for index, other in enumerate(keys) if other == key]
            part = MotionBatch([self.motions[index] for index in members])
            yield key, part, series[: part.padding.longest, members]


def batches(
    items: Iterable[Item], duration: Callable[[Item], float], seconds: float
) -> Iterator[list[Item]]:
    """Group items in order, so that each group padded to its longest fills at most `seconds`.

    >>> list(batches([1, 2, 9, 1], float, seconds=5))
    [[1, 2], [9], [1]]
    """
    batch: list[Item] = []
    longest = 0.0
    for item in items:
        if batch and max(longest, duration(item)) * (len(batch) + 1) > seconds:
            yield batch
            batch = []
            longest = 0.0
        batch.append(item)
        longest = max(longest, duration(item))
    if batch:
        yield batch


def motion_batches(motions: Iterable[Motion]) -> Iterator[MotionBatch]:
    """Group evenly timed recordings on one device by rig and rate, in any order.

    On a CPU, each group is divided further into small batches of like lengths.
    """
    groups: dict[Hashable, list[Motion]] = {}
    for motion in motions:
        groups.setdefault(_layout(motion), []).append(motion)
    for group in groups.values():
        parts = _cache_sized(group) if group[0].samples.is_cpu else [group]
        yield from map(MotionBatch, parts)


def _layout(motion: Motion) -> Hashable:
    landmarks = tuple((name, *joints.items()) for name, joints in motion.landmarks.items())
    return motion.fps, motion.joints, motion.channels, landmarks, motion.samples.dtype


def _cache_sized(motions: list[Motion]) -> list[list[Motion]]:
    shortest, *others = sorted(motions, key=lambda motion: motion.frames)
    parts = [[shortest]]
    for motion in others:
        part = parts[-1]
        fits = motion.duration * (len(part) + 1) <= _SECONDS_ON_CPU
        most_padding = _PADDING_SHARE_ON_CPU * part[0].duration + _PADDING_S_ON_CPU
        if fits and motion.duration - part[0].duration <= most_padding:
            part.append(motion)
        else:
            parts.append([motion])
    return parts
