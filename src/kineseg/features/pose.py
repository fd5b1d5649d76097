"""Any recording as the pose of its parts and the place of its centre, frame by frame."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from kineseg.body.rig import sample_frames
from kineseg.features.batch import MotionBatch
from kineseg.motion import BODY, CHANNELS, POINTS, Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.pose import bone_directions, upwards
from kineseg.signal.interpolation import fill
from kineseg.signal.padding import Padding, samples_at

# Changes below this share of a channel's size are rounding, not motion.
ROUNDING = 1e-4
_CHUNK_FRAMES = 8192
# `Motion.scale` in the points' usual distance from their centre, which is about a bone's length.
_SCALE_IN_SPREADS = 3.0


class PoseTracks(NamedTuple):
    """The poses of recordings that have the same parts.

    Attributes:
        batch: The recordings.
        kind: `BODY` for bone directions in the trunk's frame; `POINTS` for places about the centre,
            in the points' spread; or `CHANNELS` for standardised values.
        poses: (frames, batch, parts, width), with no NaN.
        places: (frames, batch, 3) of a body's pelvis or the points' centre, in that spread.
        seen: (frames, batch) flags for frames with data.
    """

    batch: MotionBatch
    kind: str
    poses: Tensor
    places: Tensor
    seen: Tensor


def pose_tracks(batch: MotionBatch) -> Iterator[PoseTracks]:
    """Describe a batch, divided where its recordings differ in the parts that they show."""
    # One point or two have no spread to measure their movement by.
    if len(batch.like.joints) < 3:
        yield from _with_usable_parts(batch, CHANNELS, batch.samples.flatten(2)[..., None])
        return
    if batch.like.kind == POINTS:
        yield from _with_usable_parts(batch, POINTS, _point_poses(batch))
        return
    # Directions are in the trunk's frame, so a body with no tracked trunk has none.
    directions = _body_directions(batch)
    lacks_limbs = directions[:, :, 3:, 0].isnan().all(0).all(1).tolist()
    for is_limbless, part, poses in batch.split_by(lacks_limbs, directions):
        if is_limbless:
            yield from _with_usable_parts(part, POINTS, _point_poses(part))
        else:
            yield from _with_usable_parts(part, BODY, poses)


def pose_track(motion: Motion) -> PoseTracks:
    """Describe one recording, as a batch of one."""
    (tracks,) = pose_tracks(MotionBatch([motion]))
    return tracks


def velocity(series: Tensor, rate: float, padding: Padding) -> Tensor:
    """Return the change a second of (samples, batch, ...) series at `rate`, holding their ends."""
    held = torch.cat([series[:1], series, series[-1:]])
    return padding.hold((held[2:] - held[:-2]) * (rate / 2))


def _with_usable_parts(batch: MotionBatch, kind: str, poses: Tensor) -> Iterator[PoseTracks]:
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
            series = series.new_zeros(*seen.shape, 1, series.shape[3])
        elif not all(usable):
            series = series[:, :, kept]
        series = fill(series)
        if kind == CHANNELS:
            series = batch_standardised(series[..., 0], part.padding)[..., None]
        places = series.new_zeros(*seen.shape, 3) if kind == CHANNELS else _places(part)
        yield PoseTracks(part, kind, series, places, seen)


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


def _places(batch: MotionBatch) -> Tensor:
    has_pelvis = "pelvis" in batch.like.landmarks
    points = batch.landmarks(["pelvis"]) if has_pelvis else batch.samples
    points = fill(batch.without_calibration(points)) * (_SCALE_IN_SPREADS / batch.scales)
    return points.nanmean(2).nan_to_num()


def _point_poses(batch: MotionBatch) -> Tensor:
    points = batch.without_calibration(batch.samples)
    centre = fill(points).nanmean(2, keepdim=True)
    return (points - centre) * (_SCALE_IN_SPREADS / batch.scales)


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
