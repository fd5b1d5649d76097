"""The Laban paper's twelve motions (its Table 2), performed with any Effort."""

from dataclasses import replace
from itertools import product

import numpy as np
import torch
from scipy.interpolate import CubicSpline
from scipy.special import betainc

from kineseg.checks import check_positive
from kineseg.data.synthetic.actions import RELAXED, crouch
from kineseg.data.synthetic.noise import Noise
from kineseg.data.synthetic.performance import record
from kineseg.data.synthetic.performer import Performer
from kineseg.data.synthetic.pose import Array, Pose, both, left, mirror, right, to_array, trunk
from kineseg.data.synthetic.rig import channel_values
from kineseg.data.take import Take
from kineseg.effort import FACTORS, Effort
from kineseg.errors import KinesegError
from kineseg.motion import Motion
from kineseg.segmentation import Segment, Segmentation

_ARM_ANGLES = ("shoulder", "arm_out", "arm_roll", "elbow")
# The leading arm's key poses, as degrees of `_ARM_ANGLES`.
_PATHS = {
    "forward_spoke": [(10, 10, 0, 110), (85, 8, 0, 15)],
    "downward_spoke": [(45, 12, 0, 125), (25, 10, 0, 10)],
    "upward_spoke": [(40, 12, 0, 125), (155, 10, 0, 15)],
    "downward_near_spoke": [(-15, 20, -30, 125), (5, 10, -20, 50)],
    "horizontal_arc": [(5, 85, 0, 20), (50, 80, 0, 22), (110, 75, 0, 30)],
    "horizontal_circle": [(25, 60, -30, 110), (80, 65, -20, 55), (45, 80, 0, 15), (0, 70, 0, 70)],
    "left_diagonal_arc": [(15, 140, 30, 25), (75, 60, 0, 20), (45, -20, -30, 25)],
    "right_diagonal_arc": [(40, -20, -30, 30), (80, 55, 0, 22), (15, 140, 30, 20)],
    "sagittal_arc": [(-30, 10, 0, 15), (45, 10, 0, 18), (130, 10, 0, 22)],
    "sagittal_spoke": [(85, 8, 0, 15), (-20, 14, 0, 110)],
    "backward_circle": [(20, 10, 0, 12), (100, 15, 0, 10), (165, 35, 0, 10), (-30, 40, 0, 10)],
    "glide": [(60, -15, -40, 95), (70, 40, -10, 50), (25, 88, 0, 8)],
}
#: The names that `perform_effort` takes.
EFFORT_MOTIONS = tuple(_PATHS)

_NEUTRAL = 1
_CONDENSING = 2
# Triples are indexed by a factor's class: indulging, neutral, condensing.
# Space: how far the arm and trunk stray, as a share of the degrees in `_WANDERING`.
_MEANDER = (1.0, 0.3, 0.05)
_WANDERING = right(shoulder=35, arm_out=35, arm_roll=40, elbow=35) | trunk(twist=18, lean=9)
# Time: the stroke's length, and the α of its beta-shaped speed profile. Sudden ones peak early.
_SECONDS = (2.3, 1.15, 0.55)
_ALPHA = (3.0, 2.6, 2.0)
# Weight: the profile's β, and the posture. Light strokes ease off, and strong ones stop hard.
_BETA = (3.4, 2.6, 1.5)
_CARRIAGE: tuple[Pose, ...] = (
    both(heel=14, arm_out=10) | trunk(bend=-7, nod=-8),
    {},
    crouch(0.25) | trunk(bend=16, twist=14),
)
# Flow: the overshoot as a share of the path, the path's size, and the pose of the other arm.
_FOLLOW_THROUGH = (0.22, 0.06, 0.0)
_REACH = (1.1, 1.0, 0.8)
_RELEASE: tuple[Pose, ...] = (
    left(arm_out=30, shoulder=-15) | trunk(lean=6),
    {},
    left(arm_out=-4, elbow=30),
)

# The rest before and after the motion, and the hold at the end of its stroke.
_REST_S = 0.25
_HOLD_S = 0.2


