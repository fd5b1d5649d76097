"""The structure of a C3D file, as c3d.org specifies it: header, parameters and data blocks."""

import math
from pathlib import Path

import numpy as np

from kineseg.errors import FileError
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import decode

_BLOCK_BYTES = 512
_SIGNATURE = 0x50
# Processor types, which set the byte order and the form of floats.
_INTEL = 84
_DEC = 85
_MIPS = 86
# Parameter types, whose size in bytes is their absolute value.
_TEXT = -1
_BYTE = 1
_INTEGER = 2
_FLOAT = 4
_LARGEST_WORD = 65535
# A segment's pose is a 4 x 4 matrix, column by column, and then a reliability.
_POSE_FLOATS = 17


class C3DFile:
    """A C3D file of any processor type, with integer or floating-point data.

    Raises:
        FileError: The file is cut short or damaged.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._content = content = path.read_bytes()
        if (
            len(content) < 2 * _BLOCK_BYTES
            or content[1] != _SIGNATURE
            or not 0 < content[0] * _BLOCK_BYTES <= len(content)
        ):
            raise FileError(path, "is not a complete C3D file: its header is missing")
        section = (content[0] - 1) * _BLOCK_BYTES
        self._processor = content[section + 3]
        if self._processor not in (_INTEL, _DEC, _MIPS, 0):
            raise FileError(path, f"is damaged: it has processor type {self._processor}")
        self._order = ">" if self._processor == _MIPS else "<"
        self._header = self._words(0, 12).tolist()
        self._parameters = self._read_parameters(section + 4)

    def texts(self, key: str) -> list[str]:
        """Return the strings of a parameter such as "POINT:LABELS", and of LABELS2 and so on."""
        found: list[str] = []
        number = 1
        while isinstance(
            more := self._parameters.get(f"{key}{number if number > 1 else ''}"), list
        ):
            found += more
            number += 1
        return found

    def number(self, key: str, default: float = 0) -> float:
        """Return the first value of a numeric parameter, with integers as unsigned."""
        values = self._parameters.get(key)
        if isinstance(values, np.ndarray) and len(values) and np.isfinite(values[0]):
            return float(values[0])
        return default

    def rate(self) -> float:
        """Return the rate of the points in Hz, to the digits that the file holds."""
        return float(f"{self.number('POINT:RATE') or self._floats(20, 1)[0]:.7g}")

    def points(self) -> np.ndarray:
        """Return (frames, points, 3) positions, NaN where the file marks a point as not seen."""
        _, count, analog_words, *_ = self._header
        count = int(self.number("POINT:USED", count))
        check_limit(self.path, "joints", count)
        if count <= 0:
            return np.empty((0, 0, 3), np.float32)
        scale = self.number("POINT:SCALE") or float(self._floats(12, 1)[0])
        start = self._data_start(self._header[8] or self.number("POINT:DATA_START"))
        # A negative scale marks floats, which need no scaling.
        words = 4 * count + analog_words
        frames = self._frame_count(start, words * (_FLOAT if scale < 0 else _INTEGER))
        if scale < 0:
            rows = self._floats(start, frames * words)
        else:
            rows = self._words(start, frames * words).astype(np.int16)
        samples = rows.reshape(frames, words)[:, : 4 * count].reshape(frames, count, 4)
        with np.errstate(over="ignore", invalid="ignore"):
            positions = samples[..., :3] * np.float32(1 if scale < 0 else scale)
            positions[samples[..., 3] < 0] = np.nan
        return positions

    def segment_origins(self) -> tuple[np.ndarray, int]:
        """Return the ROTATION group's (samples, segments, 3) origins, and the samples a frame."""
        count = int(self.number("ROTATION:USED"))
        check_limit(self.path, "joints", count)
        if count <= 0:
            return np.empty((0, 0, 3), np.float32), 1
        ratio = max(1, int(self.number("ROTATION:RATIO")))
        start = self._data_start(self.number("ROTATION:DATA_START"))
        frames = self._frame_count(start, ratio * count * _POSE_FLOATS * _FLOAT)
        poses = self._floats(start, frames * ratio * count * _POSE_FLOATS)
        poses = poses.reshape(-1, count, _POSE_FLOATS)
        return np.where(poses[..., 16:] < 0, np.nan, poses[..., 12:15]), ratio

    def _data_start(self, block: float) -> int:
        if not 2 <= block <= len(self._content) / _BLOCK_BYTES + 1:
            raise FileError(self.path, "ends before its frames start: copy or export it again")
        return (int(block) - 1) * _BLOCK_BYTES

    def _frame_count(self, start: int, frame_bytes: int) -> int:
        """Count the frames, which the header's 16 bits cannot do for a long take."""
        first, last = self._header[3:5]
        room = (len(self._content) - start) // frame_bytes
        in_header = last - first + 1
        in_parameter = int(self.number("POINT:FRAMES", in_header))
        in_trial = self._long("TRIAL:ACTUAL_END_FIELD") - self._long("TRIAL:ACTUAL_START_FIELD") + 1
        longest = max(in_parameter, in_trial, int(self.number("POINT:LONG_FRAMES")))
        if last == _LARGEST_WORD:
            frames = longest if longest > in_header else self._frames_present(start, frame_bytes)
            frames = max(frames, in_header)
        elif _LARGEST_WORD < longest <= room:
            frames = longest  # The header's count has overflowed.
        else:
            fitting = [count for count in (in_parameter, in_header) if 0 < count <= room]
            frames = fitting[0] if fitting else in_header
        check_limit(self.path, "frames", frames)
        if not 0 < frames <= room:
            raise FileError(
                self.path, f"holds fewer than its {frames} frames: copy or export it again"
            )
        return frames

    def _frames_present(self, start: int, frame_bytes: int) -> int:
        """Count the frames up to the next section or the end, without a block's zero padding."""
        next_section = (int(self.number("ROTATION:DATA_START")) - 1) * _BLOCK_BYTES
        has_poses = self.number("ROTATION:USED") > 0 and next_section > start
        data = self._content[start : next_section if has_poses else None]
        return min(math.ceil(len(data.rstrip(b"\0")) / frame_bytes), len(data) // frame_bytes)

    def _long(self, key: str) -> int:
        """Return a 32-bit number that is stored as two words, the low one first."""
        words = self._parameters.get(key)
        if not isinstance(words, np.ndarray) or len(words) != 2 or words.dtype.kind != "u":
            return 0
        return int(words[0]) + (int(words[1]) << 16)

    def _read_parameters(self, offset: int) -> dict[str, list[str] | np.ndarray]:
        """Follow the chain of groups and parameters; many writers end it with rubbish."""
        groups: dict[int, str] = {}
        values: dict[tuple[int, str], list[str] | np.ndarray] = {}
        while offset + 2 <= len(self._content):
            # A negative length locks the entry, and a negative number makes it a group.
            length, group = np.frombuffer(self._content, np.int8, 2, offset).tolist()
            link = offset + 2 + abs(length)
            if not length or not group or link + 4 > len(self._content):
                break
            name = _decode(self._content[offset + 2 : link]).upper()
            if group < 0:
                groups.setdefault(-group, name)
            elif (value := self._read_value(link + 2)) is not None:
                values.setdefault((group, name), value)
            if not (step := int(self._words(link, 1)[0])):
                break
            offset = link + step
        return {f"{groups.get(group)}:{name}": value for (group, name), value in values.items()}

    def _read_value(self, offset: int) -> list[str] | np.ndarray | None:
        kind = int.from_bytes(self._content[offset : offset + 1], signed=True)
        start = offset + 2 + self._content[offset + 1]
        shape = list(self._content[offset + 2 : start])
        count = math.prod(shape)
        if kind not in (_TEXT, _BYTE, _INTEGER, _FLOAT):
            return None
        if start + count * abs(kind) > len(self._content):
            return None
        if kind == _TEXT:
            width = max([*shape[:1], 1])
            starts = range(start, start + count, width)
            return [_decode(self._content[place : place + width]) for place in starts]
        if kind == _BYTE:
            return np.frombuffer(self._content, np.uint8, count, start)
        return self._words(start, count) if kind == _INTEGER else self._floats(start, count)

    def _words(self, offset: int, count: int) -> np.ndarray:
        return np.frombuffer(self._content, f"{self._order}u2", count, offset)

    def _floats(self, offset: int, count: int) -> np.ndarray:
        if self._processor != _DEC:
            return np.frombuffer(self._content, f"{self._order}f4", count, offset)
        # A DEC float is an IEEE one with its halves swapped, and four times too large.
        halves = self._words(offset, 2 * count).reshape(-1, 2)[:, ::-1]
        with np.errstate(invalid="ignore"):
            return np.ascontiguousarray(halves).view("<f4").ravel() / 4


def _decode(text: bytes) -> str:
    return decode(text).partition("\0")[0].strip()
