"""Recordings in CSV, TSV and text tables, wide or long."""

import re
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np

from kineseg.errors import FileError
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.clock import Clock
from kineseg.io.parsing.columns import (
    is_clock,
    is_frame,
    is_numbered,
    plain_name,
    point_columns,
    time_unit,
)
from kineseg.io.parsing.grid import Grid, read_grid
from kineseg.io.parsing.headers import Header, read_header, vicon_section
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import Line, open_text, read_head
from kineseg.motion import Motion

_PERSON = re.compile(
    r"(person|body|subject|track|player|skeleton|user|actor)(_?(id|idx|index|name))?"
)
_JOINT = re.compile(
    r"(joint|landmark|marker|keypoint|point|body_?part|channel|variable|sensor|name|id)(_?(id|idx|index|name|type))?"
)
_FEWEST_POINTS = 3
_MOST_SKIPPED = 20
# The headers of tables of labels, and of tables with a row for each recording or run.
_OF_LABELS = re.compile(r"start[ _-]frame\W+end[ _-]frame|^\W*start\W+(end|stop)\b", re.I | re.M)
_OF_RECORDINGS = re.compile(r"\W*(file(_?name)?|recording|run|epoch)\W*?([,;\t])", re.I)
_CELL = re.compile(r"[^\s,;|\"]+")
_NUMBER = re.compile(r"[-+−]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan", re.I)
_FEWEST_NUMERIC_ROWS = 3


