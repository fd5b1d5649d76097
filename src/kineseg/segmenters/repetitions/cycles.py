"""Find the cycles in pose series: propose periods, fit a template to each, and keep the best.

The periodogram and the fits run on the device for a whole batch. Judging a fit is small, branching
work, so it runs on the host.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from kineseg.features.cycles import RATE
from kineseg.nn.cycle_matching import PHASES, Guess, Matches, match_cycles
from kineseg.nn.pca import principal_components
from kineseg.nn.periodicity import SeriesBatch, periodogram
from kineseg.segmenters.repetitions.shapes import interpolated, smoothed
from kineseg.segmenters.repetitions.thresholds import THRESHOLDS

# From 5 a second to one in 20 seconds, in samples.
_PERIODS = np.geomspace(RATE / 5, RATE * 20, 64)
_EPSILON = 1e-9


class Cycles(NamedTuple):
    """Two or more cycles of one movement.

    Attributes:
        spans: (cycles, 2) start and end, in fractional samples.
        likeness: (cycles,) concordance of each with the mean of the others.
        size: The mean cycle's root-mean-square distance from its centre.
        periodicity: How surely the series repeats: about 0 by chance, and at most 3.
    """

    spans: np.ndarray
    likeness: np.ndarray
    size: float
    periodicity: float

    @property
    def period(self) -> float:
        """The median length of a cycle, in samples."""
        return float(np.median(np.diff(self.spans)))


class _Fit(NamedTuple):
    """Cycles in path time. `closure` is 1 if they end where they start, and 0 for a line."""

    spans: np.ndarray
    likeness: np.ndarray
    size: float
    closure: float
    score: float


def find_cycles(
    poses: Sequence[np.ndarray], device: torch.device, noise: Sequence[float] | None = None
) -> list[Cycles | None]:
    """Find the cycles that explain the most of each series.

    Args:
        poses: Each (samples, features) at `RATE`, as from `cycle_poses`.
        device: Where to search.
        noise: The share of each one's variance that was smoothed away as noise.

    Returns:
        For each, the best fit that is periodic, or else the best; None if nothing is alike.
    """
    found: list[Cycles | None] = [None] * len(poses)
    usable = [index for index, series in enumerate(poses) if len(series) >= 2 * _PERIODS[0]]
    if not usable:
        return found
    paths, clocks = zip(*(_in_path_time(poses[index]) for index in usable), strict=True)
    batch = SeriesBatch([torch.from_numpy(path) for path in paths], device)
    guesses = _guesses(batch)
    matches = match_cycles(batch, guesses, THRESHOLDS.chance, THRESHOLDS.tempo_penalty)

    fits: list[list[_Fit]] = [[] for _ in usable]
    for guess, matched in zip(guesses, matches, strict=True):
        if fit := _judge(paths[guess.series], matched, guess.period):
            fits[guess.series].append(fit)
    for index, path, clock, candidates in zip(usable, paths, clocks, fits, strict=True):
        for fit in sorted(candidates, key=lambda fit: -fit.score):
            periodicity = _periodicity(path, fit, noise[index] if noise else 0)
            is_periodic = periodicity >= THRESHOLDS.min_periodicity
            if is_periodic or found[index] is None:
                spans = np.interp(fit.spans, np.arange(len(clock)), clock)
                found[index] = Cycles(spans, fit.likeness, fit.size, periodicity)
            if is_periodic:
                break
    return found


def _in_path_time(poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Project on the main axes of velocity, and resample half by time and half by distance moved.

    Pauses and holds then shrink, and so do the differences of tempo between cycles.

    Returns:
        (samples, components) in path time, and the (samples + 1,) real time at each one's start.
    """
    poses = poses * _steadiness(poses)
    velocity = np.diff(poses, axis=0)
    speeds = np.linalg.norm(velocity, axis=1, keepdims=True)
    capped = velocity / np.maximum(speeds / (np.quantile(speeds, 0.9) + _EPSILON), 1)
    axes = principal_components(torch.from_numpy(capped)).axes[:, : THRESHOLDS.components].numpy()
    components = np.zeros((len(poses), THRESHOLDS.components))
    components[:, : axes.shape[1]] = (poses - poses.mean(0)) @ axes

    steps = np.linalg.norm(np.diff(smoothed(components, 4), axis=0), axis=1)
    steps = steps.clip(max=np.quantile(steps, THRESHOLDS.speed_quantile) + _EPSILON) + _EPSILON
    path_time = np.append(0, np.cumsum(steps / steps.mean() + 1) / 2)
    samples = np.arange(len(poses))
    clock = np.interp(samples, path_time, samples)
    return interpolated(components, clock), np.append(clock, len(poses))


