"""A recording's markers in the form that the Effort classifier takes."""

import math

from torch import Tensor

from kineseg.body.calibration import without_calibration
from kineseg.errors import KinesegError
from kineseg.motion import Motion
from kineseg.nn.markers import MarkerTracks, marker_tracks
from kineseg.signal.interpolation import fill
from kineseg.signal.resampling import resample

_NEEDED = ("pelvis", "neck", "left_shoulder", "right_shoulder")
#: Smoothing leaves a rig's rate and a sensor's jitter out of speeds and accelerations.
_SMOOTHING_S = 0.05


def effort_tracks(motion: Motion, rate: float) -> MarkerTracks:
    """Normalise the body's size, place and heading, at `rate` Hz."""
    landmarks = effort_landmarks(motion, rate)
    return marker_tracks(landmarks, landmarks.new_tensor(motion.up), rate)


def effort_landmarks(motion: Motion, rate: float) -> Tensor:
    """Return (samples, 15, 3) smoothed landmarks in body scales, at `rate` Hz; NaN if absent."""
    if absent := [name for name in _NEEDED if name not in motion.landmarks]:
        if not motion.joints:
            raise KinesegError("holds plain channels, and Effort needs a body")
        raise KinesegError(
            f"Effort needs the trunk and shoulders, but {absent[0]} was not found: "
            f"name its joint with +landmarks.{absent[0]}=JOINT"
        )
    landmarks = fill(without_calibration(motion, motion.landmark_positions()))
    centred = (landmarks - landmarks[0, 0]) / motion.scale
    return resample(centred, motion.fps, rate, _SMOOTHING_S)


def sample_spans(
    start_frame: int, end_frame: int, fps: float, rate: float, longest: float
) -> list[tuple[int, int]]:
    """Map frames to samples at `rate`, in as few equal pieces as last `longest` seconds at most.

    >>> sample_spans(0, 600, fps=60, rate=30, longest=6)
    [(0, 150), (150, 300)]
    """
    start = round(start_frame * rate / fps)
    size = max(1, round(end_frame * rate / fps) - start)
    count = min(size, math.ceil(size / (longest * rate + 1)))
    return [(start + size * k // count, start + size * (k + 1) // count) for k in range(count)]
