"""The pose in which repetitions are looked for: it ignores place, travel and heading."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from kineseg.body.calibration import without_calibration
from kineseg.features.pose import ROUNDING, standardised
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.frames import body_frame
from kineseg.nn.linalg import safe_divide
from kineseg.signal.interpolation import fill
from kineseg.signal.resampling import resample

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


def cycle_pose(motion: Motion, either_side: bool = False) -> CyclePose:
    """Return landmarks about the trunk, or any points about their centre, or plain channels.

    Args:
        motion: An evenly timed recording.
        either_side: Make a body's pose the same as its mirror image, so that sides that take turns
            repeat twice as often.
    """
    names = [name for name in LANDMARKS if name in motion.landmarks]
    if not motion.joints:
        return _channel_pose(motion)
    if len(names) < 3:
        points = _cleaned(_sampled(motion, motion.positions)) / motion.scale
        points = points - points.mean(1, keepdim=True) if len(motion.joints) > 1 else points
        return CyclePose(_on_host(points.flatten(1)))

    landmarks = torch.stack([motion.landmark(name) for name in names], dim=1)
    points = _cleaned(_sampled(motion, landmarks)) / motion.scale
    up = points.new_tensor(motion.up)
    height = points[:, :1] @ up
    points = points - points[:, :1]

    twins = _twins(names)
    girdles = [
        index
        for index, name in enumerate(names)
        if name in ("left_hip", "left_shoulder") and twins[index] != index
    ]
    if not girdles:
        return CyclePose(_on_host(torch.cat([points.flatten(1), height], 1)))
    across = (points[:, girdles] - points[:, [twins[index] for index in girdles]]).sum(1)
    pose = points @ body_frame(resample(across, RATE, RATE, _HEADING_S), up).matrix
    if either_side:
        mirrored = pose[:, twins] * pose.new_tensor([-1, 1, 1])
        pose = torch.cat([pose + mirrored, (pose - mirrored).abs()], dim=1) / 2
    values = _on_host(torch.cat([pose.flatten(1), height], 1))

    ankles = [index for index, name in enumerate(names) if name.endswith("ankle")]
    if len(ankles) < 2:
        return CyclePose(values)
    # Tracked ankles sink in a crouch; only a rise from where they stood is a jump.
    lower_ankle = (points[:, ankles] @ up + height).amin(1)
    standing = lower_ankle[0].minimum(lower_ankle[-1])
    return CyclePose(values, _on_host(lower_ankle.maximum(standing)))


def _channel_pose(motion: Motion) -> CyclePose:
    """Scale each sensor's axes together, and each sensor to the same variance."""
    sampled = _sampled(motion, motion.values)
    cleaned = _cleaned(sampled)
    sensors = _sensors(motion.channels)
    if not sensors:
        values = standardised(cleaned)
    else:
        values = torch.cat([_unit_variance(cleaned[:, axes]) for axes in sensors], dim=1)
        values = values / len(sensors) ** 0.5
        order = [axis for axes in sensors for axis in axes]
        cleaned = cleaned[:, order]
        sampled = sampled[:, order]
    kept = safe_divide(cleaned.var(0, correction=0), sampled.var(0, correction=0))
    noise = values.square().mean(0) @ (1 - kept).clamp(min=0)
    return CyclePose(_on_host(values), noise=float(noise))


def _sensors(channels: Sequence[str]) -> list[list[int]]:
    """Group channels whose names differ only by an axis, as acc_x and acc_y do; [] if none do."""
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(channels):
        stem = _AXIS.sub("", name, count=1)
        groups.setdefault(stem if stem != name else f"#{index}", []).append(index)
    return list(groups.values()) if len(groups) < len(channels) else []


def _unit_variance(axes: Tensor) -> Tensor:
    centred = axes - axes.mean(0)
    spread = centred.square().sum(1).mean().sqrt()
    return (centred / spread).where(spread > ROUNDING * axes.abs().amax(), 0)


def _twins(names: list[str]) -> list[int]:
    """Return the index of each landmark's match on the other side, or else its own."""
    twins = []
    for name in names:
        side, separator, part = name.partition("_")
        twin = _OPPOSITE.get(side, side) + separator + part
        twins.append(names.index(twin if twin in names else name))
    return twins


def _sampled(motion: Motion, series: Tensor) -> Tensor:
    series = fill(without_calibration(motion, series.detach())).nan_to_num()
    return series[0] + resample(series - series[0], motion.fps, RATE)


def _cleaned(samples: Tensor) -> Tensor:
    steady = _median_of_five(samples)
    return steady[0] + resample(steady - steady[0], RATE, RATE, _SMOOTHING_S)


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


def _on_host(values: Tensor) -> np.ndarray:
    return values.cpu().double().numpy()
