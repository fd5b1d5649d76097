"""A recording as the features by which one-off moves are told apart."""

from typing import NamedTuple

import torch
from torch import Tensor

from kineseg.body.calibration import without_calibration
from kineseg.features.learning import BODY, FeatureSpace
from kineseg.features.pose import pose_track, standardised
from kineseg.motion import Motion
from kineseg.nn.linalg import safe_divide
from kineseg.nn.motion_features import RATE, central_difference
from kineseg.signal.interpolation import fill
from kineseg.signal.resampling import resample

_SMOOTHING_S = 0.1
# Points and channels have no natural unit. These make a gesture about as large as a body's is.
_POINT_SCALE = 0.115
_CHANNEL_SCALE = 0.15
_MOST_PAIRS = 96
# In pose units a second: slower than this, a part counts as still.
_STILL = 0.5


class MoveFeatures(NamedTuple):
    """Smoothed features at `RATE`, with no NaN. Each is (..., samples, columns).

    Distances are root-mean-square ones over a body's parts, or the like for points and channels.

    Attributes:
        pose: Bone directions in the trunk's frame, distances between points, or channels.
        shape: Places about the pelvis in body scales and the room's axes, so turning shows.
        pace: Each part's log speed.
        travel: A body's velocity through the room, in body scales a second; otherwise 0.
        tracked: One column: 1 where anything was recorded, and 0 where all is lost.
    """

    pose: Tensor
    shape: Tensor
    pace: Tensor
    travel: Tensor
    tracked: Tensor

    def between(self, start: int, end: int) -> "MoveFeatures":
        """Return one recording's samples from `start` up to `end`."""
        return MoveFeatures(*(group[start:end] for group in self))

    def speed(self) -> Tensor:
        """Return the (..., samples) speed of the shape, which is 0 where nothing is tracked."""
        return central_difference(self.shape).norm(dim=-1) * self.tracked[..., 0]


def move_features(motion: Motion) -> MoveFeatures:
    """Describe an evenly timed body, hand or other set of points, or plain channels."""
    samples = without_calibration(motion, motion.samples.detach().float())
    is_seen = samples.flatten(1).isfinite().any(1, keepdim=True)
    tracked = (resample(is_seen.float(), motion.fps, RATE) > 0.5).float()
    travel = tracked.new_zeros(len(tracked), 3)
    if len(motion.joints) < 3:
        values = standardised(fill(samples.flatten(1)).nan_to_num())
        pose = shape = _CHANNEL_SCALE * _signal_share(values) * _sampled(motion, values)
        parts = pose[..., None]
    elif FeatureSpace.of([motion]).kind == BODY:
        directions = _sampled(motion, pose_track(motion)[0])
        parts = directions / directions.shape[1] ** 0.5
        pose = parts.flatten(1)
        landmarks = torch.stack([motion.landmark(name) for name in motion.landmarks], dim=1)
        points = _sampled(motion, without_calibration(motion, landmarks.detach())) / motion.scale
        root = points[:, _root_index(list(motion.landmarks))]
        shape = (points - root[:, None]).flatten(1) / points.shape[1] ** 0.5
        travel = central_difference(_smoothed(root))
    else:
        shape, parts = _point_features(_sampled(motion, samples))
        pose = parts.flatten(1)

    velocity = central_difference(resample(parts.flatten(1), RATE, RATE, 1 / RATE))
    count = parts.shape[1]
    energy = _smoothed(count * velocity.view(parts.shape).square().sum(2))
    pace = 0.5 * (energy + _STILL**2).log() / count**0.5
    return MoveFeatures(
        _smoothed(pose), _smoothed(shape), _smoothed(pace), _smoothed(travel), tracked
    )


def _signal_share(values: Tensor) -> Tensor:
    """Return standardised channels' autocorrelation at one frame, which is 0 for mere noise."""
    return (values[1:] * values[:-1]).sum().div(max(1, len(values) - 1)).clamp(0, 1)


def _point_features(points: Tensor) -> tuple[Tensor, Tensor]:
    """Map (samples, points, 3) to their shape, and (samples, pairs, 1) distances between some.

    Each sample has its own scale, since a hand comes nearer to the camera as it moves.
    """
    places = points - points.mean(1, keepdim=True)
    spread = places.square().sum(2).mean(1).sqrt()
    places = _POINT_SCALE * safe_divide(places, spread.maximum(spread.median() / 5)[:, None, None])
    count = places.shape[1]
    pairs = torch.triu_indices(count, count, 1, device=points.device)
    first, second = pairs[:, :: -(-pairs.shape[1] // _MOST_PAIRS)]
    distances = (places[:, first] - places[:, second]).norm(dim=2, keepdim=True)
    return places.flatten(1) / count**0.5, 2 * distances / len(first) ** 0.5


def _root_index(names: list[str]) -> int:
    central = ("pelvis", "neck", "left_hip", "left_shoulder")
    return names.index(next(name for name in central if name in names))


def _sampled(motion: Motion, series: Tensor) -> Tensor:
    filled = fill(series.float()).nan_to_num()
    # About its first value, a constant stays exactly constant.
    return filled[0] + resample(filled - filled[0], motion.fps, RATE)


def _smoothed(series: Tensor) -> Tensor:
    return resample(series, RATE, RATE, _SMOOTHING_S)
