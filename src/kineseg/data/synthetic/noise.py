"""Smooth randomness as a function of time or distance, so that it ignores the frame rate."""

import numpy as np

from kineseg.data.synthetic.pose import Array

_WAVES = 4


class Noise:
    """A sum of sinusoids between -1 and 1, with periods from `shortest` to `longest`."""

    def __init__(self, rng: np.random.Generator, shortest: float, longest: float) -> None:
        self._rates = 2 * np.pi / rng.uniform(shortest, longest, _WAVES)
        self._phases = rng.uniform(0, 2 * np.pi, _WAVES)

    def __call__(self, at: Array) -> Array:
        return np.sin(at[:, None] * self._rates + self._phases).mean(axis=1)

    def integral(self, to: Array) -> Array:
        """Return the integral from 0."""
        change = np.cos(self._phases) - np.cos(to[:, None] * self._rates + self._phases)
        return (change / self._rates).mean(axis=1)
