"""The pose in which repetitions are looked for: it ignores place, travel and heading."""

from typing import NamedTuple

import torch
from torch import Tensor

from kineseg.body.calibration import without_calibration
from kineseg.features.pose import standardised
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.frames import body_frame
from kineseg.signal.interpolation import fill
from kineseg.signal.resampling import resample

RATE = 30.0
_SMOOTHING_S = 0.04
# The heading follows slow turns only, so that twisting to and fro still counts as movement.
_HEADING_S = 1.0
# A median over this many samples removes a tracker's jumps of up to two.
_MEDIAN = 5
_OPPOSITE = {"left": "right", "right": "left"}


class CyclePose(NamedTuple):
    """A recording at `RATE`.

    Attributes:
        values: (samples, features) in body scales, or plain channels of total variance 1.
        mirror: (features, features), which swaps left and right; None without a two-sided body.
        flight: (samples,) height of the lower ankle; None without both.
    """

    values: Tensor
    mirror: Tensor | None = None
    flight: Tensor | None = None


def cycle_pose(motion: Motion) -> CyclePose:
    """Return landmarks about the trunk, or any points about their centre, or plain channels."""
    names = [name for name in LANDMARKS if name in motion.landmarks]
    if not motion.joints:
        return CyclePose(standardised(_cleaned(motion, motion.values)))
    if len(names) < 3:
        points = _cleaned(motion, motion.positions) / motion.scale
        points = points - points.mean(1, keepdim=True) if len(motion.joints) > 1 else points
        return CyclePose(points.flatten(1))

    landmarks = torch.stack([motion.landmark(name) for name in names], dim=1)
    points = _cleaned(motion, landmarks) / motion.scale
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
        return CyclePose(torch.cat([points.flatten(1), height], 1))
    across = (points[:, girdles] - points[:, [twins[index] for index in girdles]]).sum(1)
    axes = body_frame(resample(across, RATE, RATE, _HEADING_S), up).matrix
    values = torch.cat([(points @ axes).flatten(1), height], 1)

    swap_sides = torch.eye(len(names))[twins]
    flip_left_axis = torch.tensor([-1.0, 1, 1]).diag()
    mirror = torch.block_diag(torch.kron(swap_sides, flip_left_axis), torch.ones(1))

    ankles = [index for index, name in enumerate(names) if name.endswith("ankle")]
    if len(ankles) < 2:
        return CyclePose(values, mirror)
    # Tracked ankles sink in a crouch; only a rise from where they stood is a jump.
    lower_ankle = (points[:, ankles] @ up + height).amin(1)
    standing = lower_ankle[0].minimum(lower_ankle[-1])
    return CyclePose(values, mirror, flight=lower_ankle.maximum(standing))


def _twins(names: list[str]) -> list[int]:
    """Return the index of each landmark's match on the other side, or else its own."""
    twins = []
    for name in names:
        side, separator, part = name.partition("_")
        twin = _OPPOSITE.get(side, side) + separator + part
        twins.append(names.index(twin if twin in names else name))
    return twins


def _cleaned(motion: Motion, series: Tensor) -> Tensor:
    series = fill(without_calibration(motion, series)).nan_to_num()
    samples = series[0] + resample(series - series[0], motion.fps, RATE)
    places = torch.arange(-(_MEDIAN // 2), len(samples) + _MEDIAN // 2, device=samples.device)
    steady = samples[places.clamp(0, len(samples) - 1)].unfold(0, _MEDIAN, 1).median(-1).values
    return steady[0] + resample(steady - steady[0], RATE, RATE, _SMOOTHING_S)
