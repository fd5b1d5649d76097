"""Recordings in CSV, TSV and text tables, wide or long."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from kineseg.errors import FileError, list_some
from kineseg.io.formats.motive import has_local_bones, local_bones_motion
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import LEAST_CONFIDENCE, Reading
from kineseg.io.parsing.clock import Clock
from kineseg.io.parsing.clock_columns import ClockColumns, find_clocks
from kineseg.io.parsing.columns import (
    is_clock,
    is_frame,
    is_numbered,
    is_place,
    plain_name,
    point_columns,
    time_unit,
    vector_columns,
)
from kineseg.io.parsing.grid import Grid, read_grid
from kineseg.io.parsing.headers import PERSON_MARK, Header, read_header, vicon_section
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.long_tables import cell_labels, find_long_rows
from kineseg.io.parsing.row_order import rows_per_frame
from kineseg.io.parsing.text import Line, open_text, read_head
from kineseg.motion import Motion

_PERSON = re.compile(
    r"(person|body|subject|track|player|skeleton|user|actor)(_?(id|idx|index|name))?"
)
# Exports that always hold points, however few there are.
_OF_POINTS = re.compile(r"DeepLabCut|Nexus trajectories|Qualisys table|Vec3")
# Exports whose x, y and z are not those of a body's points.
_OF_CHANNELS = re.compile(r"model outputs|rigid bodies|OpenSim")
_FEWEST_POINTS = 3
_MOST_SKIPPED = 20
# The headers of tables of labels, and of tables with a row for each recording or run.
_OF_LABELS = re.compile(r"start[ _-]frame\W+end[ _-]frame|^\W*start\W+(end|stop)\b", re.I | re.M)
_OF_RECORDINGS = re.compile(r"\W*(file(_?name)?|recording|run|epoch)\W*?([,;\t])", re.I)
_CELL = re.compile(r"[^\s,;|\"]+")
_NUMBER = re.compile(r"[-+−]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan", re.I)
_NUMBER_AND_UNIT = re.compile(r"[-+−]?\d+([.,]\d+)? ?[^\d\s:.,-][^\s:]{0,6}")
_FEWEST_NUMERIC_ROWS = 3


def _holds_samples(path: Path) -> bool:
    """Tables and text hold many things, so in a folder they count only if full of numbers."""
    try:
        head = read_head(path)
    except FileError:
        return path.suffix.lower() != ".txt"  # So that the reader says what is wrong with it.
    return is_table_of_samples(head)


def is_table_of_samples(head: str) -> bool:
    """Whether the start of a table is full of numbers, and lists neither labels nor files."""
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
    header = read_header(grid.header, grid.numbers.shape[1])
    if has_local_bones(grid.header):
        _, reading.clock.rate, reading.units, reading.format = header
        return local_bones_motion(reading, grid)
    return grid_motion(reading, grid, with_all_columns_named(reading.path, grid, header))


def with_all_columns_named(path: Path, grid: Grid, header: Header) -> Header:
    """Refuse rows that are longer than their header, unless they start with R's row names."""
    if header.names is None or header.exporter.startswith("Qualisys"):
        return header
    *above, last = grid.header
    if len(set(last)) < len(last) / 2:
        return header  # Below names and axes, Captury has columns of its own.
    named = max(map(len, [*above[-1:], last]))
    filled = [*np.flatnonzero(~np.isnan(grid.numbers).all(0)), *grid.texts]
    if (cells := max(filled, default=0) + 1) <= named:
        return header
    has_row_names = 0 in grid.texts or (np.diff(grid.numbers[:, 0]) == 1).all()
    if cells == named + 1 and has_row_names and not is_frame(header.names[0]):
        return header._replace(names=["", *header.names[:-1]])
    cause = f"its rows have {cells} cells, and its header {named}: give every column a name"
    raise FileError(path, cause, grid.lines[0])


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
    table.keep_one_individual()
    table.keep_one_person()
    table.widen()
    return table.motion()


