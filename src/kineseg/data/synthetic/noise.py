"""Smooth randomness as a function of time or distance, so that it ignores the frame rate."""

import numpy as np

from kineseg.data.synthetic.pose import Array

_WAVES = 4


class Noise:
    """A sum of sinusoids between -1 and 1, with periods from `shortest` to `longest`."""

    def __init__(self, rng: np.random.Generator, shortest: float, longest: float) -> None:
        self._angular_frequencies = 2 * np.pi / rng.uniform(shortest, longest, _WAVES)
        self._phases = rng.uniform(0, 2 * np.pi, _WAVES)

    def __call__(self, at: Array) -> Array:
        """Return the noise at (points,) times or distances."""
        return np.sin(self._angles(at)).mean(axis=1)

    def integral(self, to: Array) -> Array:
        """Return the integral of the noise from 0 to each of (points,) times or distances."""
        change = np.cos(self._phases) - np.cos(self._angles(to))
        return (change / self._angular_frequencies).mean(axis=1)

    def _angles(self, at: Array) -> Array:
        return at[:, None] * self._angular_frequencies + self._phases
