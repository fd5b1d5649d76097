"""Describe any recording by its pose and its pace, in units that suit a kernel of width 1."""

from dataclasses import replace

import torch
from torch import Tensor
from torch.nn.functional import normalize

from kineseg.body.calibration import without_calibration
from kineseg.body.rig import sample_frames
from kineseg.motion import Motion
from kineseg.nn.pose import bone_directions, upwards
from kineseg.signal.interpolation import fill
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


def pose_track(motion: Motion) -> tuple[Tensor, Tensor]:
    """Return (frames, parts, width) poses with no NaN, and (frames,) flags for frames with data."""
    poses = _body_poses(motion) if motion.joints else motion.values[..., None].clone()
    poses = poses.detach().float()
    poses[: motion.calibration_frames] = torch.nan
    seen = ~poses.sum(-1).isnan()
    usable = seen.any(0)
    if not usable.any():
        return poses.new_zeros(motion.frames, 1, 1), seen.any(1)
    poses = fill(poses if usable.all() else poses[:, usable])
    return (poses if motion.joints else _CHANNEL_SPREAD * standardised(poses)), seen.any(1)


def pose_and_pace(poses: Tensor, fps: float, rate: float) -> tuple[Tensor, Tensor]:
    """Return (samples, parts × width) poses and (samples, parts) log speeds at `rate`."""
    smooth = resample(poses, fps, rate, _POSE_SMOOTHING_S)
    energy = _velocity(smooth, rate).square().sum(-1)
    speed = resample(energy, rate, rate, _PACE_SMOOTHING_S).sqrt()
    weight = _PACE_WEIGHT * (_PARTS / poses.shape[1]) ** 0.5
    return smooth.flatten(1), weight * (speed + _STILL).log()


def travel_and_turning(motion: Motion, rate: float) -> Tensor:
    """Return a body's (samples, 2) log speed through the room and log rate of turn, at `rate`.

    They are weighted like `pose_and_pace`, and 0 without both hips.
    """
    if not {"left_hip", "right_hip"} <= set(motion.landmarks):
        return resample(motion.samples.new_zeros(motion.frames, 2).float(), motion.fps, rate)
    hips = torch.stack([motion.landmark("left_hip"), motion.landmark("right_hip")], dim=1)
    hips = fill(without_calibration(motion, hips.detach())).nan_to_num()
    hips = ((hips - hips[0].mean(0)) / motion.scale).float()
    left, right = resample(hips, motion.fps, rate, _TRAVEL_SMOOTHING_S).unbind(1)
    track = torch.stack([(left + right) / 2, normalize(left - right, dim=1)], dim=1)
    speeds = _velocity(track, rate).norm(dim=2)
    return speeds.new_tensor(_TRAVEL_WEIGHTS) * (speeds + _STILL).log()


def with_delays(poses: Tensor, fps: float) -> Tensor:
    """Give one or two channels their recent change too: alone, they show no cycle's shape."""
    if poses[0].numel() > 2:
        return poses
    frames = torch.arange(len(poses), device=poses.device)
    shift = max(1, round(_DELAY_S * fps / 2))
    earlier = poses[(frames - shift).clamp(min=0)]
    later = poses[(frames + shift).clamp(max=len(poses) - 1)]
    return torch.cat([poses, (later - earlier) / 2], dim=1)


def _velocity(series: Tensor, rate: float) -> Tensor:
    held = torch.cat([series[:1], series, series[-1:]])
    return (held[2:] - held[:-2]) * (rate / 2)


def _body_poses(motion: Motion) -> Tensor:
    # The take's own vertical, not the file's axis, so that a tilted camera changes nothing.
    moving = sample_frames(motion.positions[motion.calibration_frames :])
    up = upwards(replace(motion, positions=moving).landmark_positions())
    chunks = motion.positions.split(_CHUNK_FRAMES)
    directions = torch.cat(
        [bone_directions(replace(motion, positions=c).landmark_positions(), up) for c in chunks]
    )
    if not directions[:, 3:].isnan().all():
        return directions
    return torch.cat([_point_distances(chunk) for chunk in chunks]) * (_PARTS / motion.scale)


def _point_distances(positions: Tensor) -> Tensor:
    """With no trunk and limbs to go by, distances between points still ignore place and heading."""
    count = positions.shape[1]
    if count == 1:
        return positions
    partners = [positions.roll(max(1, count * third // 6), dims=1) for third in (0, 2, 3)]
    distances = torch.stack([(positions - other).norm(dim=-1) for other in partners], dim=-1)
    return distances / count**0.5 / 2


def standardised(values: Tensor) -> Tensor:
    """Centre channels, with a total variance of 1; those of like size keep their proportions."""
    centred = values - values.mean(0)
    spread = centred.square().mean(0).sqrt()
    moving = spread > ROUNDING * values.abs().amax(0)
    if not moving.any():
        return torch.zeros_like(values)
    typical = spread[moving].median()
    # A channel far larger or smaller than the rest is in other units, so it is brought nearer.
    wanted = spread.clamp(typical / 3, typical * 3) * moving
    return centred * (wanted / spread).nan_to_num() / wanted.norm()
