"""What differs from one synthetic person to the next."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from kineseg.errors import KinesegError

# The bounds of each field, both excluded.
_RANGES = {
    "height": (0, math.inf),
    "tempo": (0, math.inf),
    "amplitude": (0, math.inf),
    "legs": (0.5, 1.5),
    "arms": (0.5, 1.5),
    "width": (0.5, 1.5),
    "stoop": (-90, 90),
    "elbow_bend": (-90, 90),
}


@dataclass(frozen=True, kw_only=True)
class Performer:
    """A body and its habits. Factors are 1 for an average person.

    Attributes:
        height: Centimetres from the floor to the top of the head.
        legs: Factor on the legs' share of the height.
        arms: Factor on the length of the arms.
        width: Factor on the width of shoulders and hips.
        tempo: Factor on cycles per second.
        amplitude: Factor on the size of movements.
        variation: Factor on sway and on the drift of tempo and amplitude; 0 repeats exactly.
        stoop: Degrees by which the spine is always bent forwards.
        elbow_bend: Degrees by which the elbows are always bent.
        left_handed: Whether every action is mirrored.
    """

    height: float = 172.0
    legs: float = 1.0
    arms: float = 1.0
    width: float = 1.0
    tempo: float = 1.0
    amplitude: float = 1.0
    variation: float = 1.0
    stoop: float = 0.0
    elbow_bend: float = 0.0
    left_handed: bool = False

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if not low < value < high:
                raise KinesegError(f"{name} must be above {low} and below {high}, got {value}")
        if not 0 <= self.variation <= 5:
            raise KinesegError(f"variation must be from 0 to 5, got {self.variation}")

    @classmethod
    def random(cls, seed: int) -> Self:
        """Draw a plausible adult, 152 to 195 cm tall; the same one for the same `seed`."""
        uniform = np.random.default_rng(seed).uniform
        return cls(
            height=uniform(152, 195),
            legs=uniform(0.95, 1.05),
            arms=uniform(0.95, 1.05),
            width=uniform(0.9, 1.1),
            tempo=uniform(0.85, 1.2),
            amplitude=uniform(0.82, 1.1),
            variation=uniform(0.7, 1.4),
            stoop=uniform(-3, 9),
            elbow_bend=uniform(-4, 10),
            left_handed=uniform() < 0.15,
        )
