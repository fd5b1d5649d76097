"""Turn matched cycles into repetitions as people count them: from rest, out, and back to rest."""

import numpy as np

from kineseg.features.cycles import CyclePose
from kineseg.nn.cycle_matching import PHASES
from kineseg.segmenters.repetitions.shapes import (
    at_phases,
    cycle_signal,
    interpolated,
    mean_cycle,
    smoothed,
)
from kineseg.segmenters.repetitions.thresholds import THRESHOLDS
from kineseg.signal.peaks import extrema_peaks

#: The first sample, and the one after the last.
Span = tuple[int, int]


def repetition_spans(pose: CyclePose, cycles: np.ndarray) -> list[Span]:
    """Turn (cycles, 2) fractional spans into repetitions, without the rest around each."""
    period = float(np.median(np.diff(cycles)))
    signal = cycle_signal(pose.values, cycles)
    shift = _phase_of_rest(signal, cycles, period)
    if shift:
        cycles = (cycles + shift * np.diff(cycles)).clip(0, len(signal) - 1)
        signal = -signal
    spans = _at_valleys(_about_rest(signal, cycles, period), cycles, period)
    if len(spans) < 2:
        return []
    signal = smoothed(signal[:, None], period / 8)[:, 0]
    heights = np.array([_height(signal[start : end + 1]) for start, end in spans])
    needed = THRESHOLDS.min_height * float(np.median(heights))
    if shift and heights[-1] < needed:
        spans = spans[:-1]
    spans = _with_missed_peaks(signal, spans, period, needed)
    spans = _by_flights(pose, _with_faint_start(pose.values, spans, period))
    return _close_short_gaps(
        [moving_part(pose.values, start, end) for start, end in spans.tolist()]
    )


def moving_part(series: np.ndarray, start: int, end: int) -> Span:
    """Return a span less the samples that stay near its first pose, and those near its last."""
    cycle = series[start:end]
    resting = []
    for poses in (cycle, cycle[::-1]):
        distances = np.linalg.norm(poses - poses[0], axis=1)
        resting.append(
            max(0, int((distances > THRESHOLDS.rest_margin * distances.max()).argmax()) - 1)
        )
    return (start + resting[0], end - resting[1]) if sum(resting) < len(cycle) else (start, end)


def _phase_of_rest(signal: np.ndarray, cycles: np.ndarray, period: float) -> float:
    """Return the share of a cycle by which to move its edges, if rest is at the signal's top.

    A template may start at any phase.
    """
    profile = _profile(signal, cycles)
    rest = interpolated(signal[:, None], _outside(cycles, period)).mean()
    is_at_top = rest > profile.max() - 2 * THRESHOLDS.rest_margin * np.ptp(profile)
    return (int(profile.argmax()) + 0.5) / PHASES if is_at_top else 0.0


def _about_rest(signal: np.ndarray, cycles: np.ndarray, period: float) -> np.ndarray:
    """Fold the signal if each cycle swings both ways through rest, as when the sides take turns."""
    profile = _profile(signal, cycles)
    rest = interpolated(signal[:, None], _outside(cycles, period))
    is_midway = np.abs(rest - (profile.max() + profile.min()) / 2) < np.ptp(profile) / 4
    return np.abs(signal - rest.mean()) if is_midway.all() else signal


