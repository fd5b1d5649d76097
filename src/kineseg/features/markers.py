"""A recording's markers in the form that the Effort classifier takes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from torch import Tensor

from kineseg.errors import KinesegError
from kineseg.features.batch import MotionBatch
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.markers import MarkerTracks, marker_tracks
from kineseg.signal.interpolation import fill

_NEEDED = ("pelvis", "neck", "left_shoulder", "right_shoulder")
#: Smoothing leaves a rig's rate and a sensor's jitter out of speeds and accelerations.
_SMOOTHING_S = 0.05


class JoinedTracks(NamedTuple):
    """The tracks of a batch of recordings, end to end.

    Attributes:
        tracks: (samples, markers, ...), with padding between the recordings.
        takes: Each recording's (start, end) in them.
    """

    tracks: MarkerTracks
    takes: list[tuple[int, int]]

    def place(
        self, spans: Sequence[Sequence[tuple[int, int]]]
    ) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        """Map each recording's spans to one list of spans of `tracks`, and one of their takes."""
        placed = [
            ((take[0] + start, take[0] + end), take)
            for take, own_spans in zip(self.takes, spans, strict=True)
            for start, end in own_spans
        ]
        return [span for span, _ in placed], [take for _, take in placed]


def check_effort_body(motion: Motion) -> None:
    """Refuse a recording without the trunk and shoulders, saying what to do."""
    if absent := [name for name in _NEEDED if name not in motion.landmarks]:
        if not motion.joints:
            raise KinesegError("holds plain channels, and Effort needs a body")
        raise KinesegError(
            f"Effort needs the trunk and shoulders, but {absent[0]} was not found: "
            f"name its joint with +landmarks.{absent[0]}=JOINT"
        )


def joined_tracks(batch: MotionBatch, rate: float) -> JoinedTracks:
    """Normalise each body's size, place and heading, at `rate` Hz."""
    padding = batch.padding.at_rate(batch.fps, rate)
    tracks = marker_tracks(batch_effort_landmarks(batch, rate), batch.ups, rate, padding.ends)
    starts = range(0, len(batch.motions) * padding.longest, padding.longest)
    takes = [(start, start + size) for start, size in zip(starts, padding.lengths, strict=True)]
    return JoinedTracks(MarkerTracks(*(part.flatten(0, 1) for part in tracks)), takes)


def batch_effort_landmarks(batch: MotionBatch, rate: float) -> Tensor:
    """Return (batch, samples, 15, 3) smoothed landmarks in body scales; NaN if absent."""
    check_effort_body(batch.like)
    landmarks = fill(batch.without_calibration(batch.landmarks(LANDMARKS)))
    centred = (landmarks - landmarks[0, :, :1]) / batch.scales
    return batch.resample(centred, rate, _SMOOTHING_S).transpose(0, 1)


def effort_tracks(motion: Motion, rate: float) -> MarkerTracks:
    """Return the `joined_tracks` of one recording."""
    return joined_tracks(MotionBatch([motion]), rate).tracks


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
