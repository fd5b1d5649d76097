"""Errors whose message is one line that a user can act on."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike

__all__ = ["FileError", "KinesegError"]


class KinesegError(ValueError):
    """An error in a recording or a setting, as opposed to a bug in kineseg."""


class FileError(KinesegError):
    """A file that cannot be read or written.

    Args:
        path: The file.
        cause: What is wrong with it, worded to follow its name.
        line: Where in the file, counted from 1, if that is known.

    Examples:
        >>> print(FileError("take.bvh", "expected a number, found 'x'", line=12))
        take.bvh, line 12: expected a number, found 'x'
    """

    def __init__(self, path: str | PathLike[str], cause: str, line: int | None = None) -> None:
        # All three go to the base class, so that the error survives pickling between processes.
        super().__init__(path, cause, line)
        self.path = path
        self.cause = cause
        self.line = line

    @classmethod
    def about(cls, path: str | PathLike[str], error: KinesegError) -> "FileError":
        """Return `error` as an error in the file at `path`, unless it names a file already."""
        return error if isinstance(error, FileError) else cls(path, str(error))

    def __str__(self) -> str:
        place = "" if self.line is None else f", line {self.line}"
        return f"{self.path}{place}: {self.cause}"


class UntrainedError(KinesegError):
    """A segmenter was not given the templates or the checkpoint that it learns from."""


def list_some(names: Sequence[str], count: int = 8) -> str:
    """List the first `count` names for a message, and count the rest.

    >>> list_some(["hip", "knee", "ankle"], 2)
    'hip, knee and 1 more'
    """
    rest = len(names) - count
    return ", ".join(names[:count]) + (f" and {rest} more" if rest > 0 else "")


def suggest(typed: str, known: Iterable[str]) -> str:
    """End a message about a mistyped name: offer the nearest known one, or else all of them.

    >>> suggest("cuont", ["count", "rate"])
    "did you mean 'count'?"
    """
    known = list(known)
    close = [name for name in known if name.endswith(f".{typed}")]
    close += difflib.get_close_matches(typed, known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"


def first_line(error: BaseException) -> str:
    """Return the first line of another library's message."""
    return str(error).strip().partition("\n")[0]


def list_all(words: Sequence[str]) -> str:
    """Join one or more words as a sentence does.

    >>> list_all(["direct", "sudden", "strong"])
    'direct, sudden and strong'
    """
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


@contextmanager
def naming_file(path: str | PathLike[str]) -> Iterator[None]:
    """Raise a block's `KinesegError` as an error in the file at `path`: see `FileError.about`."""
    try:
        yield
    except KinesegError as error:
        raise FileError.about(path, error) from error


def list_notes(
    notes_by_name: Iterable[tuple[str, Iterable[str]]], commonest_first: bool = False
) -> list[str]:
    """Return a line for each distinct note, which starts with the recordings that have it.

    >>> list_notes([("a", ["Short."]), ("b", ["Short.", "Noisy."])])
    ['a, b: Short.', 'b: Noisy.']
    """
    names_by_note: dict[str, list[str]] = {}
    for name, notes in notes_by_name:
        for note in notes:
            names_by_note.setdefault(note, []).append(name)
    order = list(names_by_note)
    if commonest_first:
        order.sort(key=lambda note: -len(names_by_note[note]))
    return [f"{list_some(names_by_note[note], 3)}: {note}" for note in order]