def perform_effort(
    motion: str,
    effort: Effort,
    *,
    performer: Performer | None = None,
    fps: float = 30.0,
    seed: int = 0,
) -> Take:
    """Perform one arm motion with a given Effort, between two rests.

    Args:
        motion: One of `EFFORT_MOTIONS`.
        effort: How to perform it. A blank factor is performed neutral.
        performer: Who performs; None is an average person.
        fps: Frames per second.
        seed: Chooses the details, whether the arm comes back, and the jitter of a sensor.

    Returns:
        A take of positions in centimetres, Y up, with no `animation`. Its truth is one segment,
        labelled `motion`, that holds `effort`.
    """
    if motion not in _PATHS:
        raise KinesegError(f"unknown motion {motion!r}; choose from {', '.join(_PATHS)}")
    check_positive(fps=fps)
    performer = performer or Performer()
    rng = np.random.default_rng(seed)
    space, time, weight, flow = (_NEUTRAL if level < 0 else level for level in effort.classes)

    stroke_s = _SECONDS[time] * rng.uniform(0.8, 1.25) / performer.tempo
    return_s = rng.uniform(0.5, 1.0) * stroke_s**0.5
    comes_back = rng.random() < 0.5
    if not comes_back:
        return_s = 0.0
    seconds = stroke_s + _HOLD_S + return_s
    frames = round((seconds + 2 * _REST_S) * fps)
    times = np.arange(frames) / fps - _REST_S

    # Strong strokes gather speed for longer.
    alpha = _ALPHA[time] + 0.8 * (weight == _CONDENSING)
    progress = betainc(alpha, _BETA[weight], (times / stroke_s).clip(0, 1))
    overshoot = _FOLLOW_THROUGH[flow] * _damped_swing(times - 0.75 * stroke_s, rng)
    extension = np.ones(frames)
    if comes_back:
        extension -= betainc(3, 3, ((times - stroke_s - _HOLD_S) / return_s).clip(0, 1))

    start, path = _arm_path(motion, performer, rng)
    poses = start + path((progress + overshoot) * extension) * _REACH[flow] * performer.amplitude
    poses += _handed(trunk(bend=performer.stoop) | both(elbow=performer.elbow_bend), performer)
    engagement = (progress * extension)[:, None]
    poses += engagement * rng.uniform(0.5, 1.3) * _handed(_CARRIAGE[weight], performer)
    poses += engagement * rng.uniform(0.4, 1.3) * _handed(_RELEASE[flow], performer)
    envelope = np.sin(np.pi * (times / (stroke_s + return_s)).clip(0, 1))
    for name, degrees in _WANDERING.items():
        noise = Noise(rng, 0.45 * stroke_s**0.5, 1.1 * stroke_s**0.5)
        meander = noise(times) * envelope
        poses += _MEANDER[space] * meander[:, None] * _handed({name: degrees}, performer)

    values = channel_values(performer, poses, places=np.zeros((frames, 3)))
    recording = _with_sensor_noise(record(performer, values, fps), rng)
    clip = Segment(round(_REST_S * fps), round((_REST_S + seconds) * fps), motion, effort=effort)
    return Take(recording, Segmentation(segments=(clip,), fps=fps, frames=frames))


def effort_repertoire(performer: Performer, *, fps: float = 30.0, seed: int = 0) -> list[Take]:
    """Perform each motion at three levels of each factor, with the other three drawn at random.

    Args:
        performer: Who performs.
        fps: Frames per second.
        seed: Chooses the other factors, each neutral half the time, and each clip's details.

    Returns:
        144 takes from `perform_effort`, ordered by motion, then factor, then level.
    """
    rng = np.random.default_rng(seed)
    takes = []
    for motion, factor, level in product(_PATHS, FACTORS, range(3)):
        drawn = {name: words[rng.choice(3, p=[0.25, 0.5, 0.25])] for name, words in FACTORS.items()}
        effort = Effort.from_dict(drawn | {factor: FACTORS[factor][level]})
        clip_seed = int(rng.integers(2**32))
        takes.append(perform_effort(motion, effort, performer=performer, fps=fps, seed=clip_seed))
    return takes


def _handed(pose: Pose, performer: Performer) -> Array:
    """Return a right-hander's pose as an array, mirrored for a left-hander."""
    return to_array(mirror(pose) if performer.left_handed else pose)


def _damped_swing(times: Array, rng: np.random.Generator) -> Array:
    """Return a decaying oscillation that starts at time 0."""
    elapsed = times.clip(min=0)
    period = rng.uniform(0.6, 0.9)
    return np.sin(2 * np.pi * elapsed / period) * np.exp(-2.5 * elapsed)


def _arm_path(
    motion: str, performer: Performer, rng: np.random.Generator
) -> tuple[Array, CubicSpline]:
    """Return a motion's first pose, and the change from it as a spline over progress, 0 to 1."""
    angles = np.array(_PATHS[motion])
    angles = angles + rng.normal(0, 5, angles.shape)
    arms = [right(**dict(zip(_ARM_ANGLES, row, strict=True))) for row in angles]
    keys = np.array([_handed(RELAXED | arm, performer) for arm in arms])
    return keys[0], CubicSpline(np.linspace(0, 1, len(keys)), keys - keys[0])


def _with_sensor_noise(motion: Motion, rng: np.random.Generator) -> Motion:
    """Add white noise to the positions, and drop the animation, which no longer gives them."""
    deviation = rng.uniform(0, 0.004) * motion.scale
    jitter = torch.tensor(rng.normal(0, deviation, motion.positions.shape)).float()
    return replace(motion, positions=motion.positions + jitter, animation=None)
