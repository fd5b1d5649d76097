"""One recording in memory, whatever file it came from."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor

from kineseg.animation import Animation
from kineseg.errors import KinesegError
from kineseg.nn.anatomy import GIRDLES, LANDMARKS, LIMBS
from kineseg.nn.handedness import landmark_handedness
from kineseg.segmentation import Segment

__all__ = ["Gap", "Motion"]

#: The values of `Motion.kind`. Checkpoints store them.
BODY = "a body"
POINTS = "points"
CHANNELS = "plain channels"

_FRAMES_FOR_HANDEDNESS = 200


@dataclass(frozen=True, order=True)
class Gap:
    """A run of frames in which some joints or channels stay missing.

    Attributes:
        start_frame: The first missing frame, counted from 0.
        end_frame: The frame after the last missing one.
        names: The joints or channels that are missing.
    """

    start_frame: int
    end_frame: int
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Motion:
    """Joint positions, or plain channels with no body. NaN is a missing sample.

    Frames, units and axes are the source's own.

    Attributes:
        fps: Frames per second.
        positions: (frames, joints, 3); it has no joints in a plain-channel recording.
        joints: Joint or marker names.
        values: (frames, channels); it has no channels in a recording of positions.
        channels: Channel names.
        parents: Index of each joint's parent (-1 for a root), or empty if the source has no tree.
        landmarks: For each landmark found, the joints that it is made of and their weights.
        up: Unit vector that points away from the floor.
        scale: Length of leg plus trunk in the source's units; 1 where there is no body.
        calibration_frames: How many frames at the start hold a calibration pose, not motion.
        gaps: Stretches of missing samples that were too long to bridge.
        bridged: (frames, joints or channels) on the host, true where a sample was missing and is
            interpolated; None if there is no such sample.
        animation: The skeleton and channel values, if the source has them.
        times: (frames,) seconds since the first frame, on the host, if the stamps are uneven.
        format: The kind of file.
        units: The unit of the positions, if the file states it.
        source: File name, for reports only.
        notes: What a user should know about how the recording was read.
    """

    fps: float
    positions: Tensor = field(default_factory=lambda: torch.empty(0, 0, 3))
    joints: tuple[str, ...] = ()
    values: Tensor = field(default_factory=lambda: torch.empty(0, 0))
    channels: tuple[str, ...] = ()
    parents: tuple[int, ...] = ()
    landmarks: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    up: tuple[float, float, float] = (0.0, 1.0, 0.0)
    scale: float = 1.0
    calibration_frames: int = 0
    gaps: tuple[Gap, ...] = ()
    bridged: Tensor | None = None
    animation: Animation | None = None
    times: Tensor | None = None
    format: str = ""
    units: str = ""
    source: str = ""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not (math.isfinite(self.fps) and self.fps > 0):
            raise KinesegError(f"fps must be a positive number, got {self.fps}")
        if bool(self.joints) == bool(self.channels):
            raise KinesegError("a motion needs either joints or channels")
        _check_shape("positions", self.positions, (len(self.joints), 3), "joints")
        _check_shape("values", self.values, (len(self.channels),), "channels")
        # The unused tensor keeps the frame axis and device, so that both are handled alike.
        if self.joints:
            object.__setattr__(self, "values", self.positions.new_empty(len(self.positions), 0))
        else:
            object.__setattr__(self, "positions", self.values.new_empty(len(self.values), 0, 3))

    @property
    def frames(self) -> int:
        """Length in frames."""
        return len(self.positions)

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.frames / self.fps

    @property
    def kind(self) -> str:
        """What is recorded: "a body", "points" or "plain channels". Every method goes by this.

        A body has the landmarks of a limb bone, and both hips or both shoulders for its heading.
        """
        if not self.joints:
            return CHANNELS
        has = set(self.landmarks).issuperset
        bones = (bone for limb in LIMBS.values() for bone in pairwise(limb))
        return BODY if any(map(has, GIRDLES)) and any(map(has, bones)) else POINTS

    @cached_property
    def handedness(self) -> int:
        """1 for right-handed axes, and -1 for left-handed ones such as Unity's.

        It is 0 if there is no body, or its knees and elbows are too straight to tell. It is
        measured once, and the recording's clips keep it.
        """
        if self.kind != BODY:
            return 0
        step = max(1, self.frames // _FRAMES_FOR_HANDEDNESS)
        sample = self.with_samples(self.positions[::step].detach().cpu().float())
        return landmark_handedness(sample.landmark_positions(), torch.tensor(self.up).float())

    def time_of(self, frame: int) -> float:
        """Return the seconds at which a frame starts; `frames` gives the end of the last."""
        if self.times is None:
            return frame / self.fps
        if frame < self.frames:
            return float(self.times[frame])
        return float(self.times[-1]) + 1 / self.fps

    @property
    def samples(self) -> Tensor:
        """The (frames, joints, 3) `positions`, or the (frames, channels) `values`."""
        return self.positions if self.joints else self.values

    @property
    def measured_samples(self) -> Tensor:
        """`samples`, with NaN again wherever a short gap was bridged."""
        samples = self.samples
        if self.bridged is None or self.bridged.shape != samples.shape[:2]:
            return samples
        bridged = self.bridged.to(samples.device)
        return samples.masked_fill(bridged[..., None] if self.joints else bridged, math.nan)

    def with_samples(self, samples: Tensor) -> "Motion":
        """Return the recording with other `samples` of the same joints or channels.

        Args:
            samples: (frames, joints, 3) or (frames, channels), of any number of frames. `times`,
                `gaps`, `bridged` and `animation` are left as they are.
        """
        return replace(self, positions=samples) if self.joints else replace(self, values=samples)

    def __getitem__(self, span: Segment | slice) -> "Motion":
        """Return the clip of a segment, or of a slice of frames."""
        if isinstance(span, Segment):
            span = slice(span.start_frame, span.end_frame)
        if not isinstance(span, slice) or span.step not in (None, 1):
            raise TypeError(f"a motion is cut by a Segment or by start:end, not by {span!r}")
        start, end, _ = span.indices(self.frames)
        if start >= end:
            raise KinesegError(f"frames {span.start} to {span.stop} hold none of the {self.frames}")
        gaps = [
            Gap(max(gap.start_frame, start) - start, min(gap.end_frame, end) - start, gap.names)
            for gap in self.gaps
            if gap.start_frame < end and start < gap.end_frame
        ]
        times = None
        if self.times is not None and end - start >= 2:
            times = self.times[span] - self.times[start]
        animation = None
        if self.animation is not None:
            animation = replace(self.animation, values=self.animation.values[span])
        return derived(
            self,
            self.samples[span],
            calibration_frames=max(0, min(self.calibration_frames, end) - start),
            gaps=tuple(gaps),
            bridged=None if self.bridged is None else self.bridged[span],
            times=times,
            animation=animation,
        )

    def check_segments(self, segments: Iterable[Segment]) -> None:
        """Raise a `KinesegError` if a segment ends after the recording does."""
        for segment in segments:
            if segment.end_frame > self.frames:
                raise KinesegError(
                    f"the segment of frames {segment.start_frame} to {segment.end_frame} ends "
                    f"after the recording's {self.frames} frames ({self.duration:.4g} s)"
                )

    def landmark(self, name: str) -> Tensor:
        """Return the track of a landmark, whatever the rig calls it.

        Args:
            name: One of `kineseg.nn.anatomy.LANDMARKS`, such as "left_wrist".

        Returns:
            (frames, 3) positions in the source's units: the weighted sum of the landmark's joints.

        Raises:
            KinesegError: The landmark was not found in this recording.
        """
        if name not in self.landmarks:
            found = ", ".join(self.landmarks) or "none"
            raise KinesegError(f"this recording has no landmark {name!r}; it has: {found}")
        parts = [
            weight * self.positions[:, self.joints.index(joint)]
            for joint, weight in self.landmarks[name].items()
        ]
        return sum(parts[1:], parts[0])

    def landmark_positions(self) -> Tensor:
        """Return (frames, 15, 3) tracks in the order of `LANDMARKS`, NaN for any not found."""
        absent = self.positions.new_full((self.frames, 3), math.nan)
        tracks = [self.landmark(name) if name in self.landmarks else absent for name in LANDMARKS]
        return torch.stack(tracks, dim=1)

    def to(self, device: torch.device | str) -> "Motion":
        """Return the recording with its positions and values on `device`."""
        return derived(self, self.samples.to(device))

    def __repr__(self) -> str:
        width = f"{len(self.joints)} joints" if self.joints else f"{len(self.channels)} channels"
        return f"Motion({self.source!r}, {self.frames} frames at {self.fps:g} Hz, {width})"


def derived(motion: Motion, samples: Tensor, **changes: Any) -> Motion:
    """Return a copy with other `samples` in the same axes, so with the same `handedness`."""
    changes["positions" if motion.joints else "values"] = samples
    copy = replace(motion, **changes)
    # Measuring it again would wait for a device, and a short clip might not show it.
    vars(copy)["handedness"] = motion.handedness
    return copy


def with_handedness(motion: Motion, handedness: int) -> Motion:
    """Mirror a recording's axes if they are known to be the opposite of `handedness`."""
    if motion.handedness * handedness >= 0:
        return motion
    level_axis = min(range(3), key=lambda axis: abs(motion.up[axis]))
    signs = [-1 if axis == level_axis else 1 for axis in range(3)]
    x, y, z = (sign * value for sign, value in zip(signs, motion.up, strict=True))
    positions = motion.positions * motion.positions.new_tensor(signs)
    mirrored = replace(motion, positions=positions, up=(x, y, z), animation=None)
    vars(mirrored)["handedness"] = handedness
    return mirrored


def moved_together(motions: Sequence[Motion], device: torch.device | str) -> list[Motion]:
    """Do `Motion.to` for a batch, with one transfer for all its recordings of each dtype."""
    target = torch.empty(0, device=device).device
    groups: dict[tuple[torch.device, torch.dtype], list[Motion]] = {}
    for motion in dict.fromkeys(motions):
        if motion.samples.device != target:
            groups.setdefault((motion.samples.device, motion.samples.dtype), []).append(motion)
    moved: dict[Motion, Tensor] = {}
    for group in groups.values():
        joined = torch.cat([motion.samples.flatten() for motion in group]).to(target)
        parts = joined.split([motion.samples.numel() for motion in group])
        for motion, part in zip(group, parts, strict=True):
            moved[motion] = part.view(motion.samples.shape)
    # Each is a new object, since segmenters tell the recordings of a batch apart by identity.
    return [derived(motion, moved.get(motion, motion.samples)) for motion in motions]


def _check_shape(name: str, samples: Tensor, frame_shape: tuple[int, ...], kind: str) -> None:
    if samples.shape[1:] != frame_shape:
        raise KinesegError(
            f"{name} has shape {tuple(samples.shape)}, which does not fit {frame_shape[0]} {kind}"
        )
