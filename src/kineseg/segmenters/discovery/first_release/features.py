"""A recording as the features by which one-off moves are told apart."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import torch
from torch import Tensor

from kineseg.features.batch import MotionBatch, motion_batches
from kineseg.features.pose import PoseTracks, batch_standardised, pose_tracks, velocity
from kineseg.motion import BODY, Motion
from kineseg.nn.linalg import safe_divide
from kineseg.nn.motion_features import RATE, central_difference
from kineseg.signal.interpolation import fill
from kineseg.signal.padding import Padding

_SMOOTHING_S = 0.1
# Points and channels have no natural unit. These make a gesture about as large as a body's is.
_POINT_SCALE = 0.115
_CHANNEL_SCALE = 0.15
_MOST_PAIRS = 96
# In pose units a second: slower than this, a part counts as still.
_STILL = 0.5


class MoveFeatures(NamedTuple):
    """Smoothed features at `RATE`, with no NaN. Each is (batch, samples, columns).

    Distances are root-mean-square ones over a body's parts, or the like for points and channels.

    Attributes:
        pose: Bone directions in the trunk's frame, distances between points, or channels.
        shape: Places about the pelvis in body scales and the room's axes, so turning shows.
        pace: Each part's log speed.
        travel: A body's velocity through the room, in body scales a second; otherwise 0.
        tracked: One column: 1 where anything was recorded, and 0 where all is lost.
        padding: Where each series ends. Beyond that, it holds its last sample.
    """

    pose: Tensor
    shape: Tensor
    pace: Tensor
    travel: Tensor
    tracked: Tensor
    padding: Padding

    def speed(self) -> Tensor:
        """Return the (batch, samples) speed of the shape, which is 0 where nothing is tracked."""
        speed = central_difference(self.shape).norm(dim=-1) * self.tracked[..., 0]
        return self.padding.hold(speed.T).T


def move_features(motions: Iterable[Motion]) -> Iterator[tuple[list[Motion], MoveFeatures]]:
    """Describe evenly timed bodies, hands or other sets of points, or plain channels.

    Yields:
        Recordings that make one batch, and their features.
    """
    for batch in motion_batches(motions):
        if len(batch.like.joints) < 3:
            yield batch.motions, _channel_features(batch)
        elif batch.like.kind == BODY:
            for tracks in pose_tracks(batch):
                yield tracks.batch.motions, _body_features(tracks)
        else:
            yield batch.motions, _point_features(batch)


def _channel_features(batch: MotionBatch) -> MoveFeatures:
    values = fill(batch.without_calibration(batch.samples).flatten(2)).nan_to_num()
    values = batch_standardised(values, batch.padding)
    shape = _CHANNEL_SCALE * _signal_share(values, batch.padding) * _sampled(batch, values)
    return _features(batch, shape[..., None], shape)


def _signal_share(values: Tensor, padding: Padding) -> Tensor:
    """Return standardised channels' (batch, 1) autocorrelation at one frame: 0 for mere noise."""
    products = (values[1:] * values[:-1]).sum(2) * padding.is_real[1:]
    return (products.sum(0) / (padding.ends - 1).clamp(min=1)).clamp(0, 1)[:, None]


def _body_features(tracks: PoseTracks) -> MoveFeatures:
    batch = tracks.batch
    directions = _sampled(batch, tracks.poses)
    names = list(batch.like.landmarks)
    points = _sampled(batch, batch.without_calibration(batch.landmarks(names))) / batch.scales
    root = points[:, :, _root_index(names)]
    shape = (points - root[:, :, None]).flatten(2) / len(names) ** 0.5
    return _features(batch, directions / directions.shape[2] ** 0.5, shape, root)


def _point_features(batch: MotionBatch) -> MoveFeatures:
    """Take distances between some of the points for the parts of the pose.

    Each sample has its own scale, since a hand comes nearer to the camera as it moves.
    """
    points = _sampled(batch, batch.without_calibration(batch.samples))
    places = points - points.mean(2, keepdim=True)
    spread = places.square().sum(3).mean(2).sqrt()
    usual = batch.padding.at_rate(batch.fps, RATE).masked(spread, torch.nan).nanmedian(0).values
    places = _POINT_SCALE * safe_divide(places, spread.maximum(usual / 5)[..., None, None])
    count = places.shape[2]
    pairs = torch.triu_indices(count, count, 1, device=points.device)
    first, second = pairs[:, :: -(-pairs.shape[1] // _MOST_PAIRS)]
    distances = (places[:, :, first] - places[:, :, second]).norm(dim=3, keepdim=True)
    return _features(batch, 2 * distances / len(first) ** 0.5, places.flatten(2) / count**0.5)


def _features(
    batch: MotionBatch, parts: Tensor, shape: Tensor, root: Tensor | None = None
) -> MoveFeatures:
    """Derive the rest from (samples, batch, ...) parts of the pose, shape and a body's root."""
    padding = batch.padding.at_rate(batch.fps, RATE)

    def smoothed(series: Tensor) -> Tensor:
        return padding.smooth(series, RATE, _SMOOTHING_S)

    is_seen = batch.without_calibration(batch.samples).flatten(2).isfinite().any(2, keepdim=True)
    tracked = (batch.resample(is_seen.float(), RATE) > 0.5).float()
    if root is None:
        travel = tracked.new_zeros(*tracked.shape[:2], 3)
    else:
        travel = velocity(smoothed(root), RATE, padding)

    count = parts.shape[2]
    change = velocity(padding.smooth(parts, RATE, 1 / RATE), RATE, padding)
    energy = smoothed(count * change.square().sum(3))
    pace = 0.5 * (energy + _STILL**2).log() / count**0.5
    groups = [*map(smoothed, (parts.flatten(2), shape, pace, travel)), tracked]
    pose, shape, pace, travel, tracked = (group.transpose(0, 1).contiguous() for group in groups)
    return MoveFeatures(pose, shape, pace, travel, tracked, padding)


def _root_index(names: list[str]) -> int:
    central = ("pelvis", "neck", "left_hip", "left_shoulder")
    return names.index(next(name for name in central if name in names))


def _sampled(batch: MotionBatch, series: Tensor) -> Tensor:
    return batch.resample_across_gaps(series, RATE)
