"""Biovision hierarchy files: a skeleton, then one row of channel values per frame."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from os import PathLike
from pathlib import Path

import numpy as np
import torch

from kineseg.animation import Animation, Skeleton
from kineseg.body import LandmarkMapping, prepare
from kineseg.errors import FileError, KinesegError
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
_BLOCK_LINES = 4096


def _prepare_with_end_sites(raw: Motion, landmarks: LandmarkMapping | None) -> Motion:
    """On a rig with few joints the wrists, ankles or head are end sites: make those joints."""
    prepared = prepare(raw, landmarks)
    if raw.animation is None or len(prepared.landmarks) == len(LANDMARKS):
        return prepared
    skeleton = raw.animation.skeleton.with_tips()
    positions = replace(raw.animation, skeleton=skeleton).positions()
    extended = replace(raw, positions=positions, joints=skeleton.joints, parents=skeleton.parents)
    return max(prepared, prepare(extended, landmarks), key=lambda motion: len(motion.landmarks))


def read_bvh(path: Path, fps: float | None = None) -> Motion:
    """Return a file's animation and joint positions. `fps` replaces its frame time."""
    return _read(Reading(path, fps))


@reads(".bvh", prepare=_prepare_with_end_sites)
def _read(reading: Reading) -> Motion:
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
            blocks.append(torch.from_numpy(parse_rows(path, block, width)).float())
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


def write_bvh(path: str | PathLike[str], animation: Animation, fps: float) -> None:
    """Write an animation as a BVH file.

    Args:
        path: The file. Missing folders are made.
        animation: Its joints must be in depth-first order, as BVH lists them. Offsets and its
            (frames, channels) values are written as they are: rotations are in degrees.
        fps: The frame rate in Hz.

    Raises:
        KinesegError: The joints are in another order, or the file cannot be written.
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

    for joint, (name, parent) in enumerate(zip(skeleton.joints, skeleton.parents, strict=True)):
        close_up_to(parent)
        if parent >= 0 and not open_joints:
            raise KinesegError(f"joint {name!r} is not in depth-first order")
        add(f"{'JOINT' if open_joints else 'ROOT'} {name}", "{")
        open_joints.append(joint)
        channels = skeleton.channels[joint]
        add(f"OFFSET {_numbers(skeleton.offsets[joint].numpy(force=True))}")
        add(" ".join(["CHANNELS", str(len(channels)), *channels]))
    close_up_to(-1)
    add("MOTION", f"Frames: {len(animation.values)}", f"Frame Time: {1 / fps:.10f}")
    add(*map(_numbers, animation.values.numpy(force=True)))
    write_atomically(path, "\n".join(lines) + "\n")


def _numbers(values: np.ndarray) -> str:
    return " ".join(map(str, values))


def _frame_rate(path: Path, frame_time: str, line: int) -> float:
    """Return the rate in Hz for a `Frame Time` as it is written."""
    seconds = parse_number(path, frame_time, line)
    if not 1e-6 < seconds < 1e3:
        raise FileError(path, f"Frame Time is {frame_time}: {ASK_FOR_RATE}", line)
    # 0.00833 means 120 Hz: a whole rate is taken if its frame time is within the last digit.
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