def _steadiness(poses: np.ndarray) -> np.ndarray:
    """Return a weight for each feature, which is low for one that mostly jitters."""
    smooth = smoothed(poses, RATE / 6)
    jitter = np.abs(poses - smooth).mean(0)
    movement = np.abs(smooth - smoothed(poses, 3 * RATE)).mean(0)
    weights = movement / (movement + THRESHOLDS.jitter_penalty * jitter + _EPSILON)
    return weights / (weights.max() + _EPSILON)


def _guesses(batch: SeriesBatch) -> list[Guess]:
    """Take the highest peaks of each series' periodogram."""
    strengths, starts = torch.stack(periodogram(batch, _PERIODS.tolist())).cpu().numpy()
    padded = np.pad(strengths, ((0, 0), (1, 1)))
    peaks = strengths * (strengths >= padded[:, :-2]) * (strengths > padded[:, 2:])
    highest = np.argsort(-peaks, axis=1, kind="stable")[:, : THRESHOLDS.periods]
    # Short periods cost the most to fit. Long ones may be weak only because few cycles fit.
    needed = THRESHOLDS.rival_strength * peaks.max(1)
    return [
        Guess(row, float(_PERIODS[column]), float(starts[row, column]))
        for row, columns in enumerate(highest)
        for column in columns
        if peaks[row, column] > (column < columns[0]) * needed[row]
    ]


def _judge(series: np.ndarray, matches: Matches, period: float) -> _Fit | None:
    """Drop unlike cycles from the ends of runs, and score the movement that the rest explain."""
    spans = matches.spans.numpy()
    shapes = matches.shapes.numpy()
    if len(spans) < 2:
        return None
    template = shapes.mean(0)
    others = (shapes.sum(0) - shapes) / (len(shapes) - 1)
    energies = (shapes**2 + others**2).sum((1, 2))
    likeness = 2 * (shapes * others).sum((1, 2)) / (energies + _EPSILON)

    needed = THRESHOLDS.end_likeness * np.median(likeness)
    while (is_unlike := likeness < needed).any():
        has_gap = spans[1:, 0] - spans[:-1, 1] > period / 2
        is_end = np.append(True, has_gap) | np.append(has_gap, True)
        kept = ~(is_unlike & is_end)
        if kept.all() or kept.sum() < 2:
            break
        spans = spans[kept]
        likeness = likeness[kept]

    size = float(np.sqrt((template**2).sum() / PHASES))
    path = np.linalg.norm(np.diff(template, axis=0), axis=1).sum()
    first, last = interpolated(series, spans).mean(0)
    closure = float(max(0, 1 - np.linalg.norm(last - first) / (path + _EPSILON)))
    explained = np.diff(spans)[:, 0] @ (likeness - THRESHOLDS.chance)
    return _Fit(
        spans, likeness, size, closure, explained * size * closure / period**THRESHOLDS.brevity
    )


def _periodicity(series: np.ndarray, fit: _Fit, noise: float) -> float:
    """Weigh the signs that a series repeats, since a template can be fitted to anything.

    For it are the share of its path that closed, alike cycles explain, and the autocorrelation of
    their velocity at their period. Against it are their changes of length, and their being few.
    """
    lag = max(2, round(np.median(np.diff(fit.spans.mean(1)))))
    steps = np.linalg.norm(np.diff(smoothed(series, lag / 5), axis=0), axis=1)
    travelled = np.append(0, steps.cumsum())
    paths = np.diff(np.interp(fit.spans, np.arange(len(travelled)), travelled))[:, 0]
    share = paths @ fit.likeness / (travelled[-1] + _EPSILON) * fit.closure * (1 - noise)

    within = series[int(fit.spans[0, 0]) : int(fit.spans[-1, 1]) + 1]
    velocity = np.diff(smoothed(within, lag / 9) - smoothed(within, 2 * lag), axis=0)
    lags = {round(lag * stretch) for stretch in (0.95, 1, 1.05)}
    autocorrelation = max(_concordance(velocity[shift:], velocity[:-shift]) for shift in lags)

    irregularity = np.median(np.abs(np.diff(np.log(np.diff(fit.spans)[:, 0]))))
    return float(2 * share + autocorrelation - irregularity - 1.5 / len(fit.spans))


def _concordance(first: np.ndarray, second: np.ndarray) -> float:
    return 2 * (first * second).sum() / ((first**2).sum() + (second**2).sum() + _EPSILON)
