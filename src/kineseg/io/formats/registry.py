"""Which reader opens which files. Every module of this package is imported to find out."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

from kineseg import body
from kineseg.io.parsing.assembly import Reading
from kineseg.motion import Motion

#: Reads `reading.path`, and raises `FileError` if it cannot.
Reader = Callable[[Reading], Motion]
Preparer = Callable[[Motion, body.LandmarkMapping | None], Motion]


@dataclass(frozen=True)
class Format:
    """A reader, with the options that it gave to `reads`."""

    read: Reader
    sniff: Callable[[Path], bool] | None
    sidecars: Mapping[str, str]
    prepare: Preparer


_by_suffix: dict[str, Format] = {}


def reads(
    *suffixes: str,
    sniff: Callable[[Path], bool] | None = None,
    sidecars: Mapping[str, str] | None = None,
    prepare: Preparer = body.prepare,
) -> Callable[[Reader], Reader]:
    """Return a decorator that registers a reader.

    Args:
        suffixes: In lower case, with the dot. Files match in any case.
        sniff: For a suffix that other kinds of file have too: whether one that was found in a
            folder is a recording. A file that the user names is read regardless.
        sidecars: The suffixes of files beside a recording that the reader may use, each with the
            error for a user who opens one. A change to such a file invalidates earlier results.
        prepare: In place of `kineseg.body.prepare`, to find the landmarks of what was read.
    """

    def register(read: Reader) -> Reader:
        for suffix in suffixes:
            if suffix in _by_suffix and _by_suffix[suffix].read.__module__ != read.__module__:
                raise ValueError(f"{_by_suffix[suffix].read.__module__} already reads {suffix}")
            _by_suffix[suffix] = Format(read, sniff, sidecars or {}, prepare)
        return read

    return register


def format_of(path: Path) -> Format | None:
    """Return the format that a file's suffix names, if there is one."""
    return _formats().get(path.suffix.lower())


def recording_suffixes() -> tuple[str, ...]:
    """Return every suffix that has a reader, sorted."""
    return tuple(sorted(_formats()))


def sidecar_errors() -> dict[str, str]:
    """Return every sidecar's suffix, with the error for a user who opens such a file."""
    return {
        suffix: cause for known in _formats().values() for suffix, cause in known.sidecars.items()
    }


@cache
def _formats() -> Mapping[str, Format]:
    package = import_module("kineseg.io.formats")
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        import_module(module.name)
    return _by_suffix
