"""Open a recording of any known format."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from torch import Tensor

from kineseg.body import LandmarkMapping, prepare
from kineseg.checks import check_positive
from kineseg.errors import FileError, KinesegError
from kineseg.io.dataframes import DATAFRAME, dataframe_motion, is_dataframe
from kineseg.io.formats.arrays import array_motion
from kineseg.io.formats.registry import Format, format_of, recording_suffixes, sidecar_errors
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.clock import NO_RATE, MissingRateError
from kineseg.io.parsing.limits import check_limit
from kineseg.motion import Motion

if TYPE_CHECKING:
    from pandas import DataFrame

#: What `load` takes.
Loadable: TypeAlias = "str | PathLike[str] | np.ndarray | Tensor | DataFrame"


def load(
    path: Loadable,
    *,
    fps: float | None = None,
    layout: str | None = None,
    person: str | int | None = None,
    landmarks: LandmarkMapping | None = None,
    skeleton: str | PathLike[str] | None = None,
    joints: Sequence[str] | None = None,
) -> Motion:
    """Read a file, array or DataFrame, and find its landmarks, up axis, scale and gaps.

    Args:
        path: A file, whose suffix names its format. Or an array or tensor: (frames, joints, 2 or
            3) positions, with a confidence as an optional fourth value, or (frames, channels).
            Or a pandas DataFrame, which is read as the same table in a CSV file would be.
        fps: The frame rate in Hz, in place of the file's.
        layout: The order of joints that have no names, such as "kinect_v2" or "coco".
        person: Who to read, by name or number, if there are several.
        landmarks: Joint names (one, or several to average) for landmarks not found by themselves.
        skeleton: The `.asf` file of an `.amc` file, if it is not the one beside it.
        joints: The names of an array's joints, or of its channels.

    Returns:
        The recording in its own units and axes: on the CPU, or on the device of a given tensor.

    Raises:
        FileError: The file cannot be used; the message says why.
    """
    if fps is not None:
        check_positive(fps=fps)
    if isinstance(path, np.ndarray | Tensor):
        reading = Reading(Path("the array"), fps, layout, person, format="array")
        return prepare(_from_array(reading, path, joints), landmarks)
    if is_dataframe(path):
        reading = Reading(DATAFRAME, fps, layout, person)
        return prepare(dataframe_motion(reading, path), landmarks)
    if not isinstance(path, str | PathLike):
        kind = type(path).__name__
        raise KinesegError(f"a recording must be a path, an array or a DataFrame, not {kind}")
    reading = Reading(Path(path), fps, layout, person, skeleton)
    try:
        _check_size(reading.path)
        file_format = _known_format(reading.path)
        motion = replace(file_format.read(reading), source=reading.path.name)
        return file_format.prepare(motion, landmarks)
    except KinesegError as error:
        raise FileError.about(reading.path, error) from error.__cause__
    except OSError as error:
        raise FileError(reading.path, f"cannot be read: {error.strerror}") from error


def is_in_memory(source: object) -> bool:
    """Whether `source` is data that `load` takes in place of a path."""
    return isinstance(source, np.ndarray | Tensor) or is_dataframe(source)


def load_where_options_fit(
    source: Loadable, options: Mapping[str, Any], fps: float | None = None
) -> Motion:
    """Load a recording with as many as it accepts of the options that were meant for others.

    Args:
        source: As for `load`.
        options: Arguments of `load`. Their `fps` is only for a recording that states no rate.
        fps: The rate in Hz, in place of the recording's.
    """
    given = {key: value for key, value in options.items() if value is not None}
    fallback_fps = given.pop("fps", None)
    errors = []
    for count in range(len(given), -1, -1):
        for keys in combinations(given, count):
            chosen = {key: given[key] for key in keys}
            try:
                if fps is None and fallback_fps is not None:
                    return _load_with_fallback_rate(source, chosen, fallback_fps)
                return load(source, fps=fps, **chosen)
            except MissingRateError:
                raise
            except KinesegError as error:
                errors.append(error)
    raise errors[-1]


def reading_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split settings into those that are arguments of `load`, and the rest."""
    keywords = load.__kwdefaults__ or {}
    for_load = {key: value for key, value in options.items() if key in keywords}
    rest = {key: value for key, value in options.items() if key not in keywords}
    return for_load, rest


def _load_with_fallback_rate(source: Loadable, options: Mapping[str, Any], fps: float) -> Motion:
    with suppress(FileError):
        motion = load(source, **options)
        if not any(note.startswith(NO_RATE) for note in motion.notes):
            return motion
    return load(source, fps=fps, **options)


def _from_array(
    reading: Reading, samples: np.ndarray | Tensor, names: Sequence[str] | None
) -> Motion:
    if isinstance(samples, np.ndarray):
        return array_motion(reading, samples, names)
    array = samples.detach().float().numpy(force=True)
    return array_motion(reading, array, names).to(samples.device)


def _check_size(path: Path) -> None:
    size = path.stat().st_size
    if size == 0:
        raise FileError(path, "is empty")
    check_limit(path, "bytes", size)


def _known_format(path: Path) -> Format:
    if file_format := format_of(path):
        return file_format
    unknown = f"is not a kind of file that kineseg reads ({', '.join(recording_suffixes())})"
    raise FileError(path, sidecar_errors().get(path.suffix.lower(), unknown))
