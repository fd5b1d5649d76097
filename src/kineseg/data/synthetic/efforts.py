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
from kineseg.segmentation import Segment, Segmentation

# The leading arm's path, as degrees of (shoulder, arm_out, arm_roll, elbow).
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
EFFORT_MOTIONS = tuple(_PATHS)
# Each by level: indulging, neutral, condensing.
_SECONDS = (2.3, 1.15, 0.55)
_MEANDER = (1.0, 0.3, 0.05)
_FOLLOW_THROUGH = (0.22, 0.06, 0.0)
_REACH = (1.1, 1.0, 0.8)
_WANDERING = right(shoulder=35, arm_out=35, arm_roll=40, elbow=35) | trunk(twist=18, lean=9)
_CARRIAGE: tuple[Pose, ...] = (
    both(heel=14, arm_out=10) | trunk(bend=-7, nod=-8),
    {},
    crouch(0.25) | trunk(bend=16, twist=14),
)
_RELEASE: tuple[Pose, ...] = (
    left(arm_out=30, shoulder=-15) | trunk(lean=6),
    {},
    left(arm_out=-4, elbow=30),
)
_REST_S = 0.25


def perform_effort(
    motion: str,
    effort: Effort,
    *,
    performer: Performer | None = None,
    fps: float = 30.0,
    seed: int = 0,
) -> Take:
    """Perform one of `EFFORT_MOTIONS` between two rests. A blank factor is performed neutral.

    `seed` chooses the details, whether the arm comes back, and the jitter of a sensor.
    """
    if motion not in _PATHS:
        raise KinesegError(f"unknown motion {motion!r}; choose from {', '.join(_PATHS)}")
    check_positive(fps=fps)
    performer, rng = performer or Performer(), np.random.default_rng(seed)
    space, time, weight, flow = (1 if level < 0 else level for level in effort.classes)
    stroke = _SECONDS[time] * rng.uniform(0.8, 1.25) / performer.tempo
    back = rng.uniform(0.5, 1.0) * stroke**0.5 * (rng.random() < 0.5)
    seconds = stroke + 0.2 + back
    times = np.arange(round((seconds + 2 * _REST_S) * fps)) / fps - _REST_S

    # Sudden motions peak early; strong ones gather speed and stop hard; light ones ease off.
    skew = (3.0, 2.6, 2.0)[time] + 0.8 * (weight == 2), (3.4, 2.6, 1.5)[weight]
    progress = betainc(*skew, (times / stroke).clip(0, 1))
    settling = (times - 0.75 * stroke).clip(min=0)
    swing = np.sin(2 * np.pi * settling / rng.uniform(0.6, 0.9)) * np.exp(-2.5 * settling)
    staying = 1 - betainc(3, 3, ((times - stroke - 0.2) / back).clip(0, 1)) if back else 1
    engaged = (progress * staying)[:, None]

    def side(pose: Pose) -> Array:
        return to_array(mirror(pose) if performer.left_handed else pose)

    joints = ("shoulder", "arm_out", "arm_roll", "elbow")
    keys = np.array(_PATHS[motion]) + rng.normal(0, 5, (len(_PATHS[motion]), 4))
    arms = np.array([side(RELAXED | right(**dict(zip(joints, k, strict=True)))) for k in keys])
    along = (progress + _FOLLOW_THROUGH[flow] * swing) * staying
    path = CubicSpline(np.linspace(0, 1, len(arms)), arms - arms[0])(along)
    poses = arms[0] + path * _REACH[flow] * performer.amplitude
    poses += side(trunk(bend=performer.stoop) | both(elbow=performer.elbow_bend))
    poses += engaged * rng.uniform(0.5, 1.3) * side(_CARRIAGE[weight])
    poses += engaged * rng.uniform(0.4, 1.3) * side(_RELEASE[flow])
    during = np.sin(np.pi * (times / (stroke + back)).clip(0, 1))
    for name, degrees in _WANDERING.items():
        meander = Noise(rng, 0.45 * stroke**0.5, 1.1 * stroke**0.5)(times) * during
        poses += _MEANDER[space] * meander[:, None] * side({name: degrees})

    clean = record(performer, channel_values(performer, poses, np.zeros((len(times), 3))), fps)
    jitter = rng.normal(0, rng.uniform(0, 0.004) * clean.scale, clean.positions.shape)
    sensed = replace(
        clean, positions=clean.positions + torch.tensor(jitter).float(), animation=None
    )
    clip = Segment(round(_REST_S * fps), round((_REST_S + seconds) * fps), motion, effort=effort)
    return Take(sensed, Segmentation(segments=(clip,), fps=fps, frames=len(times)))


def effort_repertoire(performer: Performer, *, fps: float = 30.0, seed: int = 0) -> list[Take]:
    """Perform each motion at three levels of each factor, with the other three drawn by chance."""
    rng, takes = np.random.default_rng(seed), []
    for motion, factor, level in product(_PATHS, FACTORS, range(3)):
        words = {name: own[rng.choice(3, p=[0.25, 0.5, 0.25])] for name, own in FACTORS.items()}
        effort = Effort.from_dict(words | {factor: FACTORS[factor][level]})
        own_seed = int(rng.integers(2**32))
        takes.append(perform_effort(motion, effort, performer=performer, fps=fps, seed=own_seed))
    return takes
