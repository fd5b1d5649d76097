"""Text decoding and number parsing, shared by all readers."""

import codecs
import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from kineseg.errors import FileError
from kineseg.io.parsing.limits import check_limit

#: A line's number, counted from 1, and its text.
Line = tuple[int, str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLANKS = " \t\n\r\f\v\0\x1a\xa0"
_HEAD_CHARACTERS = 200_000
# How Microsoft's C library prints NaN and infinity.
_WINDOWS_NAN = re.compile(r"[-+]?(1\.#\w+|nan\(\w+\))", re.IGNORECASE)
# What text in other code pages looks like as Windows-1252, and Western text does not.
_GARBLED = re.compile(
    r"[\ufffdƒ†‡ˆ‰‹˜]"  # lead bytes of Shift JIS
    r"|[^\0-\x7f\xa0“”„‘’«»…–—°²³µ]{3}"  # an alphabet with no ASCII letters
    r"|(?<![^\s,;\"_])(?!µ|°)[\xa1-\xff]{2}(?![^\s,;\"_])"  # one double-byte character
    r"|(?<![^\n,;\t])[À-ÖØ-öø-ÿ](?![^\r\n,;\t])"  # one letter, as a whole cell
    r"|[A-Za-z][¢-¨ª¬¯±³¶¸¹¼-¿][a-z]"  # a Central European letter
)
_SNIFFED_BYTES = 2**20
_JSON_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("kineseg.cp1252", _as_windows_1252)


def decode(text: bytes) -> str:
    """Decode a name in a binary file as UTF-8, or where that fails as Windows-1252."""
    return text.decode(errors="kineseg.cp1252")


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open UTF-8, UTF-16, UTF-32 or Windows-1252 text with any line endings."""
    try:
        with path.open("rb") as raw:
            head = raw.read(512)
        with path.open(encoding=_encoding(path, head), errors="kineseg.cp1252") as file:
            yield file
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from error


def read_text(path: Path) -> str:
    """Return a whole file, decoded as by `open_text`."""
    with open_text(path) as file:
        return file.read()


def read_head(path: Path) -> str:
    """Return enough of the start of a text file to tell what kind it is."""
    with open_text(path) as file:
        return file.read(_HEAD_CHARACTERS)


def foreign_code_page(path: Path) -> int | None:
    """Return the first line that is neither Unicode nor Western text, if the file has one.

    Cyrillic, Greek and East Asian code pages cannot be told apart in a few words.
    """
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
    if head.isascii() or 0 in head:
        return None
    for number, line in enumerate(head.splitlines(), 1):
        try:
            codecs.getincrementaldecoder("utf-8")().decode(line, final=len(head) < _SNIFFED_BYTES)
        except UnicodeDecodeError:
            if _GARBLED.search(line.decode("cp1252", "replace")):
                return number
    return None


def filled_lines(file: TextIO) -> Iterator[Line]:
    """Yield the lines that are not blank, trimmed."""
    for number, line in enumerate(file, 1):
        if text := line.strip(_BLANKS):
            yield number, text


def parse_json(path: Path, text: str) -> Any:
    """Parse JSON, once it is known not to be nested beyond the limit."""
    marks = np.frombuffer(_JSON_STRING.sub("", text).encode(errors="replace"), np.uint8)
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    check_limit(path, "levels of nesting", int(steps[steps != 0].cumsum().max(initial=0)))
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise FileError(path, f"is not valid JSON: {error.msg}", error.lineno) from error


def parse_number(path: Path, word: str, line: int) -> float:
    """Read a finite number, with a decimal point or comma."""
    if not math.isfinite(value := parse_sample(path, word, line)):
        raise FileError(path, f"expected a finite number, found {word!r}", line)
    return value


def is_number(word: str) -> bool:
    """Whether `parse_sample` would accept a word."""
    try:
        parse_sample(Path(), word, 0)
    except FileError:
        return False
    return True


def parse_rows(path: Path, lines: Sequence[Line], width: int) -> np.ndarray:
    """Read lines of `width` numbers between blanks as a (lines, width) array; NaN is allowed."""
    try:
        rows = np.loadtxt([text for _, text in lines], ndmin=2, comments=None)
        if rows.shape == (len(lines), width):
            return rows
    except ValueError:
        pass  # The slow way below copes with more spellings, and finds the line at fault.
    parsed = []
    for number, text in lines:
        if len(words := text.split()) != width:
            cause = f"expected {width} values, found {len(words)}: the file is cut short or damaged"
            raise FileError(path, cause, number)
        parsed.append([parse_sample(path, word, number) for word in words])
    return np.array(parsed)


def parse_sample(path: Path, word: str, line: int) -> float:
    """Read a number that may be NaN or infinite; `path` and `line` are for the error."""
    try:
        return float(word.replace(",", ".").replace("−", "-"))
    except ValueError:
        if _WINDOWS_NAN.fullmatch(word):
            return math.nan
        raise FileError(path, f"expected a number, found {word[:40]!r}", line) from None


def _encoding(path: Path, head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 with no byte order mark shows as a zero in every other byte.
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > 0.4 * len(head) and 0 not in head[1 - start :: 2]:
            return encoding
    if 0 in head.rstrip(b"\0"):
        raise FileError(path, f"holds binary data, but a {path.suffix} file is text")
    return "utf-8-sig"
