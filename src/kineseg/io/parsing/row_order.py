"""Detect clocks, counters and stacked points from the values of columns, ignoring their names."""

from pathlib import Path

import numpy as np

from kineseg.body.identify.layouts import LAYOUTS
from kineseg.errors import FileError
from kineseg.io.parsing.clock import Clock

# With fewer rows, a signal may well rise evenly throughout.
_FEWEST_ROWS = 20
# A clock may lose packets, or start again, in this share of its steps.
_IRREGULAR_STEP_SHARE = 0.05
# Unix time has been above this since 2001, in seconds and in all finer units.
_EPOCH = 1e9
# Rows a frame apart are the same point if nearer than this share of the distance between
# neighbours.
_SAME_POINT = 0.4
_SNIFFED_ROWS = 20_000


def runs_forwards(values: np.ndarray) -> bool:
    """Whether (rows,) values rise, and fall only as seldom as a counter that overflows."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(
        (steps > 0).any() and (steps < 0).sum() <= _IRREGULAR_STEP_SHARE * (steps > 0).sum()
    )


def is_ticking(values: np.ndarray, is_leading: bool = False) -> bool:
    """Whether (rows,) values can only be a clock or a counter.

    Args:
        values: One column.
        is_leading: Whether it is a first column, where clocks usually are. It may then jitter or be
            rounded.

    >>> is_ticking(np.arange(50) / 100), is_ticking(np.arange(50) ** 1.2)
    (True, False)
    """
    if len(values) < _FEWEST_ROWS or not np.isfinite(values).all() or not runs_forwards(values):
        return False
    if values.min() > _EPOCH:
        return True
    steps = np.diff(values)
    if (step := np.median(steps)) <= 0:
        return False
    if np.mean(abs(steps - step) > 1e-3 * step) <= _IRREGULAR_STEP_SHARE and (
        is_leading or step == 1
    ):
        return True
    line = np.linspace(values[0], values[-1], len(values))
    is_straight = abs(values - line).max() < step
    return bool(is_straight and (is_leading or abs(values - line).max() < 1e-3 * step))


def tells_time(values: np.ndarray) -> bool:
    """Whether an unnamed clock's (rows,) values are time, as integer steps may count anything."""
    return bool(values.min() > _EPOCH or np.median(np.diff(values)) < 1)


def leading_clocks(rows: np.ndarray, clock: Clock) -> int:
    """Count the clocks, up to two, that (rows, columns) start with; one may set `clock`."""
    count = 0
    while count < min(2, rows.shape[1] - 1):
        column = rows[:, count].astype(float)
        if not is_ticking(column, is_leading=True):
            break
        if clock.stamps is None and clock.rate is None and tells_time(column):
            clock.stamps = column
        count += 1
    return count


def rows_per_frame(path: Path, points: np.ndarray, layout: str | None) -> int | None:
    """Find how many rows make a frame, where a table has a point a row and does not say which.

    A point is much nearer to itself one frame later than to the next point, which is not so of
    the samples of one sensor.

    Args:
        path: The file, for errors.
        points: (rows, 2 or 3) coordinates.
        layout: The user's, which limits the counts that are tried.

    Raises:
        FileError: The rows are such points, but do not make whole frames.
    """
    if layout == "channels":
        return None
    head = points[:_SNIFFED_ROWS].astype(float)
    head = head[:, np.isfinite(head).any(0)]

    def distance(lag: int) -> float:
        with np.errstate(invalid="ignore", over="ignore"):
            distances = np.linalg.norm(head[lag:] - head[:-lag], axis=1)
        known = distances[np.isfinite(distances)]
        return float(known.mean()) if len(known) else np.inf

    every_count = {count for sizes in LAYOUTS.values() for count in sizes}
    counts = sorted(LAYOUTS.get(layout or "", every_count))
    counts = [count for count in counts if 2 * count <= len(head)]
    if not counts:
        return None
    count = min(counts, key=distance)
    if not distance(count) < _SAME_POINT * distance(1) or _is_smooth(head):
        return None
    if len(points) % count:
        cause = f"has {count} rows a frame, but {len(points)} rows in all"
        raise FileError(path, f"{cause}: add a frame column, or give layout=channels")
    return count


def _is_smooth(rows: np.ndarray) -> bool:
    """Whether each step is like the one before, as in a signal that happens to be periodic."""
    steps = np.diff(np.nan_to_num(rows, posinf=0, neginf=0), axis=0)
    return bool(np.sum(steps[1:] * steps[:-1]) > 0.7 * np.sum(steps**2))
