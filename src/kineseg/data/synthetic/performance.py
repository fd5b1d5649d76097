"""Act out a script. All is a function of time, so a seed gives one motion at any frame rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
import torch

from kineseg.animation import Animation, Skeleton
from kineseg.body import prepare
from kineseg.data.synthetic.actions import ACTIONS, REPERTOIRE, Action
from kineseg.data.synthetic.performer import Performer
from kineseg.errors import KinesegError
from kineseg.motion import Motion
from kineseg.segmentation import Segment, Segmentation

Script = Sequence[tuple[str, float]]

_BLEND_S = 0.5
_DEGREES_TURNED_PER_CM = 0.25
# For each angle of a pose: the joint and axis that it turns, and by what factor.
_DRIVES: dict[str, list[tuple[str, str, float]]] = {
    "bend": [("Spine", "X", 0.8), ("Chest", "X", 0.2)],
    "lean": [("Spine", "Z", 0.5), ("Chest", "Z", 0.5)],
    "twist": [("Spine", "Y", 0.5), ("Chest", "Y", 0.5)],
    "lift": [],
}
for _side, _outwards in (("Left", 1), ("Right", -1)):
    _DRIVES |= {
        # The foot turns back by as much, and so stays level.
        f"{_side.lower()}_hip": [(f"{_side}UpLeg", "X", -1), (f"{_side}Foot", "X", 1)],
        f"{_side.lower()}_knee": [(f"{_side}Leg", "X", 1), (f"{_side}Foot", "X", -1)],
        f"{_side.lower()}_hip_out": [(f"{_side}UpLeg", "Z", _outwards)],
        f"{_side.lower()}_arm": [(f"{_side}Arm", "X", -1)],
        f"{_side.lower()}_arm_out": [(f"{_side}Arm", "Z", _outwards)],
        f"{_side.lower()}_elbow": [(f"{_side}ForeArm", "X", -1)],
    }


@dataclass(frozen=True)
class Take:
    """A synthetic recording. Its true boundaries lie in the middle of each blend."""

    motion: Motion
    truth: Segmentation


def perform(
    script: Script, *, performer: Performer | None = None, fps: float = 60.0, seed: int = 0
) -> Take:
    """Perform a script of (action, seconds) pairs; `seed` varies the cycles and the sway.

    >>> perform([("walk", 2), ("squat", 3)], fps=30).truth.boundaries
    [60]
    """
    if not script:
        raise KinesegError("the script is empty")
    for name, seconds in script:
        if name not in REPERTOIRE:
            raise KinesegError(f"there is no action {name!r}; choose from {', '.join(ACTIONS)}")
        if not seconds >= _BLEND_S:
            raise KinesegError(f"{name} must last at least {_BLEND_S} s, got {seconds}")
    performer = performer or Performer()
    edges = list(accumulate((seconds for _, seconds in script), initial=0.0))
    times = np.arange(round(edges[-1] * fps)) / fps
    generator = np.random.default_rng(seed)

    angles = np.zeros((len(times), len(_DRIVES)), np.float32)
    for (name, _), (start, end) in zip(script, pairwise(edges), strict=True):
        near = slice(*np.searchsorted(times, [start - _BLEND_S, end + _BLEND_S]))
        fade_in = _ease(times[near] - start) if start > 0 else 1.0
        fade_out = _ease(times[near] - end) if end < edges[-1] else np.zeros_like(times[near])
        cycle = _cycle(REPERTOIRE[name], times[near] - start, performer, generator)
        angles[near] += (fade_in - fade_out)[:, None] * cycle
    distances = accumulate(
        (REPERTOIRE[name].speed * seconds for name, seconds in script), initial=0.0
    )
    travel = np.interp(times, edges, list(distances)) * performer.tempo

    skeleton = performer.skeleton()
    animation, positions = _animate(skeleton, angles, travel)
    motion = Motion(
        fps=fps,
        positions=positions,
        joints=skeleton.joints,
        parents=skeleton.parents,
        animation=animation,
        source="synthetic",
    )
    segments = tuple(
        Segment(round(start * fps), round(end * fps), name)
        for (name, _), (start, end) in zip(script, pairwise(edges), strict=True)
    )
    return Take(prepare(motion), Segmentation(segments=segments, fps=fps, frames=len(times)))


def _ease(seconds: np.ndarray) -> np.ndarray:
    return (1 + np.sin(np.pi * np.clip(seconds / _BLEND_S, -0.5, 0.5))) / 2


def _wander(times: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return smooth noise between -1 and 1 that changes over seconds."""
    rates, phases = generator.uniform(0.5, 2.0, 3), generator.uniform(0, 2 * np.pi, 3)
    return np.sin(times[:, None] * rates + phases).mean(1)


def _cycle(
    action: Action, times: np.ndarray, performer: Performer, generator: np.random.Generator
) -> np.ndarray:
    """Return (times, angles) along a closed Catmull-Rom spline through the key poses."""
    unsided = {name: name.removeprefix("left_").removeprefix("right_") for name in _DRIVES}
    keys = np.array(
        [
            [pose.get(name, pose.get(both, 0)) for name, both in unsided.items()]
            for pose in action.poses
        ]
    )
    place = (times * performer.tempo + 0.1 * _wander(times, generator)) / action.period * len(keys)
    a, b, c, d = (keys[(np.floor(place).astype(int) + step) % len(keys)] for step in (-1, 0, 1, 2))
    t = (place % 1)[:, None]
    angles = b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    angles *= performer.amplitude * (1 + 0.08 * _wander(times, generator))[:, None]
    angles += np.stack([_wander(times, generator) for _ in _DRIVES], axis=1)
    one_way = [name.endswith(("knee", "elbow", "lift")) for name in _DRIVES]
    return np.where(one_way, angles.clip(min=0), angles)


def _animate(
    skeleton: Skeleton, angles: np.ndarray, travel: np.ndarray
) -> tuple[Animation, torch.Tensor]:
    """Turn pose angles into channels, and stand the body on the floor, walking a circle."""
    channels = [
        (joint, channel)
        for joint, own in zip(skeleton.joints, skeleton.channels, strict=True)
        for channel in own
    ]
    values = np.zeros((len(angles), len(channels)), np.float32)
    for column, drives in zip(angles.T, _DRIVES.values(), strict=True):
        for joint, axis, factor in drives:
            values[:, channels.index((joint, f"{axis}rotation"))] += factor * column
    heading = travel * _DEGREES_TURNED_PER_CM
    values[:, channels.index(("Hips", "Yrotation"))] = heading % 360
    animation = Animation(skeleton, torch.from_numpy(values))
    positions = animation.positions()

    toes = [index for index, joint in enumerate(skeleton.joints) if joint.endswith("ToeBase")]
    height = angles[:, list(_DRIVES).index("lift")] - positions[:, toes, 1].amin(1).numpy()
    radius, turned = np.degrees(1) / _DEGREES_TURNED_PER_CM, np.radians(heading)
    root = np.stack([radius * (1 - np.cos(turned)), height, radius * np.sin(turned)], axis=1)
    animation.values[:, :3] = torch.from_numpy(root)
    return animation, positions.add_(animation.values[:, None, :3])
