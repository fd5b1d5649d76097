"""Notice a calibration pose in the first frame, and leave it out."""

import torch
from torch import Tensor

from kineseg.motion import Motion

# The step out of a calibration pose is more than this share of the body's scale,
_MIN_JUMP = 0.03
# more than this many times the median of the next ten steps,
_MIN_RATIO_TO_MEDIAN = 4.0
# and more than this many times the second: a tracker that is settling takes several large steps.
_MIN_RATIO_TO_SECOND = 2.0


def starts_with_calibration(positions: Tensor, scale: float) -> bool:
    """Say whether the body jumps away from frame 0, as it does from a T-pose put before a take.

    Args:
        positions: (frames, joints, 3). Fewer than three frames give False.
        scale: The body's size, in the same units.
    """
    steps = positions[:12].diff(dim=0).norm(dim=-1).nanmean(1)
    if len(steps) < 2:
        return False
    return bool(
        steps[0] > _MIN_JUMP * scale
        and steps[0] > _MIN_RATIO_TO_MEDIAN * steps[1:].nanmedian()
        and steps[0] > _MIN_RATIO_TO_SECOND * steps[1]
    )


def without_calibration(motion: Motion, series: Tensor) -> Tensor:
    """Copy a (frames, ...) series to float32, with NaN for calibration; the last frame stays."""
    series = series.detach().to(torch.float32, copy=True)
    series[: min(motion.calibration_frames, motion.frames - 1)] = torch.nan
    return series
