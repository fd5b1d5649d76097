"""A recording's rate: from the user, the file, its time stamps or its sensor, and never a guess."""

from dataclasses import dataclass, field
from os import PathLike

import numpy as np

from kineseg.errors import FileError

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# With no unit stated, the one unit that makes the stamps a rate in this range is taken.
_USUAL_RATES = (4.0, 2500.0)
_HOLE_STEPS, _MOST_STRETCH = 5, 100
#: Starts the note on a recording whose rate is only the usual one of its sensor or format.
NO_RATE = "No rate is stated"


class MissingRateError(FileError):
    """The file does not say how fast it was recorded."""


@dataclass
class Clock:
    """What a file says about time.

    Attributes:
        stamps: A time for each frame, in `unit`, a key of `SECONDS` or "" if unknown.
        lines: Each frame's line, for messages.
    """

    rate: float | None = None
    stamps: np.ndarray | None = None
    unit: str = ""
    lines: list[int] = field(default_factory=list)

    def resolve(
        self, path: str | PathLike[str], fps: float | None, usual: tuple[str, float] | None
    ) -> tuple[float, np.ndarray | None, list[str]]:
        """Return the rate, the seconds of each frame if they are uneven, and notes.

        `usual` is a sensor or format, and its documented rate.
        """
        if fps:
            return fps, None, []
        seconds, notes = self._seconds(path)
        if seconds is not None:
            steps = np.diff(seconds)
            regular = steps[steps <= _HOLE_STEPS * np.median(steps[steps > 0])]
            step = regular.mean()
            if _is_even(seconds):
                rate = 1 / step
                if self.rate and abs(rate / self.rate - 1) < 0.02:
                    return self.rate, None, []
                if self.rate:
                    notes.append(f"The header says {self.rate:g} Hz, but the time stamps are used.")
                # Stamps are rounded, and a whole rate may well be what they were rounded from.
                slack = max(1e-6, min(0.005, _resolution(seconds) / seconds[-1]))
                return (
                    (round(rate) if abs(rate - round(rate)) <= slack * rate else rate),
                    None,
                    notes,
                )
            if seconds[-1] > _MOST_STRETCH * len(seconds) * step:
                cause = "its time stamps leap far beyond the recording: mend them, or give fps="
                raise FileError(path, cause, self._line(int(steps.argmax()) + 1))
            return 1 / step, seconds, [*notes, "The time stamps are uneven, so it is resampled."]
        if self.rate and 0 < self.rate < np.inf:
            return self.rate, None, []
        if usual:
            return (
                usual[1],
                None,
                [f"{NO_RATE}; {usual[0]}'s {usual[1]:g} Hz is assumed (fps= overrides)."],
            )
        raise MissingRateError(path, "does not say how many frames it has per second: give fps=")

    def _seconds(self, path: str | PathLike[str]) -> tuple[np.ndarray | None, list[str]]:
        if self.stamps is None or (known := np.isfinite(self.stamps)).sum() < 2:
            return None, []
        frames, places, given = np.arange(len(known)), np.flatnonzero(known), self.stamps[known]
        # Frames with no stamp lie between their neighbours, or go on at the mean pace.
        beyond = (frames - frames.clip(places[0], places[-1])) * np.ptp(given) / np.ptp(places)
        stamps = np.interp(frames, places, given) + beyond
        steps = np.diff(stamps)
        if (steps < 0).any():
            line = self._line(int((steps < 0).argmax()) + 1)
            raise FileError(path, "its time runs backwards: sort the rows, or give fps=", line)
        if not steps.any():
            return None, []
        if self.unit:
            return (stamps - stamps[0]) * SECONDS[self.unit], []
        step = np.median(steps[steps > 0])
        units = [
            u
            for u, size in SECONDS.items()
            if _USUAL_RATES[0] <= 1 / (step * size) <= _USUAL_RATES[1]
        ]
        # Steps of 1 may be a frame count.
        if len(units) != 1 or step == 1:
            return None, []
        notes = (
            []
            if units == ["s"]
            else [f"The time stamps have no unit, and are read as {units[0]} (fps= overrides)."]
        )
        return (stamps - stamps[0]) * SECONDS[units[0]], notes

    def _line(self, frame: int) -> int | None:
        return self.lines[frame] if frame < len(self.lines) else None


def _is_even(seconds: np.ndarray) -> bool:
    step = seconds[-1] / (len(seconds) - 1)
    misses = abs(seconds - step * np.arange(len(seconds)))
    return bool(misses.max() <= max(0.25 * step, 1.01 * _resolution(seconds)))


def _resolution(seconds: np.ndarray) -> float:
    """Return the last decimal place that the stamps use, or 0 if they are finer than that."""
    for place in (1e-2, 1e-3, 1e-4, 1e-5):
        if np.allclose(seconds / place, np.round(seconds / place), atol=1e-3, rtol=0):
            return place
    return 0.0
