"""Limits on what a file may hold or declare, far above real use."""

from os import PathLike

from kineseg.errors import FileError

LIMITS = {
    "bytes": 4 * 2**30,
    "frames": 50_000_000,
    "joints": 5_000,
    "columns": 50_000,
    "levels of nesting": 200,
    "values": 2**30,
}


def check_limit(path: str | PathLike[str], what: str, count: int, line: int | None = None) -> None:
    """Raise a `FileError` if `count` is over the limit on `what`, a key of `LIMITS`."""
    if count > LIMITS[what]:
        cause = f"has or declares {count:,} {what}, over the limit of {LIMITS[what]:,}"
        raise FileError(path, f"{cause}: it is damaged, or needs splitting", line)
