"""Open a recording of any known format."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from torch import Tensor

from kineseg.body import LandmarkMapping, prepare
from kineseg.body.preparation import with_landmarks
from kineseg.checks import check_positive_or_none
from kineseg.errors import FileError, KinesegError
from kineseg.io.dataframes import DATAFRAME, dataframe_motion, is_dataframe
from kineseg.io.formats.arrays import array_motion
from kineseg.io.formats.keypoints import read_keypoints
from kineseg.io.formats.registry import Format, format_of, recording_suffixes, sidecar_errors
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.clock import MissingRateError, override_notes
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import foreign_code_page
from kineseg.motion import Motion, derived

if TYPE_CHECKING:
    from pandas import DataFrame

#: What `load` takes.
Loadable: TypeAlias = "str | PathLike[str] | np.ndarray | Tensor | DataFrame"

_HOW_TO_CONVERT = {
    ".fbx": "is FBX, which is not read: export BVH or glTF instead. In Blender, use File > Import >"
    " FBX, select the armature, and use File > Export > Motion Capture (.bvh)",
    ".xls": "is in Excel's old format: save it as .xlsx or .csv",
    ".slp": 'is a SLEAP project: use its "Export Analysis HDF5"',
    ".mvn": "is in MVN's own format: export it as .mvnx or .bvh",
    ".gz": "is compressed: unpack it first",
    ".pkl": "is a pickle, which is never loaded: save its arrays as .npz",
}
# Why each argument of `load` may have no say.
_WHY_UNUSED = {
    "layout": "the recording has no unnamed joints",
    "person": "the recording does not tell people apart",
    "skeleton": "only .amc files need one",
    "part": "the recording has no animations, sheets or variables to choose from",
    "joints": "only arrays in memory are named so",
    "landmarks": "the recording is plain channels",
}


def load(
    path: Loadable,
    *,
    fps: float | None = None,
    layout: str | None = None,
    person: str | int | None = None,
    landmarks: LandmarkMapping | None = None,
    skeleton: str | PathLike[str] | None = None,
    joints: Sequence[str] | None = None,
    default_fps: float | None = None,
    part: str | int | None = None,
) -> Motion:
    """Read a file, array or DataFrame, and find its landmarks, up axis, scale and gaps.

    Args:
        path: A file, whose suffix names its format, or OpenPose's folder of a file per frame. Or
            an array or tensor: (frames, joints, 2 or 3) positions, with a confidence as an
            optional fourth value, or (frames, channels). Or a pandas DataFrame, which is read as
            the same table in a CSV file would be.
        fps: The frame rate in Hz, in place of the file's.
        layout: The order of joints that have no names, such as "kinect_v2" or "coco".
        person: Who to read, by name or number, if there are several.
        landmarks: Joint names (one, or several to average) for landmarks not found by themselves.
        skeleton: The `.asf` file of an `.amc` file, if it is not the one beside it.
        joints: The names of an array's joints, or of its channels.
        default_fps: The frame rate in Hz, only if the file states none.
        part: Which animation, sheet or variable to read, by name or number, if there are several.

    Returns:
        The recording in its own units and axes: on the CPU, or on the device of a given tensor.
        Its `notes` name any of these arguments that could not apply.

    Raises:
        FileError: The file cannot be used; the message says why.
    """
    check_positive_or_none(fps=fps, default_fps=default_fps)
    reading = Reading(Path(), fps, layout, person, skeleton, default_fps=default_fps, part=part)
    if isinstance(path, np.ndarray | Tensor):
        reading.path = Path("the array")
        reading.format = "array"
        reading.used.add("joints")
        motion = prepare(_from_array(reading, path, joints), landmarks)
    elif is_dataframe(path):
        reading.path = DATAFRAME
        motion = prepare(dataframe_motion(reading, path), landmarks)
    elif isinstance(path, str | PathLike):
        reading.path = Path(path)
        motion = _from_file(reading, landmarks)
    else:
        kind = type(path).__name__
        raise KinesegError(f"a recording must be a path, an array or a DataFrame, not {kind}")

    given = {
        "layout": layout,
        "person": None if person in (0, "0") else person,  # The only person is number 0.
        "skeleton": skeleton,
        "part": part,
        "joints": joints,
        "landmarks": None if motion.joints else landmarks or None,
    }
    unused = [key for key, value in given.items() if value is not None and key not in reading.used]
    notes = [f"{key}= is not used, since {_WHY_UNUSED[key]}." for key in unused]
    # This settles the handedness too, so a worker process that reads does that work.
    return derived(motion, motion.samples, notes=(*motion.notes, *notes))


def with_options(
    motion: Motion,
    *,
    fps: float | None = None,
    default_fps: float | None = None,
    landmarks: LandmarkMapping | None = None,
    **others: Any,
) -> Motion:
    """Apply arguments of `load` to a loaded recording, with a note on each that comes too late."""
    check_positive_or_none(fps=fps, default_fps=default_fps)
    too_late = [key for key, value in others.items() if value is not None]
    if landmarks and motion.joints:
        motion = with_landmarks(motion, landmarks)
    notes = [f"{key}= is not used on a loaded recording: give it to load." for key in too_late]
    if landmarks and not motion.joints:
        notes.append(f"landmarks= is not used, since {_WHY_UNUSED['landmarks']}.")
    if fps is not None:
        notes += override_notes(motion.fps, fps)
        motion = replace(motion, fps=float(fps), times=None)
    return replace(motion, notes=(*motion.notes, *notes)) if notes else motion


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
    default_fps = given.pop("default_fps", None)
    default_fps = given.pop("fps", default_fps)
    errors = []
    for count in range(len(given), -1, -1):
        for keys in combinations(given, count):
            chosen = {key: given[key] for key in keys}
            try:
                return _load_example(source, fps, default_fps, chosen)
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


def _load_example(
    source: Loadable, fps: float | None, default_fps: float | None, options: Mapping[str, Any]
) -> Motion:
    try:
        return load(source, fps=fps, default_fps=default_fps, **options)
    except FileError:
        if fps is not None or default_fps is None:
            raise
    # Its time stamps may be unusable, which is as good as having none.
    return load(source, fps=default_fps, **options)


def _from_file(reading: Reading, landmarks: LandmarkMapping | None) -> Motion:
    path = reading.path
    try:
        if path.is_dir():
            motion = replace(read_keypoints(reading), source=path.resolve().name)
            return prepare(motion, landmarks)
        _check_size(path)
        file_format = _known_format(path)
        motion = replace(file_format.read(reading), source=path.name)
        if foreign_code_page(path):
            note = (
                "Its text is neither UTF-8 nor Western, so names may be garbled: save it as UTF-8."
            )
            motion = replace(motion, notes=(*motion.notes, note))
        return file_format.prepare(motion, landmarks)
    except KinesegError as error:
        raise FileError.about(path, error) from error.__cause__
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from error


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
    raise FileError(path, (_HOW_TO_CONVERT | sidecar_errors()).get(path.suffix.lower(), unknown))
