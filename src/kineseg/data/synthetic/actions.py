"""The repertoire: each action is a cycle of key poses."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.interpolate import PchipInterpolator

from kineseg.data.synthetic.pose import (
    NAMES,
    STANCE,
    Array,
    Pose,
    both,
    left,
    mirror,
    right,
    to_array,
    trunk,
)

#: Standing at ease, which every action starts from.
RELAXED = both(arm_out=7, elbow=12, hip=2, leg_out=STANCE, knee=4, support=0.5)
# The feet's support weights are fractions of a whole, so amplitude does not scale them.
_SCALED = np.array([not name.endswith("support") for name in NAMES])


@dataclass(frozen=True)
class Action:
    """One cycle of a repeated movement.

    Attributes:
        seconds: Length of the cycle at a tempo of 1.
        keys: Poses by phase, from 0 up to 1. What a key leaves out comes from `base`.
        base: Changes to relaxed standing that hold throughout. Amplitude scales away from it.
        stride: Travel per cycle, in leg lengths.
    """

    seconds: float
    keys: dict[float, Pose]
    base: Pose = field(default_factory=dict)
    stride: float = 0.0

    def mirrored(self) -> Self:
        """Return the action with left and right swapped."""
        keys = {phase: mirror(pose) for phase, pose in self.keys.items()}
        return replace(self, keys=keys, base=mirror(self.base))

    def poses(self, cycles: Array, amplitude: Array) -> Array:
        """Map (frames,) cycles since the start and amplitudes to (frames, len(NAMES)) poses."""
        base = RELAXED | self.base
        phases = sorted(self.keys)
        offsets = [to_array(base | self.keys[phase]) - to_array(base) for phase in phases]
        # A monotone curve never overshoots a key; cycles on each side make it periodic.
        laps = (-1, 0, 1, 2)
        knots = [phase + lap for lap in laps for phase in phases]
        curve = PchipInterpolator(knots, offsets * len(laps))
        gains = np.where(_SCALED, amplitude[:, None], 1)
        return to_array(base) + curve(cycles % 1) * gains


def _alternating(half: dict[float, Pose]) -> dict[float, Pose]:
    """Follow the keys of the first half cycle with their mirror images."""
    return half | {phase + 0.5: mirror(pose) for phase, pose in half.items()}


def crouch(depth: float) -> Pose:
    """Return bent legs, with the trunk over the feet; a depth of 1 has level thighs."""
    legs = both(hip=2 + 110 * depth, knee=4 + 111 * depth, leg_out=STANCE + 2 * depth**2)
    return legs | trunk(tilt=28 * depth, bend=12 * depth, nod=-22 * depth)


def _gait(*rows: tuple[float, float, float, float, float, float]) -> dict[float, Pose]:
    """Make keys from the left side's cycle, which the right side follows half a cycle later.

    Rows are (phase, hip, knee, heel, shoulder, lift); those of the second half repeat the first
    half's phases, plus 0.5, and its lifts.
    """
    poses = [
        left(hip=hip, knee=knee, heel=heel, shoulder=shoulder)
        for _, hip, knee, heel, shoulder, _ in rows
    ]
    half = len(rows) // 2
    keys = {}
    for index, (phase, *_, lift) in enumerate(rows[:half]):
        cos = math.cos(math.tau * phase)
        sin = math.sin(math.tau * phase)
        sway = trunk(turn=-4 * cos, twist=9 * cos, look=-5 * cos, lean=1.5 * sin, lift=lift)
        keys[phase] = poses[index] | mirror(poses[index + half]) | sway
    return _alternating(keys)


_GUARD = both(shoulder=28, arm_out=12, arm_roll=-22, elbow=122)
_ON_LEFT = left(support=1) | right(support=0) | trunk(shift=5)
_JACK_FLIGHT = both(arm_out=88, leg_out=10, heel=28) | trunk(lift=0.06)

#: Every action, by name, as a right-handed performer does it.
REPERTOIRE = {
    "stand": Action(4.0, {0: {}, 0.45: trunk(bend=-1.5) | both(arm_out=8)}),
    "walk": Action(
        1.1,
        _gait(
            (0.00, 23, 4, -16, -20, 0),
            (0.12, 20, 17, 0, -16, 0),
            (0.25, 6, 10, 0, -3, 0),
            (0.38, -7, 5, 3, 11, 0),
            (0.50, -15, 10, 17, 17, 0),
            (0.62, -5, 44, 48, 12, 0),
            (0.75, 21, 62, 26, -2, 0),
            (0.88, 28, 28, -4, -15, 0),
        ),
        base=both(support=0, leg_out=-1, elbow=22) | trunk(bend=3),
        stride=1.5,
    ),
    "run": Action(
        0.72,
        _gait(
            (0.00, 33, 18, -4, -36, 0),
            (0.15, 27, 46, 0, -24, 0),
            (0.33, -7, 24, 36, 12, 0),
            (0.42, -13, 34, 62, 22, 0.08),
            (0.50, -7, 58, 78, 24, 0),
            (0.65, 20, 98, 80, 12, 0),
            (0.83, 50, 72, 25, -24, 0),
            (0.92, 45, 38, 2, -34, 0.08),
        ),
        base=both(support=0, leg_out=-1, arm_out=12, arm_roll=-15, elbow=88)
        | trunk(tilt=6, bend=5, nod=-8),
        stride=2.5,
    ),
    "squat": Action(2.4, {0: {}, 0.47: crouch(0.95) | both(shoulder=112, elbow=8), 0.92: {}}),
    "jump": Action(
        1.5,
        {
            0: {},
            0.25: crouch(0.65) | both(shoulder=-40),
            0.40: crouch(0.12) | both(shoulder=100, elbow=30, heel=25),
            0.47: both(shoulder=135, elbow=25, heel=40) | trunk(lift=0.19),
            0.54: both(shoulder=140, elbow=25, heel=40) | trunk(lift=0.25),
            0.61: crouch(0.05) | both(shoulder=120, elbow=25, heel=35) | trunk(lift=0.19),
            0.68: crouch(0.12) | both(shoulder=80, elbow=30, heel=25),
            0.79: crouch(0.5) | both(shoulder=35, elbow=35),
        },
    ),
    "jumping_jack": Action(
        1.1,
        {
            0: crouch(0.25) | both(arm_out=10),
            0.14: both(arm_out=40, heel=25),
            0.25: _JACK_FLIGHT,
            0.36: both(arm_out=135, leg_out=16, heel=22),
            0.5: crouch(0.25) | both(arm_out=160, leg_out=16.5, elbow=25),
            0.64: both(arm_out=135, leg_out=16, heel=25),
            0.75: _JACK_FLIGHT,
            0.86: both(arm_out=40, heel=22),
        },
        base=both(arm_roll=70),
    ),
    "punch": Action(
        1.5,
        _alternating(
            {
                0: {},
                0.15: right(shoulder=92, arm_out=45, arm_roll=-30, elbow=10)
                | trunk(turn=6, twist=22, look=-26, bend=12),
                0.38: {},
            }
        ),
        base=crouch(0.2) | _GUARD | both(leg_out=8),
    ),
    "kick": Action(
        1.7,
        {
            0: {},
            0.15: _ON_LEFT,
            0.32: _ON_LEFT | right(hip=72, knee=105, heel=45) | trunk(tilt=-4),
            0.43: _ON_LEFT | left(hip=-3) | right(hip=72, knee=8, heel=-45) | trunk(tilt=-12),
            0.58: _ON_LEFT | right(hip=62, knee=90, heel=35) | trunk(tilt=-4),
            0.8: _ON_LEFT,
        },
        base=crouch(0.1) | _GUARD | both(elbow=100),
    ),
    "wave": Action(
        0.7,
        {0: right(arm_out=78, elbow=58, wrist=-12), 0.5: right(arm_out=88, elbow=102, wrist=12)},
        base=right(shoulder=20, arm_out=83, arm_roll=85, elbow=80) | trunk(lean=3),
    ),
    "clap": Action(
        0.55,
        {0: {}, 0.55: both(arm_roll=2, arm_out=14, elbow=76)},
        base=both(shoulder=30, arm_out=4, arm_roll=-33, elbow=85, wrist=-22),
    ),
    "twist": Action(
        2.2,
        _alternating({0: {}, 0.25: trunk(turn=14, twist=48, look=15)}),
        base=both(shoulder=25, arm_out=75, elbow=105, leg_out=7),
    ),
    "side_bend": Action(
        3.6,
        _alternating(
            {
                0: {},
                0.25: trunk(lean=42, shift=-4)
                | right(arm_out=155, arm_roll=80, elbow=40)
                | left(arm_out=38),
            }
        ),
        base=both(leg_out=8, arm_out=14),
    ),
    "arm_circle": Action(
        1.2,
        {
            step / 12: both(
                arm_out=88 + 42 * math.cos(math.tau * step / 12),
                shoulder=10 + 38 * math.sin(math.tau * step / 12),
            )
            for step in range(12)
        },
        base=both(arm_out=88, shoulder=10, elbow=6),
    ),
    "knee_raise": Action(
        2.0,
        _alternating(
            {
                0: {},
                0.06: _ON_LEFT | trunk(shift=3),
                0.25: _ON_LEFT | right(hip=92, knee=100, heel=25, shoulder=-25) | left(shoulder=35),
                0.44: _ON_LEFT | trunk(shift=3),
            }
        ),
        base=both(elbow=70),
    ),
    "toe_touch": Action(
        3.0,
        {
            0: {},
            0.48: trunk(tilt=72, bend=62) | both(hip=87, knee=12, shoulder=118, arm_out=0, elbow=5),
            0.94: {},
        },
    ),
}

#: The names that a script may use.
ACTIONS = tuple(REPERTOIRE)
