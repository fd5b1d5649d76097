"""Describe any recording by its pose and its pace, in units that suit a kernel of width 1."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import normalize
from torch.nn.utils.rnn import pad_sequence

from kineseg.body.rig import sample_frames
from kineseg.features.batch import MotionBatch
from kineseg.motion import CHANNELS, POINTS, Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.pose import bone_directions, upwards
from kineseg.signal.interpolation import fill
from kineseg.signal.padding import Padding, samples_at
from kineseg.signal.resampling import resample

# A body has this many parts; recordings with another number are weighted to match.
_PARTS = 11
# Total deviation given to plain channels, about that of a body's directions in a varied take.
_CHANNEL_SPREAD = 3.0
# Changes below this share of a channel's size are rounding, not motion.
ROUNDING = 1e-4
_POSE_SMOOTHING_S = 0.05
_PACE_SMOOTHING_S = 0.25
# In radians per second: slower than this, a bone counts as still.
_STILL = 0.4
_PACE_WEIGHT = 0.5
# So slow that a cycle's own sway and twist drop out.
_TRAVEL_SMOOTHING_S = 0.7
# People turn in the middle of a walk, so turning counts for less than travel.
_TRAVEL_WEIGHTS = (1.0, 0.5)
_DELAY_S = 0.17
_CHUNK_FRAMES = 8192


class PoseTracks(NamedTuple):
    """The poses of recordings that have the same parts.

    Attributes:
        batch: The recordings.
        poses: (frames, batch, parts, width), with no NaN.
        seen: (frames, batch) flags for frames with data.
    """

    batch: MotionBatch
    poses: Tensor
    seen: Tensor


def pose_tracks(batch: MotionBatch) -> Iterator[PoseTracks]:
    """Describe a batch, divided where its recordings differ in the parts that they show."""
    if batch.like.kind == CHANNELS:
        yield from _with_usable_parts(batch, batch.samples[..., None])
        return
    if batch.like.kind == POINTS:
        yield from _with_usable_parts(batch, _point_poses(batch))
        return
    # Directions are in the trunk's frame, so a body with no tracked trunk has none.
    directions = _body_directions(batch)
    lacks_limbs = directions[:, :, 3:, 0].isnan().all(0).all(1).tolist()
    for is_limbless, part, poses in batch.split_by(lacks_limbs, directions):
        yield from _with_usable_parts(part, _point_poses(part) if is_limbless else poses)


def pose_track(motion: Motion) -> tuple[Tensor, Tensor]:
    """Return (frames, parts, width) poses with no NaN, and (frames,) flags for frames with data."""
    (tracks,) = pose_tracks(MotionBatch([motion]))
    return tracks.poses[:, 0], tracks.seen[:, 0]


def pose_and_pace(
    poses: Tensor, fps: float, rate: float, padding: Padding | None = None
) -> tuple[Tensor, Tensor]:
    """Sample poses, and measure how fast each part moves.

    Args:
        poses: (frames, parts, width), or (frames, batch, parts, width) with a `padding`.
        fps: Their rate in Hz.
        rate: That of the results.
        padding: Of the results.

    Returns:
        (samples, ..., parts × width) poses and (samples, ..., parts) log speeds.
    """
    padding = padding or Padding([len(poses)], poses.device).at_rate(fps, rate)
    smooth = padding.hold(resample(poses, fps, rate, _POSE_SMOOTHING_S))
    energy = velocity(smooth, rate, padding).square().sum(-1)
    speed = padding.smooth(energy, rate, _PACE_SMOOTHING_S).sqrt()
    weight = _PACE_WEIGHT * (_PARTS / poses.shape[-2]) ** 0.5
    return smooth.flatten(-2), weight * (speed + _STILL).log()


def batch_travel_and_turning(batch: MotionBatch, rate: float) -> Tensor:
    """Return bodies' (samples, batch, 2) log speed through the room and log rate of turn.

    They are at `rate`, weighted like `pose_and_pace`, and 0 without both hips.
    """
    padding = batch.padding.at_rate(batch.fps, rate)
    if not {"left_hip", "right_hip"} <= set(batch.like.landmarks):
        return padding.ends.new_zeros(padding.longest, len(batch.motions), 2, dtype=torch.float32)
    hips = batch.landmarks(["left_hip", "right_hip"])
    hips = fill(batch.without_calibration(hips)).nan_to_num()
    hips = (hips - hips[0].mean(1, keepdim=True)) / batch.scales
    left, right = batch.resample(hips, rate, _TRAVEL_SMOOTHING_S).unbind(2)
    track = torch.stack([(left + right) / 2, normalize(left - right, dim=2)], dim=2)
    speeds = velocity(track, rate, padding).norm(dim=3)
    return speeds.new_tensor(_TRAVEL_WEIGHTS) * (speeds + _STILL).log()


def with_delays(poses: Tensor, fps: float) -> Tensor:
    """Give one or two channels their recent change too: alone, they show no cycle's shape.

    The poses are (frames, ..., parts, width), and the changes are further parts.
    """
    if poses.shape[-2] * poses.shape[-1] > 2:
        return poses
    frames = torch.arange(len(poses), device=poses.device)
    shift = max(1, round(_DELAY_S * fps / 2))
    earlier = poses[(frames - shift).clamp(min=0)]
    later = poses[(frames + shift).clamp(max=len(poses) - 1)]
    return torch.cat([poses, (later - earlier) / 2], dim=-2)


def velocity(series: Tensor, rate: float, padding: Padding) -> Tensor:
    """Return the change a second of (samples, batch, ...) series at `rate`, holding their ends."""
    held = torch.cat([series[:1], series, series[-1:]])
    return padding.hold((held[2:] - held[:-2]) * (rate / 2))


def _with_usable_parts(batch: MotionBatch, poses: Tensor) -> Iterator[PoseTracks]:
    """Drop the parts that a recording never shows, and fill the gaps in the others."""
    poses = batch.without_calibration(poses, keep_last=False)
    # On a CPU this is several times faster than a sum over so short a dimension.
    is_seen = ~reduce(torch.add, poses.unbind(-1)).isnan()
    usable_parts = [tuple(flags) for flags in is_seen.any(0).tolist()]
    splits = zip(
        batch.split_by(usable_parts, poses),
        batch.split_by(usable_parts, is_seen.any(2)),
        strict=True,
    )
    for (usable, part, series), (_, _, seen) in splits:
        kept = [index for index, is_usable in enumerate(usable) if is_usable]
        if not kept:
            yield PoseTracks(part, series.new_zeros(*seen.shape, 1, 1), seen)
            continue
        series = fill(series if all(usable) else series[:, :, kept])
        if not part.like.joints:
            series = _CHANNEL_SPREAD * batch_standardised(series[..., 0], part.padding)[..., None]
        yield PoseTracks(part, series, seen)


def _body_directions(batch: MotionBatch) -> Tensor:
    up = _own_vertical(batch)
    chunks = batch.samples.split(_CHUNK_FRAMES)
    return torch.cat([bone_directions(batch.landmarks(LANDMARKS, chunk), up) for chunk in chunks])


def _own_vertical(batch: MotionBatch) -> Tensor:
    """Return each take's (batch, 3) vertical: by the file's axis, a tilted camera would matter."""
    moving = [torch.arange(m.frames)[m.calibration_frames :] for m in batch.motions]
    frames = pad_sequence([sample_frames(numbers) for numbers in moving], padding_value=-1)
    frames = frames.to(batch.padding.device)
    landmarks = batch.landmarks(LANDMARKS, samples_at(batch.samples, frames.clamp(min=0)))
    return upwards(landmarks.masked_fill(frames[..., None, None] < 0, torch.nan))


def _point_poses(batch: MotionBatch) -> Tensor:
    chunks = batch.samples.split(_CHUNK_FRAMES)
    return torch.cat([_point_distances(chunk) for chunk in chunks]) * (_PARTS / batch.scales)


def _point_distances(positions: Tensor) -> Tensor:
    """With no trunk and limbs to go by, distances between points still ignore place and heading."""
    count = positions.shape[-2]
    if count == 1:
        return positions
    partners = [positions.roll(max(1, count * third // 6), dims=-2) for third in (0, 2, 3)]
    distances = torch.stack([(positions - other).norm(dim=-1) for other in partners], dim=-1)
    return distances / count**0.5 / 2


def standardised(values: Tensor) -> Tensor:
    """Return the `batch_standardised` values of one (frames, channels) series."""
    return batch_standardised(values[:, None], Padding([len(values)], values.device))[:, 0]


def batch_standardised(values: Tensor, padding: Padding) -> Tensor:
    """Centre (frames, batch, channels) series, and give each a total variance of 1.

    Channels of like size keep their proportions. A series in which nothing moves is 0.
    """
    centred = values - padding.mean(values)
    spread = padding.mean(centred.square()).sqrt()
    moving = spread > ROUNDING * values.abs().amax(0)
    typical = spread.where(moving, torch.nan).nanmedian(1, keepdim=True).values
    # A channel far larger or smaller than the rest is in other units, so it is brought nearer.
    wanted = spread.clamp(typical / 3, typical * 3) * moving
    scaled = centred * (wanted / spread).nan_to_num() / wanted.norm(dim=1, keepdim=True)
    return scaled.where(moving.any(1, keepdim=True), 0)