def _holds_samples(path: Path) -> bool:
    """Tables and text hold many things, so in a folder they count only if full of numbers."""
    try:
        head = read_head(path)
    except FileError:
        return path.suffix.lower() != ".txt"  # So that the reader says what is wrong with it.
    lines = head.strip().splitlines()
    if listing := _OF_RECORDINGS.match(head):
        # A recording's title may start with "File" too, but is not as wide as its rows.
        delimiter = listing[3]
        if lines[0].count(delimiter) == lines[len(lines) // 2].count(delimiter):
            return False
    if _OF_LABELS.search(head[:500]):
        return False
    return sum(map(_is_mostly_numbers, lines)) >= _FEWEST_NUMERIC_ROWS


def _is_mostly_numbers(line: str) -> bool:
    cells = _CELL.findall(line)
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return bool(cells) and 2 * numbers >= len(cells)


@reads(".csv", ".tsv", ".txt", sniff=_holds_samples)
def read_table_recording(reading: Reading) -> Motion:
    """Read a table as a body if its columns are those of points, and otherwise as channels."""
    with open_text(reading.path) as file:
        lines = [(number, text.rstrip("\n")) for number, text in enumerate(file, 1)]
    return lines_motion(reading, lines)


def lines_motion(reading: Reading, lines: list[Line]) -> Motion:
    """Make a recording of a table's text."""
    grid = read_grid(reading.path, _section(lines))
    return grid_motion(reading, grid, read_header(grid.header, grid.numbers.shape[1]))


def grid_motion(reading: Reading, grid: Grid, header: Header) -> Motion:
    """Make a recording of a table's cells, given what its header says of them."""
    names, rate, reading.units, reading.format = header
    reading.clock.rate = rate
    if names is None:
        filled = np.flatnonzero(~np.isnan(grid.numbers).all(0))
        if not len(filled):
            raise FileError(reading.path, "holds no valid samples")
        kept = [column for column in range(filled[-1] + 1) if column not in grid.texts]
        return reading.unnamed_rows(grid.numbers[:, kept])
    table = _Table(reading, grid, names)
    table.keep_one_person()
    table.widen()
    return table.motion()


def _section(lines: list[Line]) -> list[Line]:
    """Return a file's lines, or those of the most useful of a Vicon export's sections."""
    titles = [
        (rank, index)
        for index, (_, text) in enumerate(lines)
        if text[:1].isalpha() and (rank := vicon_section(text.rstrip(",;\t "))) is not None
    ]
    if not titles:
        return lines
    start = min(titles)[1]
    return lines[start : min((index for _, index in titles if index > start), default=None)]


class _Table:
    """Named columns, brought step by step to one row per frame of one person."""

    def __init__(self, reading: Reading, grid: Grid, names: list[str]) -> None:
        self.reading, self.names, self.numbers = reading, list(names), grid.numbers
        self.texts = {column: np.array(cells) for column, cells in grid.texts.items()}
        self.lines = np.array(grid.lines)
        self.frame = self._find(is_frame, text=False)
        self.time = self._find(lambda name: time_unit(name) is not None)
        self.unit = "" if self.time is None else time_unit(names[self.time]) or ""
        if self.time in self.texts:
            self.numbers[:, self.time], self.unit = _seconds(self.texts.pop(self.time)), "s"

    def keep_one_person(self) -> None:
        if (column := self._find(lambda name: _PERSON.fullmatch(plain_name(name)))) is None:
            return
        labels = self._labels(column)
        people = {label: labels == label for label in dict.fromkeys(labels.tolist()[:100_000])}
        if len(people) <= 100:
            self._keep(
                self.reading.choose_person(people, [int(rows.sum()) for rows in people.values()])
            )
            self.names[column] = ""

    def widen(self) -> None:
        """Give a table with a row for each joint or channel of each frame a column for each."""
        key = self.time if self.frame is None else self.frame
        is_joint = [bool(_JOINT.fullmatch(plain_name(name))) for name in self.names]
        joints = sorted(
            (c for c, flag in enumerate(is_joint) if flag), key=lambda c: c not in self.texts
        )
        if key is None or not (joints := joints or list(self.texts)):
            return
        _, firsts, frames = np.unique(self.numbers[:, key], return_index=True, return_inverse=True)
        if 2 * len(firsts) > len(frames):
            return
        labels = self._labels(joints[0]).tolist()
        order = {label: place for place, label in enumerate(dict.fromkeys(labels))}
        places = np.array([order[label] for label in labels])
        values = [
            c
            for c, name in enumerate(self.names)
            if c not in (*joints, *self.texts) and not is_clock(name)
        ]
        check_limit(self.reading.path, "values", len(firsts) * len(order) * len(values))
        _, once = np.unique(frames * len(order) + places, return_index=True)
        if len(once) < len(frames):
            line = int(self.lines[np.setdiff1d(np.arange(len(frames)), once)[0]])
            raise FileError(
                self.reading.path,
                "repeats a joint within a frame: if these are people, add a person column",
                line,
            )
        wide = np.full((len(firsts), len(order), len(values)), np.nan)
        wide[frames, places] = self.numbers[:, values]
        self._keep(firsts)
        measured = [self.names[column] for column in values]
        self.names = [name if is_clock(name) else "" for name in self.names]
        self.names += [
            f"{label}_{measure}" if len(values) > 1 else label
            for label in order
            for measure in measured
        ]
        self.numbers = np.concatenate([self.numbers, wide.reshape(len(firsts), -1)], axis=1)

    def motion(self) -> Motion:
        reading, numbers = self.reading, self._with_skipped_frames()
        if self.time is not None:
            lines = self.lines.tolist() if len(numbers) == len(self.lines) else []
            reading.clock = Clock(reading.clock.rate, numbers[:, self.time], self.unit, lines)
        signals = [
            c for c, name in enumerate(self.names) if c not in self.texts and not is_clock(name)
        ]
        points = point_columns(self.names)
        is_body = len(points) >= _FEWEST_POINTS and 12 * len(points) >= len(signals)
        if reading.layout == "channels" or "model outputs" in reading.format or not is_body:
            names = [self.names[column] for column in signals]
            if (
                reading.layout
                and reading.layout != "channels"
                and not is_body
                and is_numbered(names)
            ):
                return reading.unnamed_rows(numbers[:, signals])
            if not signals:
                raise FileError(reading.path, "has no column of measurements", int(self.lines[0]))
            reading.units = ""
            return reading.channels(numbers[:, signals], names)
        axes = [
            axis
            for axis in ("x", "y", "z", "confidence")
            if all(axis in by_axis for by_axis in points.values())
        ]
        table = numbers[:, [[by_axis[axis] for axis in axes] for by_axis in points.values()]]
        scored = axes[-1] == "confidence"
        if len(points) == 33 and any("visibility" in name for name in self.names):
            reading.layout = reading.layout or "mediapipe"
        joints = None if is_numbered(list(points)) else list(points)
        return reading.body(
            table[..., : len(axes) - scored], joints, table[..., -1] if scored else None
        )

    def _with_skipped_frames(self) -> np.ndarray:
        """Trackers write no row where they found nobody; their frame numbers show it."""
        if self.frame is None or len(frames := self.numbers[:, self.frame]) < 2:
            return self.numbers
        steps = np.diff(frames)
        if (
            not (steps >= 1).all()
            or (frames % 1).any()
            or np.median(steps) != 1
            or steps.max() == 1
        ):
            return self.numbers
        if frames[-1] - frames[0] > _MOST_SKIPPED * len(frames):
            line = int(self.lines[steps.argmax() + 1])
            raise FileError(
                self.reading.path, "its frame number leaps far beyond the recording", line
            )
        filled = np.full((int(frames[-1] - frames[0]) + 1, self.numbers.shape[1]), np.nan)
        filled[(frames - frames[0]).astype(int)] = self.numbers
        return filled

    def _find(self, wanted: Callable[[str], object], text: bool = True) -> int | None:
        columns = (c for c, name in enumerate(self.names) if wanted(name))
        return next((column for column in columns if text or column not in self.texts), None)

    def _labels(self, column: int) -> np.ndarray:
        return (
            self.texts[column]
            if column in self.texts
            else np.char.mod("%.18g", self.numbers[:, column])
        )

    def _keep(self, rows: np.ndarray) -> None:
        self.numbers, self.lines = self.numbers[rows], self.lines[rows]
        self.texts = {column: cells[rows] for column, cells in self.texts.items()}


def _seconds(cells: np.ndarray) -> np.ndarray:
    """Read ISO dates and times, or times of day; NaN for any other text."""

    def parse(text: str) -> float:
        try:
            dated = (
                text
                if "-" in text[:5]
                else f"2000-01-01 {text.zfill(len(text) + (text[1:2] == ':'))}"
            )
            return datetime.fromisoformat(dated).timestamp()
        except ValueError:
            return np.nan

    return np.array([parse(text) for text in cells.tolist()])
