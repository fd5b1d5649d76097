"""Find the repetitions in a pose series: propose cuts from many signals, keep the best proposal.

This is small, branching work on one take, so it runs on the host.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch

from kineseg.nn.pca import principal_components
from kineseg.signal.peaks import extrema_peaks

Span = tuple[int, int]

# A peak must stand out by one of these shares of its signal's range.
_PROMINENCES = (0.1, 0.2, 0.35)
# A repetition begins and ends where its signal is within this share of its height from the valley.
_VALLEY = 0.1
# A valley longer than this share of a repetition is a pause, and belongs to neither neighbour.
_PAUSE = 0.35
_STEPS = 6
# A cycle counts for its path times how far its concordance with the others is above chance.
_CHANCE = 0.2
# Likeness falls by this much for each factor of e in duration.
_TEMPO = 0.15
_FEWEST_SAMPLES = 5
# The likeness that any cycle needs; and, as a share of the usual, the first and the last.
_LEAST_LIKENESS, _END_LIKENESS = 0.1, 0.55
_DOUBT, _ODD = 0.6, 0.6
# A take tends to start and end between repetitions: a proposal loses this share if it does neither.
_HOME = 0.3
# A missed or doubled cycle shows as an uneven rhythm, which costs this much.
_RHYTHM = 0.4


class Cycles(NamedTuple):
    """Attributes:
    spans: The repetitions, in samples.
    signal: The series whose peaks they are.
    explained: The length of their paths, discounted by their unlikeness.
    likeness: Each one's concordance with the mean of the others.
    oddness: How far each one's duration and height are from the usual, as summed log ratios.
    """

    spans: list[Span]
    peaks: list[int]
    signal: np.ndarray
    explained: float
    likeness: np.ndarray
    oddness: np.ndarray


def find_cycles(
    poses: np.ndarray, least_height: float, flight: np.ndarray | None = None
) -> Cycles | None:
    """Return the proposal for (samples, features) poses that explains the most movement.

    Args:
        flight: The height of the body's lowest point. Five jumps have six crouches, and it is the
            jumps that people count.
    """
    if len(poses) < 2 * _FEWEST_SAMPLES:
        return None

    def best(signals: Iterable[np.ndarray]) -> list[Cycles]:
        proposals = (
            _verify(poses, signal, list(peaks))
            for signal in signals
            for peaks in {
                tuple(_peaks(signal, max(least_height, share * np.ptp(signal))))
                for share in _PROMINENCES
            }
        )
        return sorted(filter(None, proposals), key=lambda cycles: cycles.explained)[-1:]

    found = best(_signals(poses, slice(None)))
    if found:
        # Between the first peak and the last, no move into or out of the set bends the axes.
        found += best(_signals(poses, slice(found[0].peaks[0], found[0].peaks[-1])))
    jumps = [] if flight is None else best([flight])
    chosen = max(found + jumps, key=lambda cycles: cycles.explained, default=None)
    if chosen and jumps:
        crouches = list(pairwise(chosen.peaks))
        flights = jumps[0].peaks
        if len(flights) == len(crouches) and all(
            a < f < b for f, (a, b) in zip(flights, crouches, strict=True)
        ):
            return jumps[0]._replace(spans=crouches, explained=chosen.explained)
    return chosen


def halves(poses: np.ndarray, cycles: Cycles, mirror: np.ndarray) -> list[Span] | None:
    """If the valleys mirror the peaks, return the excursions to each side from the middle."""
    signal, peaks = cycles.signal, cycles.peaks
    valleys = [a + int(signal[a:b].argmin()) for a, b in pairwise(peaks)]
    top, bottom = np.median(poses[peaks], 0), np.median(poses[valleys], 0)
    swing = top - bottom
    if (
        np.linalg.norm(mirror @ top - bottom) > 0.7 * np.linalg.norm(swing)
        or swing @ mirror @ swing > 0
    ):
        return None
    high, low = np.median(signal[peaks]), np.median(signal[valleys])
    away = abs(signal - (high + low) / 2)
    sides = _peaks(away, 0.2 * (high - low))
    return _spans(away, sides) if len(sides) >= 2 else None


def close_up(spans: list[Span]) -> list[Span]:
    """Share out the short valleys between repetitions, and leave the pauses."""
    longest = _PAUSE * np.median([end - start for start, end in spans])
    edges = [list(span) for span in spans]
    for before, after in pairwise(edges):
        if after[0] - before[1] <= longest:
            before[1] = after[0] = (before[1] + after[0]) // 2
    return [(start, end) for start, end in edges]


def _signals(poses: np.ndarray, part: slice) -> Iterator[np.ndarray]:
    """Project on the axes of most velocity, where a large move made once counts for little."""
    velocity = (poses[2:] - poses[:-2])[part]
    # A tracker's leap is one step among many, however far it goes.
    speeds = np.linalg.norm(velocity, axis=1, keepdims=True)
    velocity = velocity / np.maximum(speeds / (np.quantile(speeds, 0.9) + 1e-12), 1)
    axes = _principal_directions(velocity)[:3]
    centred = poses - poses[part].mean(0)
    directions = [*axes, _principal_directions(centred[part])[0]]
    if len(axes) > 1:
        directions += [(axes[0] + sign * axes[1]) / 2**0.5 for sign in (1, -1)]
    for direction in directions:
        yield centred @ direction
        yield -centred @ direction


def _principal_directions(rows: np.ndarray) -> np.ndarray:
    return principal_components(torch.from_numpy(rows)).axes.T.numpy()


def _peaks(signal: np.ndarray, prominence: float) -> list[int]:
    return extrema_peaks(signal.tolist(), prominence, beyond=np.inf)


def _spans(signal: np.ndarray, peaks: list[int]) -> list[Span]:
    """Run from each peak down to the valleys, but no deeper than the valleys usually are."""
    floor = np.median([signal[a:b].min() for a, b in pairwise(peaks)])
    reach = int(np.median(np.diff(peaks)))
    limits = [max(0, peaks[0] - reach), *peaks, min(len(signal) - 1, peaks[-1] + reach)]

    def descent(slope: np.ndarray) -> int:
        valley = max(slope.min(), min(floor, (slope[0] + slope.min()) / 2))
        return int((slope <= valley + _VALLEY * (slope[0] - valley)).argmax())

    return [
        (
            peak - descent(signal[before : peak + 1][::-1]),
            peak + descent(signal[peak : after + 1]) + 1,
        )
        for before, peak, after in zip(limits, peaks, limits[2:], strict=False)
    ]


def _verify(poses: np.ndarray, signal: np.ndarray, found: list[int]) -> Cycles | None:
    """Drop the cycles that are unlike the rest, and score those that are left."""
    if len(found) < 2:
        return None
    peaks, spans = np.array(found), np.array(_spans(signal, found))
    steps = np.stack([_steps(poses, signal, *span) for span in spans])
    heights = signal[peaks] - signal[spans - [0, 1]].mean(1)
    kept = np.flatnonzero(spans[:, 1] - spans[:, 0] >= _FEWEST_SAMPLES)
    while len(kept) >= 2:
        own, lengths = steps[kept], spans[kept, 1] - spans[kept, 0]
        others = (own.sum(0) - own) / (len(own) - 1)
        likeness = 2 * (own * others).sum((1, 2)) / ((own**2 + others**2).sum((1, 2)) + 1e-12)
        likeness -= _TEMPO * _oddness(lengths)
        # An odd cycle amid the others is probably badly tracked; at an end, another movement.
        needed = np.full(len(kept), _LEAST_LIKENESS)
        needed[[0, -1]] = max(_LEAST_LIKENESS, _END_LIKENESS * np.median(likeness))
        # One of the usual height and duration has the benefit of the doubt.
        oddness = _oddness(lengths) + _oddness(heights[kept])
        needed -= _DOUBT * (1 - oddness / _ODD).clip(0)
        if (likeness >= needed).all():
            break
        worst = np.argsort(likeness - needed)[: 1 + (likeness < needed).sum() // 4]
        kept = np.delete(kept, worst)
    else:
        return None
    peaks, spans = peaks[kept], spans[kept]
    travelled = np.linalg.norm(np.diff(poses, axis=0, prepend=poses[:1]), axis=1).cumsum()
    # Steps leave out jitter, and the whole path leaves out no detour: take the mean of both.
    whole = travelled[spans[:, 1] - 1] - travelled[spans[:, 0]]
    paths = np.sqrt(np.linalg.norm(own, axis=2).sum(1) * whole)
    top, bottom = np.median(signal[peaks]), np.median(signal[spans - [0, 1]])
    away = ((signal[[0, -1]] - bottom) / (top - bottom)).clip(0, 1).mean()
    explained = paths @ (likeness - _CHANCE) * (1 - _HOME * away)
    explained *= np.exp(-_RHYTHM * _oddness(np.diff(peaks)).mean())
    return Cycles(
        list(map(tuple, spans.tolist())), peaks.tolist(), signal, explained, likeness, oddness
    )


def _oddness(sizes: np.ndarray) -> np.ndarray:
    logs = np.log(sizes.clip(1e-12))
    return abs(logs - np.median(logs))


def _steps(poses: np.ndarray, signal: np.ndarray, start: int, end: int) -> np.ndarray:
    """Return a cycle's moves over equal steps up to its peak and down, whatever the tempo."""
    own = signal[start:end]
    peak = int(own.argmax())
    rise, fall = np.maximum.accumulate(own[: peak + 1]), np.maximum.accumulate(own[peak:][::-1])
    times = [
        np.interp(np.linspace(s[0], s[-1], _STEPS // 2 + 1)[:-1], s, range(len(s)))
        for s in (rise, fall)
    ]
    at = start + np.concatenate([times[0], [peak], len(own) - 1 - times[1][::-1]])
    whole = at.astype(int)
    later = np.minimum(whole + 1, len(poses) - 1)
    return np.diff(poses[whole] + (at - whole)[:, None] * (poses[later] - poses[whole]), axis=0)
