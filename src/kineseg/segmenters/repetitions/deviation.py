"""How unlike its set each repetition is, wherever its edges were put."""

from collections.abc import Sequence

import numpy as np

# A repetition's core starts and ends this share of its excursion away from its edges' poses.
_CORE_LEVEL = 0.15
# The alignment may start and end this share of a core's length before or after the core does.
_MARGIN = 0.25
# The typical repetition is a line of this many pieces, each of which gets two samples of a core.
_PIECES = 24
_CORE_SAMPLES = 2 * _PIECES


def deviations(curves: np.ndarray, spans: Sequence[tuple[int, int]]) -> np.ndarray:
    """Compare each repetition with the median one, by subsequence dynamic time warping.

    Idle time is trimmed, and the match may start and end anywhere near the edges. So the result
    is about the path that the curves take, and not about its timing.

    Args:
        curves: (frames, curves) finite values in one unit.
        spans: The (start, end) frames of each repetition, end excluded.

    Returns:
        (spans,) root-mean-square distances from the median repetition, over that one's own about
        its mean. NaN if the median repetition does not move.
    """
    cores = np.array([_core(curves, start, end) for start, end in spans])
    typical = np.median(stretched(curves, cores, np.linspace(0, 1, _PIECES + 1)), axis=0)
    centre = typical.mean(0)
    variance = np.square(typical - centre).sum(1).mean()
    if variance <= np.finfo(np.float32).eps ** 2 * np.square(centre).sum():
        return np.full(len(spans), np.nan)

    margin = round(_MARGIN * _CORE_SAMPLES)
    phases = np.arange(-margin, _CORE_SAMPLES + margin + 1) / _CORE_SAMPLES
    windows = stretched(curves, cores, phases)
    costs = _squared_distances(typical - centre, windows - centre)
    return np.sqrt(_warping_costs(costs, 2 * margin + 1) / _CORE_SAMPLES / variance)


def stretched(curves: np.ndarray, limits: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Sample stretches of some curves at the same phases, by linear interpolation.

    Args:
        curves: (frames, curves). Their ends are held.
        limits: (stretches, 2) the frames of phases 0 and 1, which need not be whole.
        phases: (phases,), which may lie outside 0 to 1.

    Returns:
        (stretches, phases, curves).
    """
    last = len(curves) - 1
    frames = (limits[:, :1] + phases * np.diff(limits)).clip(0, last)
    before = frames.astype(int)
    after = np.minimum(before + 1, last)
    share = (frames - before)[..., None]
    return curves[before] + share * (curves[after] - curves[before])


def _core(curves: np.ndarray, start: int, end: int) -> tuple[int, int]:
    """Return the last frame near a repetition's first pose, and the first near its last."""
    poses = curves[start:end]
    from_first = np.square(poses - poses[0]).sum(1)
    from_last = np.square(poses[::-1] - poses[-1]).sum(1)
    idle_before = np.argmax(from_first > _CORE_LEVEL**2 * from_first.max())
    idle_after = np.argmax(from_last > _CORE_LEVEL**2 * from_last.max())
    return start + max(int(idle_before) - 1, 0), end - max(int(idle_after), 1)


def _squared_distances(line: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Map a (pieces + 1, curves) line and (spans, samples, curves) to (pieces, spans, samples).

    Distance is to the nearest point of a piece, so that it does not depend on where samples fall.
    """
    starts = line[:-1]
    steps = np.diff(line, axis=0)
    flat = points.reshape(-1, points.shape[-1]).T
    to_starts = np.square(flat).sum(0) - 2 * starts @ flat + np.square(starts).sum(1)[:, None]
    along = steps @ flat - (steps * starts).sum(1)[:, None]
    lengths = np.square(steps).sum(1)[:, None]
    shares = (along / np.where(lengths > 0, lengths, 1)).clip(0, 1)
    distances = to_starts - shares * (2 * along - shares * lengths)
    return distances.clip(0).reshape(len(steps), *points.shape[:2])


def _warping_costs(costs: np.ndarray, slack: int) -> np.ndarray:
    """Map (pieces, spans, samples) costs to the (spans,) cheapest paths through every piece.

    A path starts among the first `slack` samples and ends among the last, so that it cannot pass
    over a part of the repetition.
    """
    # With running sums, all the steps along one row are a running minimum.
    through = costs.cumsum(2)
    before = through - costs
    totals = np.full(costs.shape[1:], np.inf)
    totals[:, : slack - 1] = 0
    for row in range(len(costs)):
        totals[:, 1:] = np.minimum(totals[:, 1:], totals[:, :-1])
        totals = through[row] + np.minimum.accumulate(totals - before[row], axis=1)
    return totals[:, -slack:].min(1).clip(0)
