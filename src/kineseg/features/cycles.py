"""The pose in which repetitions are looked for: it ignores place, travel and heading."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from kineseg.features.batch import MotionBatch, motion_batches
from kineseg.features.pose import ROUNDING, batch_standardised
from kineseg.motion import BODY, CHANNELS, Motion
from kineseg.nn.anatomy import GIRDLES, LANDMARKS
from kineseg.nn.frames import body_frame
from kineseg.nn.linalg import safe_divide
from kineseg.signal.padding import Padding

RATE = 30.0
_SMOOTHING_S = 0.04
# The heading follows slow turns only, so that twisting to and fro still counts as movement.
_HEADING_S = 1.0
# The last x, y or z that is a word of its own, or ends one: acc_x, Gyr X (deg/s), accelZ, ax.
_AXIS = re.compile(r"[xyz](?![a-z])(?!.*[xyz](?![a-z]))", re.IGNORECASE)
_OPPOSITE = {"left": "right", "right": "left"}


class CyclePose(NamedTuple):
    """A recording at `RATE`, on the host.

    Attributes:
        values: (samples, features) in body scales, with a body's height last; or plain channels of
            total variance 1.
        flight: (samples,) height of the lower ankle; None without both.
        noise: The share of plain channels' variance that was smoothed away.
    """

    values: np.ndarray
    flight: np.ndarray | None = None
    noise: float = 0.0

    def between(self, start: int, end: int) -> "CyclePose":
        """Return the samples from `start` up to `end`."""
        flight = None if self.flight is None else self.flight[start:end]
        return CyclePose(self.values[start:end], flight, self.noise)


def cycle_poses(motions: Sequence[Motion], either_side: bool = False) -> list[CyclePose]:
    """Return landmarks about the trunk, or any points about their centre, or plain channels.

    Args:
        motions: Evenly timed recordings on one device.
        either_side: Make a body's pose the same as its mirror image, so that sides that take turns
            repeat twice as often.
    """
    poses: dict[Motion, CyclePose] = {}
    for batch in motion_batches(motions):
        padding = batch.padding.at_rate(batch.fps, RATE)
        if batch.like.kind == BODY:
            found = _body_poses(batch, padding, either_side)
        elif batch.like.kind == CHANNELS:
            found = _channel_poses(batch, padding)
        else:
            found = _point_poses(batch, padding)
        poses.update(zip(batch.motions, found, strict=True))
    return [poses[motion] for motion in motions]


def _point_poses(batch: MotionBatch, padding: Padding) -> list[CyclePose]:
    points = _cleaned(_sampled(batch, batch.samples), padding) / batch.scales
    if len(batch.like.joints) > 1:
        points = points - points.mean(2, keepdim=True)
    return [CyclePose(values) for values in _on_host(points.flatten(2), padding)]


def _body_poses(batch: MotionBatch, padding: Padding, either_side: bool) -> list[CyclePose]:
    names = [name for name in LANDMARKS if name in batch.like.landmarks]
    points = _cleaned(_sampled(batch, batch.landmarks(names)), padding) / batch.scales
    height = (points[:, :, :1] * batch.ups[:, None]).sum(3)
    points = points - points[:, :, :1]

    rights, lefts = zip(*(g for g in GIRDLES if set(g) <= set(names)), strict=True)
    right, left = (points[:, :, list(map(names.index, side))] for side in (rights, lefts))
    across = padding.smooth((left - right).sum(2), RATE, _HEADING_S)
    pose = points @ body_frame(across, batch.ups).matrix
    if either_side:
        mirrored = pose[:, :, _twins(names)] * pose.new_tensor([-1, 1, 1])
        pose = torch.cat([pose + mirrored, (pose - mirrored).abs()], dim=2) / 2
    values = _on_host(torch.cat([pose.flatten(2), height], dim=2), padding)

    ankles = [index for index, name in enumerate(names) if name.endswith("ankle")]
    if len(ankles) < 2:
        return list(map(CyclePose, values))
    # Tracked ankles sink in a crouch; only a rise from where they stood is a jump.
    lower_ankle = ((points[:, :, ankles] * batch.ups[:, None]).sum(3) + height).amin(2)
    standing = lower_ankle[0].minimum(lower_ankle[-1])
    return list(map(CyclePose, values, _on_host(lower_ankle.maximum(standing), padding)))


def _channel_poses(batch: MotionBatch, padding: Padding) -> list[CyclePose]:
    """Scale each sensor's axes together, and each sensor to the same variance."""
    sampled = _sampled(batch, batch.samples)
    cleaned = _cleaned(sampled, padding)
    kept = safe_divide(_variance(cleaned, padding), _variance(sampled, padding))
    if sensors := _sensors(batch.like.channels):
        values = torch.cat([_unit_variance(cleaned[..., axes], padding) for axes in sensors], dim=2)
        values = values / len(sensors) ** 0.5
        kept = kept[:, [axis for axes in sensors for axis in axes]]
    else:
        values = batch_standardised(cleaned, padding)
    noises = (padding.mean(values.square()) * (1 - kept).clamp(min=0)).sum(1).tolist()
    pairs = zip(_on_host(values, padding), noises, strict=True)
    return [CyclePose(series, noise=noise) for series, noise in pairs]


def _sensors(channels: Sequence[str]) -> list[list[int]]:
    """Group channels whose names differ only by an axis, as acc_x and acc_y do; [] if none do."""
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(channels):
        stem = _AXIS.sub("", name, count=1)
        groups.setdefault(stem if stem != name else f"#{index}", []).append(index)
    return list(groups.values()) if len(groups) < len(channels) else []


def _variance(series: Tensor, padding: Padding) -> Tensor:
    return padding.mean((series - padding.mean(series)).square())


def _unit_variance(axes: Tensor, padding: Padding) -> Tensor:
    spread = _variance(axes, padding).sum(1, keepdim=True).sqrt()
    is_moving = spread > ROUNDING * axes.abs().amax(0).amax(1, keepdim=True)
    return ((axes - padding.mean(axes)) / spread).where(is_moving, 0)


def _twins(names: list[str]) -> list[int]:
    """Return the index of each landmark's match on the other side, or else its own."""
    twins = []
    for name in names:
        side, separator, part = name.partition("_")
        twin = _OPPOSITE.get(side, side) + separator + part
        twins.append(names.index(twin if twin in names else name))
    return twins


def _sampled(batch: MotionBatch, series: Tensor) -> Tensor:
    return batch.resample_across_gaps(batch.without_calibration(series), RATE)


def _cleaned(samples: Tensor, padding: Padding) -> Tensor:
    steady = padding.hold(_median_of_five(samples))
    return steady[0] + padding.smooth(steady - steady[0], RATE, _SMOOTHING_S)


def _median_of_five(samples: Tensor) -> Tensor:
    """Remove a tracker's jumps of up to two samples. Comparisons are quicker than sorting."""
    places = torch.arange(-2, len(samples) + 2, device=samples.device)
    held = samples[places.clamp(0, len(samples) - 1)]
    low = held[:-1].minimum(held[1:])
    high = held[:-1].maximum(held[1:])
    # The middle two of the outer four, and then the median of those and the centre.
    one = low[:-3].maximum(low[3:])
    other = high[:-3].minimum(high[3:])
    return samples.clamp(one.minimum(other), one.maximum(other))


def _on_host(batch: Tensor, padding: Padding) -> list[np.ndarray]:
    return [series.double().numpy() for series in padding.unstack(batch.cpu())]
