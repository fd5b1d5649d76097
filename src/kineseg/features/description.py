"""One description of motion, for bodies, other points and channels, at any rate."""

from typing import NamedTuple

import torch
from torch import Tensor

from kineseg.features.pose import PoseTracks, velocity
from kineseg.motion import CHANNELS, POINTS
from kineseg.signal.padding import Padding
from kineseg.signal.resampling import resample

# Energy is measured at this many times the rate, so that it shows what is too quick for the pose.
_ENERGY_OVERSAMPLING = 4


class Description(NamedTuple):
    """A batch of recordings at one rate. Series are (samples, batch, ...), with no NaN.

    Attributes:
        pose: (..., parts, width), in the units of `PoseTracks.poses`.
        velocity: Its change a second.
        energy: (..., parts) mean squared speed around each sample.
        place: (..., 3) of a body's pelvis or the points' centre, in the same units; 0 for channels.
        travel: Its change a second.
        is_tracked: Whether most frames around the sample have data.
        kind: As `PoseTracks.kind`.
        rate: In Hz.
        padding: Where each series ends. Beyond that, it holds its last sample.
    """

    pose: Tensor
    velocity: Tensor
    energy: Tensor
    place: Tensor
    travel: Tensor
    is_tracked: Tensor
    kind: str
    rate: float
    padding: Padding

    def parts(self) -> Tensor:
        """Return the (samples, batch, parts, width) pose, with any place as one more part."""
        if self.kind == CHANNELS:
            return self.pose
        return torch.cat([self.pose, self.place[:, :, None]], dim=2)

    def standardised(self, energy_floor: float, sway: float, turns: bool = True) -> list[Tensor]:
        """Scale each group of features to a total variance of about 1 over the tracked time.

        Args:
            energy_floor: The share of its mean that is added to energy before the logarithm.
            sway: A change this small is not scaled up, so a still or a steady recording stays near
                0. For speeds, it is that in a second, or in two samples if those take longer.
            turns: Whether travel keeps its direction, or is only a speed.

        Returns:
            The (batch, samples, columns) pose, velocity and log energy; and, but for channels, the
            travel. Points may be anything, so their place is a part of their pose.
        """
        counted = (self.is_tracked & self.padding.is_real).to(self.pose.dtype)
        weights = counted / counted.sum(0).clamp(min=1)

        def mean(series: Tensor) -> Tensor:
            return torch.einsum("tb,tb...->b...", weights, series)

        def variance(series: Tensor) -> Tensor:
            return mean((series - mean(series)).square()).flatten(1).sum(1, keepdim=True)

        def scaled(group: Tensor, least_variance: float) -> Tensor:
            centred = (group - mean(group)).flatten(2)
            return centred * (variance(group) + least_variance).rsqrt()

        pose = self.pose
        velocity = self.velocity
        if self.kind == POINTS:
            # The place gets as much of the variance as all of the shape.
            ratio = ((variance(pose) + sway**2) / (variance(self.place) + sway**2)).sqrt()
            pose = torch.cat([pose.flatten(2), ratio * self.place], dim=2)
            velocity = torch.cat([velocity.flatten(2), ratio * self.travel], dim=2)
        least_speed = sway * min(1, self.rate / 2)
        floor = energy_floor * mean(self.energy).mean(1, keepdim=True) + least_speed**2
        log_energy = (self.energy + floor).log()

        groups = [
            scaled(pose, sway**2),
            scaled(velocity, least_speed**2),
            scaled(log_energy, sway**2 * log_energy.shape[2]),
        ]
        if self.kind != CHANNELS and turns:
            groups.append(scaled(self.travel, least_speed**2))
        elif self.kind != CHANNELS:
            groups.append(scaled((self.travel.square().sum(2, keepdim=True) + floor).log(), 1))
        return [group.transpose(0, 1) for group in groups]


class _Sampled(NamedTuple):
    """The (samples, batch, columns) pose, place and tracked share, side by side."""

    columns: Tensor
    rate: float
    padding: Padding


class Describer:
    """Describes a batch at several rates, each of which is sampled from a finer one.

    Args:
        tracks: The recordings' poses.
    """

    def __init__(self, tracks: PoseTracks) -> None:
        self._kind = tracks.kind
        self._shape = tracks.poses.shape[2:]
        parts = [tracks.poses.flatten(2), tracks.places, tracks.seen[..., None].float()]
        columns = torch.cat(parts, dim=2)
        # About its first value, a constant stays exactly constant.
        self._first = columns[0]
        self._frames = _Sampled(columns - self._first, tracks.batch.fps, tracks.batch.padding)
        self._by_rate: dict[float, _Sampled] = {}

    def at(self, rate: float) -> Description:
        """Describe the batch at a rate in Hz. The result does not depend on earlier calls."""
        columns, _, padding = self._sampled(rate)
        pose, place, tracked = self._split(columns + self._first)
        pose_change, travel, _ = self._split(velocity(columns, rate, padding))

        fine = self._source(rate)
        fine_change, _, _ = self._split(velocity(*fine))
        squares = torch.einsum("...w,...w->...", fine_change, fine_change)
        energy = padding.hold(resample(squares, fine.rate, rate))
        series = pose, pose_change, energy, place, travel, tracked > 0.5
        return Description(*series, self._kind, rate, padding)

    def _source(self, rate: float) -> _Sampled:
        finer = _ENERGY_OVERSAMPLING * rate
        return self._sampled(finer) if finer < self._frames.rate else self._frames

    def _sampled(self, rate: float) -> _Sampled:
        if rate not in self._by_rate:
            source = self._source(rate)
            padding = source.padding.at_rate(source.rate, rate)
            columns = padding.hold(resample(source.columns, source.rate, rate))
            self._by_rate[rate] = _Sampled(columns, rate, padding)
        return self._by_rate[rate]

    def _split(self, columns: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        return columns[..., :-4].unflatten(2, self._shape), columns[..., -4:-1], columns[..., -1]