def _profile(signal: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Return the signal's mean over the cycles, at each of `PHASES`."""
    return at_phases(signal[:, None], cycles).mean(0)[:, 0]


def _outside(cycles: np.ndarray, period: float) -> np.ndarray:
    """Return the samples just before and after a set, where the body is taken to rest."""
    return np.array([cycles[0, 0] - period / 2, cycles[-1, 1] + period / 2])


def _at_valleys(signal: np.ndarray, cycles: np.ndarray, period: float) -> np.ndarray:
    """Move each edge, by up to a quarter of a period, to where the signal is lowest."""
    reach = int(period / 4)
    near = cycles.round().astype(int)[..., None] + np.arange(-reach, reach + 1)
    near = near.clip(0, len(signal) - 1)
    lowest = np.take_along_axis(near, signal[near].argmin(2)[..., None], axis=2)
    spans = np.sort(lowest.ravel()).reshape(-1, 2)
    return spans[spans[:, 0] < spans[:, 1]]


def _height(cycle: np.ndarray) -> float:
    """Return the prominence of a cycle's peak, which is 0 for one that only rises or falls."""
    peak = int(cycle.argmax())
    return float(cycle[peak] - max(cycle[: peak + 1].min(), cycle[peak:].min()))


def _with_missed_peaks(
    signal: np.ndarray, spans: np.ndarray, period: float, height: float
) -> np.ndarray:
    """Add peaks of the usual height that keep the rhythm: other movement may spoil a match."""
    peaks = extrema_peaks(signal.tolist(), height, beyond=np.inf)
    for peak in [*peaks, *reversed(peaks)]:
        after = int(np.searchsorted(spans[:, 0], peak, side="right"))
        earliest = spans[after - 1, 1] if after else 0
        latest = spans[after, 0] if after < len(spans) else len(signal) - 1
        if peak <= earliest:
            continue
        nearest = np.abs(spans[max(0, after - 1) : after + 1].mean(1) - peak).min()
        if abs(nearest / period - 1) > 0.45:
            continue
        first = max(earliest, int(peak - 0.75 * period))
        start = first + int(signal[first : peak + 1].argmin())
        end = peak + int(signal[peak : min(latest, int(peak + 0.75 * period)) + 1].argmin())
        if height < _height(signal[start : end + 1]) < height / THRESHOLDS.min_height**2:
            spans = np.insert(spans, after, (start, end), axis=0)
    return spans


def _with_faint_start(series: np.ndarray, spans: np.ndarray, period: float) -> np.ndarray:
    """Add a smaller cycle of the same shape before the first, such as a step from standing."""
    gaps, lengths = np.meshgrid(np.linspace(-0.2, 0.4, 13), np.linspace(0.5, 1.2, 8))
    candidates = spans[0, 0] - period * np.stack([gaps + lengths, gaps], axis=-1).reshape(-1, 2)
    candidates = candidates[candidates[:, 0] >= 0]
    if not len(candidates):
        return spans
    template = mean_cycle(series, spans)
    shapes = at_phases(series, candidates)
    shapes -= shapes.mean(1, keepdims=True)
    norms = np.linalg.norm(shapes, axis=(1, 2))
    full = np.linalg.norm(template)
    cosines = (shapes * template).sum((1, 2)) / (norms * full + 1e-12)
    best = cosines.argmax()
    least, most = THRESHOLDS.faint_sizes
    if cosines[best] > THRESHOLDS.faint_resemblance and least * full < norms[best] < most * full:
        return np.vstack([(int(candidates[best, 0]), spans[0, 0]), spans])
    return spans


def _by_flights(pose: CyclePose, spans: np.ndarray) -> np.ndarray:
    """Five jumps have six crouches, and it is the jumps that people count."""
    if pose.flight is None:
        return spans
    prominence = max(3 * THRESHOLDS.min_size, 2 * THRESHOLDS.rest_margin * np.ptp(pose.flight))
    flights = np.array(extrema_peaks(pose.flight.tolist(), prominence, beyond=np.inf))
    if len(flights) < 2 or len(flights) != len(spans) - 1:
        return spans
    # Each flight lies between the lowest points of two cycles.
    height = pose.values[:, -1]
    crouches = np.array([start + height[start : end + 1].argmin() for start, end in spans])
    if ((crouches[:-1] < flights) & (flights < crouches[1:])).all():
        return np.stack([crouches[:-1], crouches[1:]], axis=1)
    return spans


def _close_short_gaps(spans: list[Span]) -> list[Span]:
    """Make neighbouring spans meet half way, unless the gap between them is a pause."""
    max_gap = THRESHOLDS.max_gap * np.median(np.diff(spans))
    starts = [start for start, _ in spans]
    ends = [end for _, end in spans]
    for index in range(1, len(spans)):
        if starts[index] - ends[index - 1] <= max_gap:
            starts[index] = ends[index - 1] = (ends[index - 1] + starts[index]) // 2
    return list(zip(starts, ends, strict=True))
