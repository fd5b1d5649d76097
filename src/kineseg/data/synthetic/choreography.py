"""A performed script as continuous functions of time."""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

from kineseg.data.synthetic.actions import REPERTOIRE
from kineseg.data.synthetic.noise import Noise
from kineseg.data.synthetic.performer import Performer
from kineseg.data.synthetic.pose import NAMES, Array, both, to_array, trunk
from kineseg.data.synthetic.rig import leg_length
from kineseg.data.synthetic.script import Script

# Largest relative drift, and largest sway in degrees, at a variation of 1.
_TEMPO_DRIFT = 0.1
_AMPLITUDE_DRIFT = 0.1
_SWAY = trunk(tilt=0.8, shift=0.8, bend=2, lean=1.5, twist=2.5, nod=4, look=6) | both(
    shoulder=2.5, arm_out=1.5, elbow=3
)
# The path is integrated on a grid of its own, so that it is the same at every frame rate.
_PATH_STEP_S = 0.05


class _Step:
    """One line of a script, with its own clock and drift. Times count from its start."""

    def __init__(self, name: str, performer: Performer, rng: np.random.Generator) -> None:
        action = REPERTOIRE[name]
        self._action = action.mirrored() if performer.left_handed else action
        self._performer = performer
        self._frequency = performer.tempo / action.seconds
        # Both drift with periods of a few cycles.
        self._tempo_noise = Noise(rng, 2.5 / self._frequency, 9 / self._frequency)
        self._amplitude_noise = Noise(rng, 2.5 / self._frequency, 9 / self._frequency)

    def poses(self, times: Array) -> Array:
        """Map (frames,) seconds to (frames, len(NAMES)) poses."""
        drift = _TEMPO_DRIFT * self._performer.variation * self._tempo_noise.integral(times)
        cycles = self._frequency * (times + drift)
        return self._action.poses(cycles, self._amplitude(times))

    def speed(self, times: Array) -> Array:
        """Map (frames,) seconds to the travel in leg lengths per second."""
        drift = _TEMPO_DRIFT * self._performer.variation * self._tempo_noise(times)
        return self._action.stride * self._amplitude(times) * self._frequency * (1 + drift)

    def _amplitude(self, times: Array) -> Array:
        drift = _AMPLITUDE_DRIFT * self._performer.variation * self._amplitude_noise(times)
        return self._performer.amplitude * (1 + drift)


class Choreography:
    """Pose and place at any ascending times, in seconds.

    Args:
        script: The (action, seconds) steps.
        performer: Who performs them.
        seed: Chooses the sway, the drift of tempo and amplitude, and the path.
        transition: Seconds over which one step cross-fades into the next.

    Attributes:
        edges: The seconds at which each step starts, and at which the last one ends.
    """

    def __init__(self, script: Script, performer: Performer, seed: int, transition: float) -> None:
        rng = np.random.default_rng(seed)
        self.edges = list(accumulate((seconds for _, seconds in script), initial=0.0))
        self._performer = performer
        self._transition = transition
        self._sway = {name: Noise(rng, 2, 9) for name in _SWAY}
        self._bearing = Noise(rng, 25, 70)  # over leg lengths travelled
        self._steps = [_Step(name, performer, rng) for name, _ in script]
        self._path = self._integrate_path()

    def poses(self, times: Array) -> Array:
        """Return (frames, len(NAMES)) poses."""
        performer = self._performer
        habits = trunk(bend=performer.stoop) | both(elbow=performer.elbow_bend)
        poses = np.tile(to_array(habits), (len(times), 1))
        for step, span, elapsed, weight in self._cross_fade(times):
            poses[span] += weight[:, None] * step.poses(elapsed)
        for name, noise in self._sway.items():
            poses[:, NAMES.index(name)] += performer.variation * _SWAY[name] * noise(times)
        return poses

    def places(self, times: Array) -> Array:
        """Return (frames, 3): x and z in centimetres, and the heading in radians."""
        return self._path(times)

    def _cross_fade(self, times: Array) -> Iterator[tuple[_Step, slice, Array, Array]]:
        """Yield each step under way, its span of `times`, its elapsed seconds and its weights."""
        edges = np.array([-np.inf, *self.edges[1:-1], np.inf])
        starts = times.searchsorted(edges[:-1] - self._transition / 2)
        ends = times.searchsorted(edges[1:] + self._transition / 2)
        for index in np.flatnonzero(starts < ends):
            span = slice(starts[index], ends[index])
            # As differences of ramps, the weights sum to 1 even where transitions overlap.
            past_edges = times[span] - edges[index : index + 2, None]
            ramps = (past_edges / self._transition).clip(-0.5, 0.5)
            fade_in, fade_out = np.sin(np.pi * ramps) / 2
            elapsed = times[span] - self.edges[index]
            yield self._steps[index], span, elapsed, fade_in - fade_out

    def _integrate_path(self) -> CubicSpline:
        """Integrate the steps' speed along a wandering heading, to give `places`."""
        times = np.arange(0, self.edges[-1] + 2 * _PATH_STEP_S, _PATH_STEP_S, dtype=np.float64)
        speed = np.zeros_like(times)
        for step, span, elapsed, weight in self._cross_fade(times):
            speed[span] += weight * step.speed(elapsed)
        distance = cumulative_trapezoid(speed, times, initial=0)
        heading = 1.5 * self._bearing(distance)
        heading -= heading[0]
        velocity = leg_length(self._performer) * speed * [np.sin(heading), np.cos(heading)]
        x, z = cumulative_trapezoid(velocity, times, initial=0)
        return CubicSpline(times, np.stack([x, z, heading], axis=1))
