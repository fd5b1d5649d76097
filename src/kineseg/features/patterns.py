"""The form in which motions are compared with patterns: named channels, frame by frame."""

from collections.abc import Sequence

import torch
from torch import Tensor

from kineseg.errors import KinesegError, list_some
from kineseg.motion import Motion
from kineseg.nn.anatomy import LIMB_BONES
from kineseg.nn.handedness import bone_handedness
from kineseg.nn.pose import bone_directions

#: A body's channels: `bone_directions`, which ignore place, heading, size and rig.
BODY_CHANNELS = tuple(
    f"{part}.{axis}" for part in ("vertical", "neck", "shoulders", *LIMB_BONES) for axis in "xyz"
)


def all_channels(motion: Motion, mirror: bool = False) -> Tensor:
    """Return (frames, channels): a body's `BODY_CHANNELS`, or plain channels. NaN is missing.

    With `mirror`, a body's channels are those that axes of the other handedness would give.
    """
    if not motion.joints:
        return motion.values.detach().float()
    landmarks = motion.landmark_positions().detach().float()
    directions = bone_directions(landmarks, landmarks.new_tensor(motion.up))
    return (directions * directions.new_tensor([1, 1, -1]) if mirror else directions).flatten(1)


def channel_handedness(values: Tensor, channels: Sequence[str]) -> int:
    """Return the `Motion.handedness` that (frames, channels) of the `BODY_CHANNELS` show."""
    every_channel = values.new_full((len(values), len(BODY_CHANNELS)), torch.nan)
    every_channel[:, [BODY_CHANNELS.index(name) for name in channels]] = values
    bones = every_channel.unflatten(1, (-1, 3))[:, -len(LIMB_BONES) :]
    return bone_handedness(bones, left=values.new_tensor([1, 0, 0]))


def own_channels(motion: Motion) -> list[str]:
    """Name the channels that a recording has: for a body, those that its landmarks give."""
    if not motion.joints:
        return list(motion.channels)
    known = motion.with_samples(motion.positions.new_ones(1, len(motion.joints), 3))
    flags = all_channels(known)[0].isfinite().tolist()
    return [name for name, flag in zip(BODY_CHANNELS, flags, strict=True) if flag]


def columns_for(motion: Motion, channels: Sequence[str], body: bool) -> list[int]:
    """Return where the templates' `channels` are in `all_channels`, or name the difference."""
    if body != bool(motion.joints):
        kinds = "a body", "plain channels"
        raise KinesegError(f"holds {kinds[body]}, but the templates hold {kinds[not body]}")
    available = own_channels(motion)
    if list(channels) == available and not body:
        return list(range(len(available)))
    lacking = [name for name in channels if name not in available]
    extra = [] if body else [name for name in available if name not in channels]
    if lacking or extra:
        faults = [f"lacks the templates' {_listed(lacking, body)}"] if lacking else []
        faults += [f"has {_listed(extra, body)}, which the templates lack"] if extra else []
        raise KinesegError("; it ".join(faults))
    return [(BODY_CHANNELS if body else available).index(name) for name in channels]


def _listed(names: list[str], body: bool) -> str:
    names = list(dict.fromkeys(name.partition(".")[0] if body else name for name in names))
    return list_some(names)
