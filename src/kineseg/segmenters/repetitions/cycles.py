"""Find the repetitions in a pose series: propose cycles from many signals, keep the best proposal.

A signal is the pose along one direction, and each of its prominent peaks proposes a cycle. Cycles
unlike the rest are dropped, and a proposal scores the movement that the others explain. This is
small, branching work on one take, so it runs on the host.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch

from kineseg.nn.pca import principal_components
from kineseg.segmenters.repetitions.thresholds import THRESHOLDS
from kineseg.signal.peaks import extrema_peaks

#: The first sample, and the one after the last.
Span = tuple[int, int]

_EPSILON = 1e-12


class Cycles(NamedTuple):
    """A proposal: two or more cycles of one signal. `CycleThresholds` defines the measures.

    Attributes:
        spans: The cycles, in samples.
        peaks: The sample at which each one peaks.
        signal: (samples,) series whose peaks they are.
        explained: The score: the length of their paths, discounted by their unlikeness.
        likeness: (cycles,) concordance of each with the mean of the others.
        irregularity: (cycles,) distance of each one's duration and height from the median.
    """

    spans: list[Span]
    peaks: list[int]
    signal: np.ndarray
    explained: float
    likeness: np.ndarray
    irregularity: np.ndarray


def find_cycles(poses: np.ndarray, flight: np.ndarray | None = None) -> Cycles | None:
    """Find the cycles that explain the most movement.

    Args:
        poses: (samples, features), as from `cycle_pose`.
        flight: (samples,) height of the body's lowest point. Five jumps have six crouches, and it
            is the jumps that people count.

    Returns:
        The best proposal, however poor, or None if no signal has two like cycles.
    """
    if len(poses) < 2 * THRESHOLDS.min_samples:
        return None
    overall = _best_proposal(poses, _candidate_signals(poses, slice(None)))
    refitted = None
    if overall:
        # Between the first peak and the last, no move into or out of the set bends the axes.
        within_set = slice(overall.peaks[0], overall.peaks[-1])
        refitted = _best_proposal(poses, _candidate_signals(poses, within_set))
    jumps = None if flight is None else _best_proposal(poses, [flight])

    proposals = filter(None, [overall, refitted, jumps])
    chosen = max(proposals, key=lambda cycles: cycles.explained, default=None)
    if chosen and jumps:
        between_crouches = list(pairwise(chosen.peaks))
        if _one_in_each(jumps.peaks, between_crouches):
            return jumps._replace(spans=between_crouches, explained=chosen.explained)
    return chosen


def half_cycles(poses: np.ndarray, cycles: Cycles, mirror: np.ndarray) -> list[Span] | None:
    """Split cycles in which left and right take turns, so that valleys mirror peaks.

    Args:
        poses: (samples, features).
        cycles: Found in those poses.
        mirror: (features, features), which swaps left and right.

    Returns:
        The excursions to either side from the middle, or None if the sides do not take turns.
    """
    signal = cycles.signal
    valleys = [start + int(signal[start:end].argmin()) for start, end in pairwise(cycles.peaks)]
    peak_pose = np.median(poses[cycles.peaks], 0)
    valley_pose = np.median(poses[valleys], 0)
    swing = peak_pose - valley_pose
    mirror_error = np.linalg.norm(mirror @ peak_pose - valley_pose)
    is_symmetric = swing @ mirror @ swing > 0
    if is_symmetric or mirror_error > THRESHOLDS.mirror_tolerance * np.linalg.norm(swing):
        return None

    high = np.median(signal[cycles.peaks])
    low = np.median(signal[valleys])
    rectified = abs(signal - (high + low) / 2)
    peaks = _prominent_peaks(rectified, THRESHOLDS.side_prominence * (high - low))
    return _spans_around(rectified, peaks) if len(peaks) >= 2 else None


def close_short_gaps(spans: list[Span]) -> list[Span]:
    """Make neighbouring spans meet half way, unless the gap between them is a pause."""
    max_gap = THRESHOLDS.max_gap * np.median([end - start for start, end in spans])
    starts = [start for start, _ in spans]
    ends = [end for _, end in spans]
    for index in range(1, len(spans)):
        if starts[index] - ends[index - 1] <= max_gap:
            starts[index] = ends[index - 1] = (ends[index - 1] + starts[index]) // 2
    return list(zip(starts, ends, strict=True))


def _one_in_each(peaks: list[int], spans: list[Span]) -> bool:
    return len(peaks) == len(spans) and all(
        start < peak < end for peak, (start, end) in zip(peaks, spans, strict=True)
    )


def _candidate_signals(poses: np.ndarray, fitted_on: slice) -> Iterator[np.ndarray]:
    """Project on the axes of most velocity, where a large move made once counts for little."""
    velocity = (poses[2:] - poses[:-2])[fitted_on]
    speeds = np.linalg.norm(velocity, axis=1, keepdims=True)
    max_speed = np.quantile(speeds, THRESHOLDS.speed_quantile) + _EPSILON
    axes = _principal_directions(velocity / np.maximum(speeds / max_speed, 1))[:3]
    centred = poses - poses[fitted_on].mean(0)
    directions = [*axes, _principal_directions(centred[fitted_on])[0]]
    if len(axes) > 1:
        directions += [(axes[0] + sign * axes[1]) / 2**0.5 for sign in (1, -1)]
    for direction in directions:
        yield centred @ direction
        yield -centred @ direction


def _principal_directions(rows: np.ndarray) -> np.ndarray:
    return principal_components(torch.from_numpy(rows)).axes.T.numpy()


def _best_proposal(poses: np.ndarray, signals: Iterable[np.ndarray]) -> Cycles | None:
    best = None
    for signal in signals:
        prominences = [
            max(THRESHOLDS.min_prominence, share * np.ptp(signal))
            for share in THRESHOLDS.relative_prominences
        ]
        for peaks in {tuple(_prominent_peaks(signal, prominence)) for prominence in prominences}:
            proposal = _propose(poses, signal, list(peaks))
            if proposal and (best is None or proposal.explained >= best.explained):
                best = proposal
    return best


def _prominent_peaks(signal: np.ndarray, prominence: float) -> list[int]:
    return extrema_peaks(signal.tolist(), prominence, beyond=np.inf)


def _spans_around(signal: np.ndarray, peaks: list[int]) -> list[Span]:
    """Run from each peak down to the valleys, but no deeper than the valleys usually are."""
    usual_valley = np.median([signal[start:end].min() for start, end in pairwise(peaks)])
    period = int(np.median(np.diff(peaks)))
    limits = [max(0, peaks[0] - period), *peaks, min(len(signal) - 1, peaks[-1] + period)]

    def samples_to_valley(slope: np.ndarray) -> int:
        top = slope[0]
        bottom = slope.min()
        valley = max(bottom, min(usual_valley, (top + bottom) / 2))
        return int((slope <= valley + THRESHOLDS.valley_margin * (top - valley)).argmax())

    spans = []
    for before, peak, after in zip(limits, peaks, limits[2:], strict=False):
        rise = samples_to_valley(signal[before : peak + 1][::-1])
        fall = samples_to_valley(signal[peak : after + 1])
        spans.append((peak - rise, peak + fall + 1))
    return spans


def _propose(poses: np.ndarray, signal: np.ndarray, candidates: list[int]) -> Cycles | None:
    """Make a cycle of each candidate peak, drop the outliers, and score those that are left."""
    if len(candidates) < 2:
        return None
    peaks = np.array(candidates)
    spans = np.array(_spans_around(signal, candidates))
    steps = np.stack([_cycle_steps(poses, signal, *span) for span in spans])
    heights = signal[peaks] - _at_edges(signal, spans).mean(1)
    inliers = _reject_outliers(steps, spans[:, 1] - spans[:, 0], heights)
    if inliers is None:
        return None

    kept, likeness, irregularity = inliers
    peaks = peaks[kept]
    spans = spans[kept]
    explained = _path_lengths(poses, spans, steps[kept]) @ (likeness - THRESHOLDS.chance_likeness)
    explained *= 1 - THRESHOLDS.open_ends_penalty * _height_at_take_ends(signal, peaks, spans)
    explained *= np.exp(-THRESHOLDS.rhythm_penalty * _log_deviation(np.diff(peaks)).mean())
    span_list = [(start, end) for start, end in spans.tolist()]
    return Cycles(span_list, peaks.tolist(), signal, float(explained), likeness, irregularity)


def _reject_outliers(
    steps: np.ndarray, durations: np.ndarray, heights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Drop the worst cycles, a few at a time, until all are alike enough.

    Returns the indices, likeness and irregularity of those kept, or None if under two are.
    """
    kept = np.flatnonzero(durations >= THRESHOLDS.min_samples)
    while len(kept) >= 2:
        tempo_deviation = _log_deviation(durations[kept])
        irregularity = tempo_deviation + _log_deviation(heights[kept])
        likeness = _leave_one_out_concordance(steps[kept])
        likeness -= THRESHOLDS.tempo_penalty * tempo_deviation

        needed = np.full(len(kept), THRESHOLDS.min_likeness)
        needed_at_ends = THRESHOLDS.min_end_likeness * np.median(likeness)
        needed[[0, -1]] = max(THRESHOLDS.min_likeness, needed_at_ends)
        regularity = (1 - irregularity / THRESHOLDS.credit_limit).clip(0)
        needed -= THRESHOLDS.regularity_credit * regularity
        if (likeness >= needed).all():
            return kept, likeness, irregularity
        # Only a quarter of those that fail, since outliers drag down the others' likeness.
        failures = (likeness < needed).sum()
        kept = np.delete(kept, np.argsort(likeness - needed)[: 1 + failures // 4])
    return None


def _leave_one_out_concordance(steps: np.ndarray) -> np.ndarray:
    """Return 2 a·b / (|a|² + |b|²) of each of (cycles, steps, features) with the others' mean."""
    others = (steps.sum(0) - steps) / (len(steps) - 1)
    return 2 * (steps * others).sum((1, 2)) / ((steps**2 + others**2).sum((1, 2)) + _EPSILON)


def _path_lengths(poses: np.ndarray, spans: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Steps leave out jitter, and samples leave out no detour: take their geometric mean."""
    travelled = np.linalg.norm(np.diff(poses, axis=0, prepend=poses[:1]), axis=1).cumsum()
    by_samples = travelled[spans[:, 1] - 1] - travelled[spans[:, 0]]
    by_steps = np.linalg.norm(steps, axis=2).sum(1)
    return np.sqrt(by_steps * by_samples)


def _height_at_take_ends(signal: np.ndarray, peaks: np.ndarray, spans: np.ndarray) -> float:
    """Return the mean of the first and last sample, from 0 at the valleys to 1 at the peaks."""
    top = np.median(signal[peaks])
    bottom = np.median(_at_edges(signal, spans))
    return ((signal[[0, -1]] - bottom) / (top - bottom)).clip(0, 1).mean()


def _at_edges(signal: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return the signal at the first and last sample of (cycles, 2) spans."""
    return signal[spans - [0, 1]]


def _log_deviation(sizes: np.ndarray) -> np.ndarray:
    """Return |log ratio| of each size to the median."""
    logs = np.log(sizes.clip(_EPSILON))
    return abs(logs - np.median(logs))


def _cycle_steps(poses: np.ndarray, signal: np.ndarray, start: int, end: int) -> np.ndarray:
    """Return (steps, features) moves between even levels of the signal, whatever the tempo."""
    cycle = signal[start:end]
    peak = int(cycle.argmax())
    rising = _level_crossings(cycle[: peak + 1])
    falling = len(cycle) - 1 - _level_crossings(cycle[peak:][::-1])[::-1]
    times = start + np.concatenate([rising, [peak], falling])

    before = times.astype(int)
    after = np.minimum(before + 1, len(poses) - 1)
    interpolated = poses[before] + (times - before)[:, None] * (poses[after] - poses[before])
    return np.diff(interpolated, axis=0)


def _level_crossings(slope: np.ndarray) -> np.ndarray:
    """Return the fractional samples at which a rise passes even levels, from its foot up."""
    envelope = np.maximum.accumulate(slope)
    levels = np.linspace(envelope[0], envelope[-1], THRESHOLDS.steps // 2 + 1)[:-1]
    return np.interp(levels, envelope, range(len(envelope)))