def levels_header(columns: Sequence[Sequence[object]], exporter: str) -> Header:
    """Name the columns of a binary table, each of which has a label at one level or several."""
    labels = [list(map(str, levels)) for levels in columns]
    depth = max(map(len, labels))
    if depth in (3, 4) and {"x", "y"} <= {levels[-1] for levels in labels}:
        # DeepLabCut's levels: the scorer, any individual, the body part and the coordinate.
        names = ["_".join(levels[-2:]) for levels in labels]
        for column, levels in enumerate(labels):
            if len(levels) == 4:
                names[column] = f"{levels[1]}{PERSON_MARK}{names[column]}"
        return Header(names, None, "", "DeepLabCut table")
    names = ["_".join(filter(None, levels)) for levels in labels]
    is_unnamed = names == list(map(str, range(len(names))))
    return Header(None if is_unnamed else names, None, "", exporter)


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
    """Named columns, reshaped step by step to one row per frame of one person."""

    def __init__(self, reading: Reading, grid: Grid, names: list[str]) -> None:
        self.reading, self.names, self.numbers = reading, list(names), grid.numbers
        self.texts = {column: np.array(cells) for column, cells in grid.texts.items()}
        self.lines = np.array(grid.lines)
        self.frame = self._find(is_frame, text=False)
        for column in [c for c in self.texts if time_unit(names[c]) is not None]:
            self.numbers[:, column] = _seconds(self.texts.pop(column))
            self.names[column] = "time (s)"
        self.time = self._find(lambda name: time_unit(name) is not None)

    def keep_one_individual(self) -> None:
        """Keep one person's columns, where DeepLabCut has put several side by side."""
        people: dict[str, list[int]] = {}
        for column, name in enumerate(self.names):
            person, mark, _ = name.partition(PERSON_MARK)
            if mark and self.reading.format == "DeepLabCut table":
                people.setdefault(person, []).append(column)
        if not people:
            return
        # "single" holds the points that belong to no individual, such as the corners of an arena.
        candidates = {name: people[name] for name in people if name != "single"} or people
        sizes = [self._count_tracked(columns) for columns in candidates.values()]
        chosen = set(self.reading.choose_person(candidates, sizes))
        for columns in people.values():
            for column in columns:
                name = self.names[column].partition(PERSON_MARK)[2]
                self.names[column] = name if column in chosen else ""

    def keep_one_person(self) -> None:
        if (column := self._find(lambda name: _PERSON.fullmatch(plain_name(name)))) is None:
            return
        labels = cell_labels(self.numbers, self.texts, column)
        people = {label: labels == label for label in dict.fromkeys(labels.tolist()[:100_000])}
        if len(people) <= 100:
            self._keep(
                self.reading.choose_person(people, [int(rows.sum()) for rows in people.values()])
            )
            self.names[column] = ""

    def widen(self) -> None:
        """Pivot a long table, with a row per joint or channel of each frame, to wide form."""
        path = self.reading.path
        key = self.time if self.frame is None else self.frame
        long = find_long_rows(path, self.names, self.numbers, self.texts, key, self.lines)
        if long is None:
            return
        values = [
            column
            for column, name in enumerate(self.names)
            if column not in (*long.columns, *self.texts) and not is_clock(name)
        ]
        shape = len(long.first_rows), len(long.labels), len(values)
        check_limit(path, "values", math.prod(shape))
        wide = np.full(shape, np.nan)
        wide[long.frames, long.places] = self.numbers[:, values]
        self._keep(long.first_rows)
        measured = [self.names[column] for column in values]
        self.names = [
            name if is_clock(name) and column not in long.columns else ""
            for column, name in enumerate(self.names)
        ]
        self.names += [
            f"{label}_{measure}" if len(values) > 1 else label
            for label in long.labels
            for measure in measured
        ]
        self.numbers = np.concatenate([self.numbers, wide.reshape(len(wide), -1)], axis=1)

    def motion(self) -> Motion:
        """Return a body if enough of the columns are coordinates, and otherwise plain channels."""
        reading = self.reading
        if stacked := self._stacked_points():
            return stacked
        clocks = find_clocks(self.names, self.numbers, reading.clock.rate)
        if clocks.time is not None:
            self.numbers[:, clocks.time] = clocks.stamps
        numbers = self._with_skipped_frames()
        if clocks.time is not None:
            lines = self.lines.tolist() if len(numbers) == len(self.lines) else []
            reading.clock = Clock(reading.clock.rate, numbers[:, clocks.time], clocks.unit, lines)
        no_signals = clocks.columns | self.texts.keys()
        signals = [column for column in range(len(self.names)) if column not in no_signals]
        points = point_columns(self.names) | self._vector_points()
        is_body = len(points) >= _FEWEST_POINTS and 12 * len(points) >= len(signals)
        is_tracked = any(name.endswith("likelihood") for name in self.names)
        is_body |= bool(points) and (is_tracked or bool(_OF_POINTS.search(reading.format)))
        if is_body and reading.layout != "channels" and not _OF_CHANNELS.search(reading.format):
            return self._body(numbers, points)

        self._note_left_out(clocks)
        names = [self.names[column] for column in signals]
        if reading.layout not in (None, "channels") and not is_body and is_numbered(names):
            return reading.unnamed_rows(numbers[:, signals])
        if not signals:
            raise FileError(reading.path, "has no column of measurements", int(self.lines[0]))
        reading.units = ""
        return reading.channels(numbers[:, signals], names)

    def _body(self, numbers: np.ndarray, points: dict[str, dict[str, int]]) -> Motion:
        # A body may have confidences beside hands that have none.
        padded = np.pad(numbers, ((0, 0), (0, 1)), constant_values=np.nan)
        has_depth = all("z" in axes for axes in points.values())
        columns = [[axes[axis] for axis in "xyz"[: 2 + has_depth]] for axes in points.values()]
        scores = [axes.get("confidence", -1) for axes in points.values()]
        confidence = padded[:, scores] if max(scores) >= 0 else None
        joints = None if is_numbered(list(points)) else list(points)
        if len(points) == 33 and any("visibility" in name for name in self.names):
            self.reading.layout = self.reading.layout or "mediapipe"
        return self.reading.body(numbers[:, columns], joints, confidence)

    def _vector_points(self) -> dict[str, dict[str, int]]:
        """Return the points among columns such as C7[0]: a fourth component is 1 for a point."""
        points = {}
        for name, columns in vector_columns(self.names).items():
            fourth = self.numbers[:, columns[3:]]
            if is_place(name) and ((fourth == 1) | np.isnan(fourth)).all():
                points[name] = dict(zip("xyz", columns, strict=False))
        return points

    def _stacked_points(self) -> Motion | None:
        """Read a table that has one point a row, and no column to say which."""
        # The prefix lets a bare "x" count as a point's.
        points = point_columns([f"point {name}" for name in self.names])
        if len(points) != 1:
            return None
        (axes,) = points.values()
        coordinates = self.numbers[:, [axes[axis] for axis in "xyz" if axis in axes]]
        reading = self.reading
        if not (count := rows_per_frame(reading.path, coordinates, reading.layout)):
            return None
        if self.time is not None:
            unit = time_unit(self.names[self.time]) or ""
            reading.clock = Clock(reading.clock.rate, self.numbers[::count, self.time], unit)
        if "confidence" in axes:
            flat = np.pad(coordinates, ((0, 0), (0, 3 - coordinates.shape[1])))
            coordinates = np.column_stack([flat, self.numbers[:, axes["confidence"]]])
        return reading.stacked_points(coordinates, count)

    def _note_left_out(self, clocks: ClockColumns) -> None:
        """Add a note on the dropped columns that a user might expect as signals."""
        varies = np.fmax.reduce(self.numbers) > np.fmin.reduce(self.numbers)
        names = [self.names[column] for column in sorted(clocks.columns) if varies[column]]
        if names := [name for name in names if not is_clock(name)]:
            self.reading.notes.append(f"Left out as clocks or counters: {list_some(names)}.")
        with_units = [c for c, cells in self.texts.items() if _NUMBER_AND_UNIT.fullmatch(cells[0])]
        if names := [self.names[column] for column in with_units]:
            self.reading.notes.append(f"Left out, as the cells hold units too: {list_some(names)}.")

    def _count_tracked(self, columns: list[int]) -> int:
        scores = [column for column in columns if self.names[column].endswith("likelihood")]
        if scores:
            return int((self.numbers[:, scores] >= LEAST_CONFIDENCE).sum())
        return int(np.isfinite(self.numbers[:, columns]).sum())

    def _with_skipped_frames(self) -> np.ndarray:
        """Insert NaN rows for skipped frame numbers, where a tracker detected nobody."""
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
                self.reading.path, "its frame number jumps far beyond the recording", line
            )
        filled = np.full((int(frames[-1] - frames[0]) + 1, self.numbers.shape[1]), np.nan)
        filled[(frames - frames[0]).astype(int)] = self.numbers
        return filled

    def _find(self, wanted: Callable[[str], object], text: bool = True) -> int | None:
        columns = (c for c, name in enumerate(self.names) if wanted(name))
        return next((column for column in columns if text or column not in self.texts), None)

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
