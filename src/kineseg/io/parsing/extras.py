"""Optional dependencies, and the errors that libraries raise on corrupt files."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from kineseg.errors import FileError, first_line


def require(path: Path, extra: str, *modules: str) -> None:
    """Raise a `FileError` with the command that installs an extra, unless its modules are there."""
    if missing := [module for module in modules if find_spec(module) is None]:
        raise FileError(path, f"needs {missing[0]} to be read: pip install 'kineseg[{extra}]'")


@contextmanager
def reporting_damage(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a file into a `FileError` of one line."""
    try:
        yield
    except FileError:
        raise
    except Exception as error:  # zlib, XML and the library raise many types on corrupt data.
        reason = first_line(error)[:150] or type(error).__name__
        raise FileError(path, f"is damaged, or is not {kind} ({reason})") from error
