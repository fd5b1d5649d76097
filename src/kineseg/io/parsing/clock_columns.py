"""Distinguish a table's clocks and counters from its signals, by their names and their values."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from kineseg.io.parsing.columns import (
    hinted_time_unit,
    hints_at_counter,
    is_calendar,
    is_clock,
    plain_name,
    point_columns,
    time_unit,
)
from kineseg.io.parsing.row_order import is_ticking, runs_forwards, tells_time

# A clock in whole seconds still advances in this share of the rows.
_FEWEST_TICKS = 0.005
# Xsens counts SampleTimeFine in 32 bits: microseconds on a DOT, and tenths of a millisecond on
# other sensors. At real sensor rates, steps are above this on a DOT, and below it on the others.
_LEAST_MICROSECOND_STEP = 2000
_XSENS_TICK_S = 1e-4


@dataclass
class ClockColumns:
    """The clock and counter columns, and the time stamps from the best of them.

    Attributes:
        columns: The indices of all clocks and counters.
        time: The index of the one that gives `stamps`, if any.
        stamps: (rows,) in `unit`, which is "" if unknown.
    """

    columns: set[int] = field(default_factory=set)
    time: int | None = None
    stamps: np.ndarray | None = None
    unit: str = ""


def find_clocks(names: Sequence[str], numbers: np.ndarray, rate: float | None) -> ClockColumns:
    """Find the clocks and counters among named (rows, columns) numbers.

    Args:
        names: A name for each column.
        numbers: NaN in columns of text.
        rate: The header's, in Hz, which takes precedence over a clock of unknown unit.
    """
    coordinates = {column for axes in point_columns(names).values() for column in axes.values()}
    found = ClockColumns()
    by_values = set()
    units: dict[int, str] = {}
    for column, name in enumerate(names):
        values = numbers[:, column]
        hinted_unit = hinted_time_unit(name)
        if plain_name(name) == "index" and column and not _is_steady(values):
            continue  # A glove's finger.
        if is_clock(name) or is_calendar(name):
            found.columns.add(column)
            if (unit := time_unit(name)) is not None:
                units[column] = unit
        elif column in coordinates:
            continue
        elif hinted_unit is not None and (_is_steady(values) or np.isnan(values).all()):
            found.columns.add(column)
            if hinted_unit or not rate or plain_name(name) == "sampletimefine":
                units[column] = hinted_unit
        elif hints_at_counter(name) and _is_steady(values) and not np.nansum(values % 1):
            found.columns.add(column)
        elif is_ticking(values, is_leading=column == 0):
            by_values.add(column)
    # A table's only signal may be a ramp.
    if len(found.columns | by_values) < np.isfinite(numbers).any(0).sum():
        found.columns |= by_values
        if not (units or rate) and 0 in by_values and tells_time(numbers[:, 0]):
            units[0] = ""

    def priority(column: int) -> tuple[bool, bool]:
        """Prefer a clock that advances in most rows, and then one with a stated unit."""
        with np.errstate(invalid="ignore"):
            ticks = np.sum(np.diff(numbers[:, column]) != 0)
        return 2 * ticks > len(numbers), bool(units[column])

    if usable := [column for column in units if np.isfinite(numbers[:, column]).sum() > 1]:
        found.time = max(usable, key=priority)
        found.stamps = numbers[:, found.time]
        found.unit = units[found.time]
        if plain_name(names[found.time]) == "sampletimefine":
            found.stamps = _xsens_seconds(found.stamps)
            found.unit = "s"
    elif rate and "packetcounter" in (plain := list(map(plain_name, names))):
        # It shows the packets that a wireless sensor lost.
        found.time = plain.index("packetcounter")
        found.stamps = _unwrapped(numbers[:, found.time], bits=16) / rate
        found.unit = "s"
    return found


def _is_steady(values: np.ndarray) -> bool:
    """Whether values increase throughout, as opposed to a signal that steps up a few times."""
    with np.errstate(invalid="ignore"):
        return runs_forwards(values) and bool(np.mean(np.diff(values) > 0) > _FEWEST_TICKS)


def _unwrapped(counts: np.ndarray, bits: int) -> np.ndarray:
    """Unwrap a counter that overflows."""
    unwrapped = counts.copy()
    known = np.isfinite(counts)
    unwrapped[known] = np.unwrap(counts[known], period=2**bits)
    return unwrapped


def _xsens_seconds(ticks: np.ndarray) -> np.ndarray:
    ticks = _unwrapped(ticks, bits=32)
    is_microseconds = np.median(np.diff(ticks[np.isfinite(ticks)])) >= _LEAST_MICROSECOND_STEP
    return ticks * (1e-6 if is_microseconds else _XSENS_TICK_S)
