"""Biovision hierarchy files: a skeleton, then one row of channel values per frame."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import accumulate, islice
from os import PathLike
from pathlib import Path

import numpy as np
import torch

from kineseg.animation import LENGTH, Animation, Skeleton
from kineseg.body import LandmarkMapping, prepare
from kineseg.errors import FileError
from kineseg.io.atomic import write_atomically
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading, distinct
from kineseg.io.parsing.clock import ASK_FOR_RATE
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import Line, filled_lines, open_text, parse_number, parse_rows
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS

_CHANNELS = {f"{axis}{kind}" for axis in "XYZ" for kind in ("position", "rotation")}
_WORD = re.compile(r"[{}]|[^\s{}]+")
# Few enough that a block's arrays stay in the processor's cache.
_BLOCK_LINES = 512
# In characters. A longer word could overflow int64.
_LONGEST_WORD = 18
# Float64 holds these powers, and whole numbers below this bound, exactly.
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_LONGEST_WORD)])
_EXACT_BELOW = 2**53


def _prepare_with_end_sites(raw: Motion, landmarks: LandmarkMapping | None) -> Motion:
    """On a rig with few joints the wrists, ankles or head are end sites: add them as joints."""
    prepared = prepare(raw, landmarks)
    if raw.animation is None or len(prepared.landmarks) == len(LANDMARKS):
        return prepared
    skeleton = raw.animation.skeleton.with_tips()
    positions = replace(raw.animation, skeleton=skeleton).positions()
    extended = replace(raw, positions=positions, joints=skeleton.joints, parents=skeleton.parents)
    return max(prepared, prepare(extended, landmarks), key=lambda motion: len(motion.landmarks))


@reads(".bvh", prepare=_prepare_with_end_sites)
def read_bvh(reading: Reading) -> Motion:
    """Return a file's animation and joint positions."""
    path = reading.path
    with open_text(path) as file:
        lines = filled_lines(file)
        header = _Header(path, lines)
        skeleton = header.skeleton()
        declared = header.frame_count()
        check_limit(path, "frames", declared, header.line)
        frame_time = header.field("frame", "time")
        try:
            reading.clock.rate = _frame_rate(path, frame_time, header.line)
        except FileError:
            if not (reading.fps or reading.default_fps):
                raise
        width = sum(map(len, skeleton.channels))
        blocks = []
        last_line = header.line
        while block := list(islice(lines, _BLOCK_LINES)):
            rows = _parse_decimals(block, width)
            if rows is None:
                rows = parse_rows(path, block, width)
            blocks.append(torch.from_numpy(rows).float())
            last_line = block[-1][0]
    frames = sum(map(len, blocks))
    if frames < declared:
        cause = f"ends after {frames} of its {declared} frames: copy or export it again"
        raise FileError(path, cause, last_line)
    if not frames:
        raise FileError(path, "has a skeleton but no frames", last_line)
    animation = Animation(skeleton, torch.cat(blocks))
    del blocks
    fps, _, notes = reading.timing()
    if frames > declared:
        notes.append(
            f"The header declares {declared} frames, but there are {frames}; all were read."
        )
    return Motion(
        fps=fps,
        positions=animation.positions(),
        joints=skeleton.joints,
        parents=skeleton.parents,
        animation=animation,
        format="BVH",
        notes=tuple(notes),
    )


def _parse_decimals(lines: Sequence[Line], width: int) -> np.ndarray | None:
    """Read lines of plain decimals as `parse_rows` does, bit for bit, in under half its time.

    NumPy parses integers many times faster than floats, so 12.34 is read as 1234 and
    divided by 10². Both are exact in float64, which makes the quotient correctly rounded.

    Returns:
        The (lines, width) values, or None for any text that needs `parse_rows`.
    """
    texts = [text for _, text in lines]
    text = bytearray("\n".join(["", *texts, ""]), "ascii", "replace")
    characters = np.frombuffer(text, np.uint8)
    is_blank = (characters == ord(" ")) | (characters == ord("\t")) | (characters == ord("\n"))
    edges = np.flatnonzero(is_blank[:-1] != is_blank[1:]) + 1
    starts = edges[0::2]
    ends = edges[1::2]
    line_ends = np.cumsum([len(line) + 1 for line in texts])
    words_by_line = np.diff(np.searchsorted(starts, line_ends), prepend=0)
    if (words_by_line != width).any() or (ends - starts).max() > _LONGEST_WORD:
        return None
    special = _extract_special_values(text, starts, ends)
    if special is None:
        return None

    # Each word must now be an optional minus, a digit, and then digits with at most one point.
    is_negative = characters[starts] == ord("-")
    points = np.flatnonzero(characters == ord("."))
    non_digits = np.count_nonzero(is_blank) + np.count_nonzero(is_negative) + len(points)
    if np.count_nonzero(characters < ord("0")) != non_digits:
        return None
    places = _decimal_places(points, starts, ends)
    if places is None or characters[starts + is_negative].min() < ord("0"):
        return None

    digits = np.fromstring(bytes(text).translate(None, b".-"), np.int64, sep=" ")
    if digits.max() >= _EXACT_BELOW:
        return None
    values = digits / _POWERS_OF_TEN[places]
    # The sign goes on last, since a whole number would lose that of -0.0.
    values *= 1 - 2 * is_negative.view(np.int8)
    values[list(special)] = list(special.values())
    return values.reshape(len(lines), width)


