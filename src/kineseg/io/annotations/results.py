"""`.segments.json`: a whole segmentation."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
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
    """Write a whole segmentation as JSON, atomically.

    Args:
        path: The file, by convention `<stem>.segments.json`. Missing folders are made.
        result: What to write.
        recording: The file that was segmented. It is stored relative to `path`, so that later
            commands can find it from the result alone.
        fingerprint: Of the input and settings. A later run with the same one skips the recording.

    Raises:
        FileError: The file cannot be written.
    """
    content = result.to_dict()
    if fingerprint:
        content["fingerprint"] = fingerprint
    if recording is not None:
        with suppress(ValueError):  # On Windows no relative path leads to another drive.
            relative = os.path.relpath(Path(recording).resolve(), Path(path).resolve().parent)
            content["recording"] = Path(relative).as_posix()
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    write_atomically(path, text + "\n")


def save_by_suffix(path: str | PathLike[str], result: Segmentation) -> None:
    """Write a label table to `.csv`, an ELAN file to `.eaf`, and JSON to any other suffix."""
    writers: dict[str, Any] = {".csv": write_labels, ".eaf": write_eaf}
    write = writers.get(Path(path).suffix.lower(), write_result)
    write(path, result)


def read_result(path: str | PathLike[str]) -> Segmentation:
    """Read what `write_result` or a command wrote.

    Args:
        path: A `.segments.json` file, of this release or an earlier one.

    Returns:
        The segmentation, with the frames and times of the recording that it was made from.

    Raises:
        FileError: The file cannot be read, or is not a result.
    """
    return read_result_file(path).result


@dataclass(frozen=True)
class ResultFile:
    """A result, its file, and the relative path to its `recording` if the file has one."""

    path: Path
    result: Segmentation
    recording: str | None

    def find_recording(self) -> Path:
        """Return the file that was segmented: where it was then, or else beside the result."""
        folder = self.path.resolve().parent
        source = self.result.source
        for relative in (self.recording, source):
            if isinstance(relative, str) and os.path.isfile(folder / relative):
                return (folder / relative).resolve()
        cause = f"its recording {source!r} is not where it was: give its path as well"
        raise FileError(self.path, cause)


def read_result_file(path: str | PathLike[str]) -> ResultFile:
    """Like `read_result`, but also keep the path to the recording."""
    return _parse(path, read_text(Path(path)))


def finished_result(path: Path, fingerprint: str) -> Segmentation | None:
    """Return the result at `path` if it is complete and has this fingerprint."""
    try:
        text = read_text(path)
        # A file without the fingerprint is to be replaced, whatever it holds: do not parse it.
        return _parse(path, text).result if f'"fingerprint": "{fingerprint}"' in text else None
    except FileError:
        return None


def _parse(path: str | PathLike[str], text: str) -> ResultFile:
    try:
        content = json.loads(text)
        result = Segmentation.from_dict(content)
    except json.JSONDecodeError as error:
        raise FileError(path, f"is not valid JSON: {error.msg}", error.lineno) from error
    except KinesegError as error:
        raise FileError(path, str(error)) from error
    except KeyError as error:
        raise FileError(path, f"is not a kineseg result: it has no {error}") from error
    except (AttributeError, TypeError, ValueError) as error:
        raise FileError(path, f"is not a kineseg result: {error}") from error
    return ResultFile(Path(path), result, content.get("recording"))
