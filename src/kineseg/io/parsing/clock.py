"""A recording's rate: from the user, the file, its time stamps or its sensor, and never a guess."""

from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike

import numpy as np

from kineseg.errors import FileError

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# With no unit stated, the only unit that gives a rate in this range is used.
_USUAL_RATES = (4.0, 2500.0)
_GAP_STEPS, _MOST_STRETCH = 5, 100
# Rates that differ by less than this share are one rate, rounded in two ways.
_SAME_RATE = 0.002
#: Ends the error for a file that has no usable rate.
ASK_FOR_RATE = "give default_fps=, or give fps=, which also replaces a stated rate"


class MissingRateError(FileError):
    """The file does not say how fast it was recorded."""


@dataclass
class Clock:
    """The frame rate and time stamps that a file states.

    Attributes:
        stamps: A time for each frame, in `unit`, a key of `SECONDS` or "" if unknown.
        lines: Each frame's line, for messages.
    """

    rate: float | None = None
    stamps: np.ndarray | None = None
    unit: str = ""
    lines: list[int] = field(default_factory=list)

    def resolve(
        self,
        path: str | PathLike[str],
        fps: float | None,
        default_fps: float | None = None,
        usual: tuple[str, float] | None = None,
    ) -> tuple[float, np.ndarray | None, list[str]]:
        """Return the rate in Hz, the seconds of each frame if they are uneven, and notes.

        Args:
            path: The file, for errors.
            fps: Replaces whatever the file states.
            default_fps: For a file that states no rate.
            usual: A sensor or format, and its documented rate: the last resort.
        """
        if fps:
            with suppress(FileError):  # Broken stamps are one reason to give a rate.
                if stated := self._stated(path):
                    return fps, None, override_notes(stated[0], fps)
            return fps, None, []
        if stated := self._stated(path):
            return stated
        if usual is None:
            if default_fps:
                return default_fps, None, []
            cause = f"does not say how many frames it has per second: {ASK_FOR_RATE}"
            raise MissingRateError(path, cause)
        source, rate = usual
        if not default_fps:
            note = f"No rate is stated; {source}'s {rate:g} Hz is assumed (default_fps= overrides)."
            return rate, None, [note]
        note = f"No rate is stated; default_fps={default_fps:g} replaces {source}'s {rate:g} Hz."
        return default_fps, None, [note] if default_fps != rate else []

    def _stated(
        self, path: str | PathLike[str]
    ) -> tuple[float, np.ndarray | None, list[str]] | None:
        """Return what `resolve` does, from the file alone; None if it states no rate."""
        seconds, notes = self._seconds(path)
        if seconds is not None:
            steps = np.diff(seconds)
            regular = steps[steps <= _GAP_STEPS * np.median(steps[steps > 0])]
            step = regular.mean()
            if is_even(seconds):
                rate = 1 / step
                if self.rate and abs(rate / self.rate - 1) < 0.02:
                    return self.rate, None, []
                if self.rate:
                    notes.append(f"The header says {self.rate:g} Hz, but the time stamps are used.")
                # Stamps are rounded, and the true rate may well be an integer.
                slack = max(1e-6, min(0.005, _resolution(seconds) / seconds[-1]))
                return (
                    (round(rate) if abs(rate - round(rate)) <= slack * rate else rate),
                    None,
                    notes,
                )
            if seconds[-1] > _MOST_STRETCH * len(seconds) * step:
                cause = "its time stamps jump far beyond the recording: correct them, or give fps="
                raise FileError(path, cause, self._line(int(steps.argmax()) + 1))
            if self.rate and abs(np.median(steps) * self.rate - 1) < 0.02:
                step = 1 / self.rate  # The sensor kept its rate, and samples were lost.
            return 1 / step, seconds, [*notes, "The time stamps are uneven, so it is resampled."]
        if self.rate and 0 < self.rate < np.inf:
            return self.rate, None, []
        return None

    def _seconds(self, path: str | PathLike[str]) -> tuple[np.ndarray | None, list[str]]:
        if self.stamps is None or (known := np.isfinite(self.stamps)).sum() < 2:
            return None, []
        frames, places, given = np.arange(len(known)), np.flatnonzero(known), self.stamps[known]
        # Frames with no stamp are interpolated, or extrapolated at the mean rate.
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


def override_notes(stated: float, fps: float) -> list[str]:
    """Return a note that `fps=` retimes a recording, unless it agrees with the `stated` rate."""
    if abs(fps / stated - 1) < _SAME_RATE:
        return []
    advice = "default_fps= only fills in a missing rate"
    return [f"fps={fps:g} replaces the recording's own {stated:.6g} Hz; {advice}."]


def is_even(seconds: np.ndarray) -> bool:
    """Whether (frames,) stamps that start at 0 are evenly spaced, up to rounding and jitter."""
    step = seconds[-1] / (len(seconds) - 1)
    misses = abs(seconds - step * np.arange(len(seconds)))
    return bool(misses.max() <= max(0.25 * step, 1.01 * _resolution(seconds)))


def _resolution(seconds: np.ndarray) -> float:
    """Return the last decimal place that the stamps use, or 0 if they are finer than that."""
    for place in (1e-2, 1e-3, 1e-4, 1e-5):
        if np.allclose(seconds / place, np.round(seconds / place), atol=1e-3, rtol=0):
            return place
    return 0.0
