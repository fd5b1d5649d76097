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
_SMOOTHING_S, _HEADING_S = 0.04, 1.0
# A median over this many samples removes a tracker's jumps of up to two.
_MEDIAN = 5
_OPPOSITE = {"left": "right", "right": "left"}


class CyclePose(NamedTuple):
    """Attributes:
    values: (samples, features) at `RATE`: in body scales, or plain channels of total variance 1.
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

    points = (
        _cleaned(motion, torch.stack([motion.landmark(name) for name in names], 1)) / motion.scale
    )
    up, origin = points.new_tensor(motion.up), points[:, :1]
    points, height = points - origin, origin @ up
    twins = [
        _OPPOSITE.get(side, side) + sep + part
        for side, sep, part in (n.partition("_") for n in names)
    ]
    paired = [i for i, name in enumerate(names) if name.startswith("left") and twins[i] in names]
    girdles = [i for i in paired if names[i].endswith(("hip", "shoulder"))]
    if not girdles:
        return CyclePose(torch.cat([points.flatten(1), height], 1))
    across = (points[:, girdles] - points[:, [names.index(twins[i]) for i in girdles]]).sum(1)
    # The heading follows slow turns only, so that twisting to and fro still counts as movement.
    axes = body_frame(resample(across, RATE, RATE, _HEADING_S), up).matrix
    swap = torch.eye(len(names))[
        [names.index(twin) if twin in names else i for i, twin in enumerate(twins)]
    ]
    mirror = torch.block_diag(torch.kron(swap, torch.tensor([-1.0, 1, 1]).diag()), torch.ones(1))
    ankles = [index for index, name in enumerate(names) if name.endswith("ankle")]
    flight = None
    if len(ankles) == 2:
        # Tracked ankles sink in a crouch; only a rise from where they stood is a jump.
        lower = (points[:, ankles] @ up + height).amin(1)
        flight = lower.maximum(lower[0].minimum(lower[-1]))
    return CyclePose(torch.cat([(points @ axes).flatten(1), height], 1), mirror, flight)


def _cleaned(motion: Motion, series: Tensor) -> Tensor:
    series = fill(without_calibration(motion, series)).nan_to_num()
    samples = series[0] + resample(series - series[0], motion.fps, RATE)
    places = torch.arange(-(_MEDIAN // 2), len(samples) + _MEDIAN // 2, device=samples.device)
    steady = samples[places.clamp(0, len(samples) - 1)].unfold(0, _MEDIAN, 1).median(-1).values
    return steady[0] + resample(steady - steady[0], RATE, RATE, _SMOOTHING_S)
