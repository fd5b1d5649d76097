"""Poses in anatomical terms. Angles are in degrees, and all zeros is standing with arms down."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
#: Values by name; `|` combines poses.
Pose = dict[str, float]

#: `leg_out` when standing at ease.
STANCE = 2.0

# Mirroring keeps the symmetric values, negates the leftward ones and swaps the sided ones.
_SYMMETRIC = (
    "tilt",  # pelvis forwards, taking trunk and legs with it
    "bend",  # spine forwards
    "nod",  # head forwards
    "lift",  # of the lowest point of the feet above the floor, in leg lengths
)
_LEFTWARD = (
    "turn",  # pelvis, over feet that keep their heading
    "shift",  # pelvis sideways, as the slant of both legs
    "lean",  # spine sideways
    "twist",  # spine about its length
    "look",  # head about its length
)
_SIDED = (
    "shoulder",  # arm forwards
    "arm_out",  # arm sideways and up
    "arm_roll",  # arm outwards about its length
    "elbow",
    "wrist",  # towards the palm
    "hip",  # thigh forwards, from the pelvis
    "leg_out",  # leg sideways
    "knee",
    "heel",  # sole against the floor: positive raises the heel, negative the toes
    "support",  # share with which this foot holds the body in place
)
#: The order of the values in a pose's array.
NAMES = (
    *_SYMMETRIC,
    *_LEFTWARD,
    *(f"{side}_{name}" for side in ("left", "right") for name in _SIDED),
)


def left(**values: float) -> Pose:
    """Return a pose of the left arm and leg, as in `left(knee=90)`."""
    return {f"left_{name}": value for name, value in values.items()}


def right(**values: float) -> Pose:
    """Return a pose of the right arm and leg."""
    return {f"right_{name}": value for name, value in values.items()}


def both(**values: float) -> Pose:
    """Return a pose with the same values on both sides."""
    return left(**values) | right(**values)


def trunk(**values: float) -> Pose:
    """Return a pose of the values that have no side: those of pelvis, spine and head."""
    return values


def mirror(pose: Pose) -> Pose:
    """Swap left and right.

    >>> mirror(left(knee=90) | trunk(bend=5, twist=20))
    {'right_knee': 90, 'bend': 5, 'twist': -20}
    """
    mirrored = {}
    for name, value in pose.items():
        side, _, part = name.partition("_")
        other = {"left": f"right_{part}", "right": f"left_{part}"}.get(side, name)
        mirrored[other] = -value if name in _LEFTWARD else value
    return mirrored


def to_array(pose: Pose) -> Array:
    """Return the values in the order of `NAMES`, with 0 for any left out."""
    values = np.zeros(len(NAMES))
    values[[NAMES.index(name) for name in pose]] = list(pose.values())
    return values
