"""Notice a calibration pose in the first frame, and leave it out."""

import torch
from torch import Tensor

from kineseg.motion import Motion

# The first step must be this share of the scale, this many times the usual of the next ten, and
# this many times the second: a tracker that is still settling takes several large steps.
_JUMP, _TIMES_USUAL, _TIMES_SECOND = 0.03, 4.0, 2.0


def starts_with_calibration(positions: Tensor, scale: float) -> bool:
    """Say whether (frames, joints, 3) positions jump from frame 0; False below three frames."""
    steps = positions[:12].diff(dim=0).norm(dim=-1).nanmean(1)
    if len(steps) < 2:
        return False
    limits = _JUMP * scale, _TIMES_USUAL * steps[1:].nanmedian(), _TIMES_SECOND * steps[1]
    return all(steps[0] > limit for limit in limits)


def without_calibration(motion: Motion, series: Tensor) -> Tensor:
    """Copy a (frames, ...) series to float32, with NaN for calibration; the last frame stays."""
    series = series.detach().to(torch.float32, copy=True)
    series[: min(motion.calibration_frames, motion.frames - 1)] = torch.nan
    return series
