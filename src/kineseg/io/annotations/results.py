"""`.segments.json`: a whole segmentation."""

import json
import os
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from kineseg.errors import FileError, KinesegError
from kineseg.io.annotations.eaf import write_eaf
from kineseg.io.annotations.labels import write_labels
from kineseg.io.atomic import write_atomically
from kineseg.io.parsing.text import read_text
from kineseg.segmentation import Segmentation


def write_result(
    path: str | PathLike[str],
    result: Segmentation,
    recording: str | PathLike[str] | None = None,
    fingerprint: str | None = None,
) -> None:
    """Write a result; with `recording`, also the way from it to that file.

    A `fingerprint` of the input and settings lets a later run skip the recording.
    """
    content = result.to_dict() | ({"fingerprint": fingerprint} if fingerprint else {})
    if recording is not None:
        with suppress(ValueError):  # On Windows there is no way from one drive to another.
            way = os.path.relpath(Path(recording).resolve(), Path(path).resolve().parent)
            content["recording"] = Path(way).as_posix()
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    write_atomically(path, text + "\n")


def finished_result(path: Path, fingerprint: str) -> Segmentation | None:
    """Return the result at `path` if it is whole and has this fingerprint."""
    try:
        return read_result(path) if f'"fingerprint": "{fingerprint}"' in read_text(path) else None
    except FileError:
        return None


def save_by_suffix(path: str | PathLike[str], result: Segmentation) -> None:
    writers: dict[str, Any] = {".csv": write_labels, ".eaf": write_eaf}
    writers.get(Path(path).suffix.lower(), write_result)(path, result)


def recording_of(path: Path) -> Path:
    """Return the recording that a result was made from: where it was then, or else beside it."""
    source = read_result(path).source
    for way in (json.loads(read_text(path)).get("recording"), source):
        if isinstance(way, str) and os.path.isfile(found := path.resolve().parent / way):
            return found.resolve()
    raise FileError(path, f"its recording {source!r} is not where it was: give its path as well")


def read_result(path: str | PathLike[str]) -> Segmentation:
    text = read_text(Path(path))
    try:
        return Segmentation.from_dict(json.loads(text))
    except json.JSONDecodeError as error:
        raise FileError(path, f"is not valid JSON: {error.msg}", error.lineno) from error
    except KinesegError as error:
        raise FileError(path, str(error)) from error
    except KeyError as error:
        raise FileError(path, f"is not a kineseg result: it has no {error}") from error
    except (AttributeError, TypeError, ValueError) as error:
        raise FileError(path, f"is not a kineseg result: {error}") from error
