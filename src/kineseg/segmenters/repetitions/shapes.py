"""The shape of a cycle, and the small steps on host series that judging one needs."""

import numpy as np

from kineseg.nn.cycle_matching import PHASES


def interpolated(series: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return (..., features) values of a (samples, features) series at (...) fractional samples."""
    before = times.astype(int).clip(0, len(series) - 2)
    share = (times - before).clip(0, 1)[..., None]
    earlier = series.take(before, axis=0)
    return earlier + share * (series.take(before + 1, axis=0) - earlier)


def at_phases(series: np.ndarray, spans: np.ndarray, phases: int = PHASES) -> np.ndarray:
    """Sample each of (cycles, 2) spans evenly, giving (cycles, phases, features)."""
    shares = (np.arange(phases) + 0.5) / phases
    return interpolated(series, spans[:, :1] + np.diff(spans) * shares)


def smoothed(series: np.ndarray, width: float) -> np.ndarray:
    """Average (samples, features) over about `width` samples at a time, holding the ends."""
    radius = max(1, round(width / 2))
    held = series[np.arange(-radius - 1, len(series) + radius).clip(0, len(series) - 1)]
    sums = held.cumsum(0, dtype=np.float64)
    return (sums[2 * radius + 1 :] - sums[: len(series)]) / (2 * radius + 1)


def mean_cycle(series: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return the (`PHASES`, features) mean of (cycles, 2) spans, about its own centre."""
    cycle = cycle_shapes(series, spans).mean(0)
    return cycle - cycle.mean(0)


def cycle_shapes(series: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return (cycles, `PHASES`, features) mean poses in each phase of (cycles, 2) spans."""
    return at_phases(series, spans, 4 * PHASES).reshape(len(spans), PHASES, 4, -1).mean(2)


def cycle_signal(series: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Project a series on the mean cycle's main axis, signed so that the cycles start low."""
    cycle = mean_cycle(series, spans)
    _, directions = np.linalg.eigh(cycle @ cycle.T)
    axis = directions[:, -1] @ cycle
    axis /= max(float(np.linalg.norm(axis)), 1e-12) * (
        -1 if (cycle[0] + cycle[-1]) @ axis > 0 else 1
    )
    return (series - series.mean(0)) @ axis


def resemblance(first: np.ndarray, second: np.ndarray) -> float:
    """Return the cosine between two mean cycles, at the phase that suits them best."""
    norms = float(np.linalg.norm(first) * np.linalg.norm(second))
    return _greatest_product(first, second) / max(norms, 1e-12)


def concordance(one: np.ndarray, other: np.ndarray) -> float:
    """Return Lin's concordance between two of `cycle_shapes`, at the phase that suits them best.

    Unlike `resemblance`, it is 1 only for cycles of one size about one pose.
    """
    offset = PHASES * ((one.mean(0) - other.mean(0)) ** 2).sum()
    one = one - one.mean(0)
    other = other - other.mean(0)
    energy = float((one**2).sum() + (other**2).sum() + offset)
    return 2 * _greatest_product(one, other) / max(energy, 1e-12)


def _greatest_product(first: np.ndarray, second: np.ndarray) -> float:
    """Return the inner product of two (`PHASES`, features) cycles at the best shift of phase."""
    phases = np.arange(PHASES)
    return float((first @ second.T)[phases, (phases + phases[:, None]) % PHASES].sum(1).max())