def _extract_special_values(
    text: bytearray, starts: np.ndarray, ends: np.ndarray
) -> dict[int, float] | None:
    """Parse rare words such as 1e-05 or nan one by one, and overwrite each with 0.000.

    Returns:
        Their values by word index; None if one is not a number, or there are too many to be quick.
    """
    letters = np.flatnonzero(np.frombuffer(text, np.uint8) > ord("9"))
    if len(letters) > len(starts) // 20:
        return None
    values = {}
    for word in set(np.searchsorted(ends, letters).tolist()):
        span = slice(starts[word], ends[word])
        try:
            values[word] = float(text[span])
        except ValueError:
            return None
        text[span] = b"0.".ljust(span.stop - span.start, b"0")
    return values


def _decimal_places(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray | None:
    """Count the digits after each word's point, from indices in the text; None if one has two."""
    if len(points) == len(starts) and (starts <= points).all() and (points < ends).all():
        return ends - points - 1
    # Some words are whole numbers, so each point's word must be looked up.
    words = np.searchsorted(ends, points)
    if (words[1:] == words[:-1]).any():
        return None
    places = np.zeros_like(starts)
    places[words] = ends[words] - points - 1
    return places


def write_bvh(path: str | PathLike[str], animation: Animation, fps: float) -> None:
    """Write an animation as a BVH file.

    Args:
        path: The file. Missing folders are made.
        animation: Its joints are written depth first, as BVH lists them. Offsets and its
            (frames, channels) values are written as they are: rotations are in degrees.
        fps: The frame rate in Hz.

    Raises:
        KinesegError: The file cannot be written.
    """
    skeleton = animation.skeleton
    lines = ["HIERARCHY"]
    open_joints: list[int] = []

    def add(*texts: str) -> None:
        lines.extend("\t" * len(open_joints) + text for text in texts)

    def close_up_to(parent: int) -> None:
        while open_joints and open_joints[-1] != parent:
            if tip := skeleton.end_sites.get(open_joints[-1]):
                add("End Site", "{", f"\tOFFSET {_numbers(np.array(tip, np.float32))}", "}")
            open_joints.pop()
            add("}")

    first_columns = list(accumulate(map(len, skeleton.channels), initial=0))
    columns: list[int] = []
    for joint in _depth_first(skeleton.parents):
        close_up_to(skeleton.parents[joint])
        add(f"{'JOINT' if open_joints else 'ROOT'} {skeleton.joints[joint]}", "{")
        open_joints.append(joint)
        numbered = enumerate(skeleton.channels[joint], first_columns[joint])
        channels = {column: name for column, name in numbered if name != LENGTH}
        columns += channels
        add(f"OFFSET {_numbers(skeleton.offsets[joint].numpy(force=True))}")
        add(" ".join(["CHANNELS", str(len(channels)), *channels.values()]))
    close_up_to(-1)
    add("MOTION", f"Frames: {len(animation.values)}", f"Frame Time: {1 / fps:.10f}")
    add(*map(_numbers, animation.values[:, columns].numpy(force=True)))
    write_atomically(path, "\n".join(lines) + "\n")


def _depth_first(parents: Sequence[int]) -> Iterator[int]:
    children: dict[int, list[int]] = {}
    for joint, parent in enumerate(parents):
        children.setdefault(parent, []).append(joint)
    stack = children.get(-1, [])[::-1]
    while stack:
        yield (joint := stack.pop())
        stack += reversed(children.get(joint, []))


def _numbers(values: np.ndarray) -> str:
    return " ".join(map(str, values))


def _frame_rate(path: Path, frame_time: str, line: int) -> float:
    """Return the rate in Hz for a `Frame Time` as it is written."""
    seconds = parse_number(path, frame_time, line)
    if not 1e-6 < seconds < 1e3:
        raise FileError(path, f"Frame Time is {frame_time}: {ASK_FOR_RATE}", line)
    # 0.00833 means 120 Hz: an integer rate is used if its frame time is within the last digit.
    last_digit = 10.0 ** int(Decimal(frame_time.replace(",", ".")).as_tuple().exponent)
    for step in (10, 1):
        whole = step * round(1 / seconds / step)
        tolerance = min(max(last_digit, 1e-6 * seconds), 0.011 * seconds)
        if (
            whole
            and abs(1 / whole - seconds) < tolerance
            and not math.isclose(1 / seconds % 1, 0.5)
        ):
            return float(whole)
    return 1 / seconds


class _Header:
    """Reads the words before the first frame."""

    def __init__(self, path: Path, lines: Iterator[Line]) -> None:
        self.path = path
        self.lines = lines
        self.line = 1
        self.words: list[str] = []  # The rest of the line, last word first.

    def skeleton(self) -> Skeleton:
        joints: list[str] = []
        parents: list[int] = []
        offsets: list[tuple[float, float, float]] = []
        channels: list[tuple[str, ...]] = []
        end_sites = {}
        open_joints: list[int] = []
        self._skip_to_hierarchy()
        while (word := self._next().upper()) != "MOTION" or open_joints:
            if word in ("ROOT", "JOINT"):
                joints.append(self._name())
                check_limit(self.path, "joints", len(joints), self.line)
                check_limit(self.path, "levels of nesting", len(open_joints), self.line)
                parents.append(open_joints[-1] if open_joints else -1)
                offsets.append(self._offset())
                channels.append(())
                open_joints.append(len(joints) - 1)
            elif not open_joints:
                raise self._unexpected("ROOT or MOTION", word)
            elif word == "CHANNELS":
                channels[open_joints[-1]] = tuple(self._channel() for _ in range(self._count()))
            elif word == "END":
                self._name()
                end_sites[open_joints[-1]] = self._offset()
                self._expect("}")
            elif word == "}":
                open_joints.pop()
            else:
                raise self._unexpected("JOINT, CHANNELS, End Site or }", word)
        if not any(channels):
            raise FileError(self.path, "has no joint with channels", self.line)
        return Skeleton(
            distinct(joints), tuple(parents), torch.tensor(offsets), tuple(channels), end_sites
        )

    def frame_count(self) -> int:
        return self._count(self.field("frames"))

    def field(self, *names: str) -> str:
        """Return the value in a line such as `Frame Time: 0.01`."""
        text = " ".join([self._next(), *reversed(self.words)])
        self.words.clear()
        if not (match := re.fullmatch(" ?".join(names) + r" ?:? ?(\S+)", text, re.IGNORECASE)):
            raise self._unexpected(f"'{' '.join(names).title()}:' and a number", text)
        return match[1]

    def _skip_to_hierarchy(self) -> None:
        for line, text in islice(self.lines, 50):
            first, *rest = _WORD.findall(text) or [""]
            if first.upper() == "HIERARCHY":
                self.line = line
                self.words = rest[::-1]
                return
        raise FileError(self.path, "is not a BVH file: it does not start with HIERARCHY", 1)

    def _next(self) -> str:
        while not self.words:
            if (line := next(self.lines, None)) is None:
                cause = "ends inside its header: copy or export it again"
                raise FileError(self.path, cause, self.line)
            self.line, text = line
            self.words = _WORD.findall(text)[::-1]
        return self.words.pop()

    def _expect(self, expected: str) -> None:
        if (word := self._next()).upper() != expected:
            raise self._unexpected(expected, word)

    def _name(self) -> str:
        words = []
        while self.words and self.words[-1] != "{":
            words.append(self._next())
        self._expect("{")
        return " ".join(words) or "joint"

    def _offset(self) -> tuple[float, float, float]:
        self._expect("OFFSET")
        x, y, z = (parse_number(self.path, self._next(), self.line) for _ in range(3))
        return x, y, z

    def _count(self, word: str | None = None) -> int:
        word = word or self._next()
        if (count := parse_number(self.path, word, self.line)) < 0 or count % 1:
            raise self._unexpected("a count", word)
        return int(count)

    def _channel(self) -> str:
        if (word := self._next()).capitalize() not in _CHANNELS:
            raise self._unexpected("a channel such as Xposition or Zrotation", word)
        return word.capitalize()

    def _unexpected(self, expected: str, found: str) -> FileError:
        return FileError(self.path, f"expected {expected}, found {found[:40]!r}", self.line)
