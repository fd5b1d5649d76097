"""Open a recording of any known format."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor

from kineseg.body import LandmarkMapping, prepare
from kineseg.checks import check_positive
from kineseg.errors import FileError, KinesegError
from kineseg.io.formats.amc import read_amc
from kineseg.io.formats.arrays import array_motion, read_npy
from kineseg.io.formats.bvh import read_bvh
from kineseg.io.formats.c3d import read_c3d
from kineseg.io.formats.keypoints import read_keypoints
from kineseg.io.formats.npz import read_npz
from kineseg.io.formats.ntu import read_ntu
from kineseg.io.formats.table import read_table_recording
from kineseg.io.formats.trc import read_trc
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.limits import check_limit
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS

TABLES = (".csv", ".tsv", ".txt")
_READERS: dict[str, Callable[[Reading], Motion]] = {
    ".c3d": read_c3d,
    ".trc": read_trc,
    ".npz": read_npz,
    ".npy": read_npy,
    ".skeleton": read_ntu,
    ".json": read_keypoints,
    **dict.fromkeys(TABLES, read_table_recording),
}
SUFFIXES = (".bvh", ".amc", *_READERS)


def load(
    path: str | PathLike[str] | np.ndarray | Tensor,
    *,
    fps: float | None = None,
    layout: str | None = None,
    person: str | int | None = None,
    landmarks: LandmarkMapping | None = None,
    skeleton: str | PathLike[str] | None = None,
    joints: Sequence[str] | None = None,
) -> Motion:
    """Read a file or take an array, and find its landmarks, up axis, scale and gaps.

    Args:
        fps: The frame rate, in place of the file's.
        layout: The order of joints that have no names, such as "kinect_v2" or "coco".
        person: Who to read, by name or number, if there are several.
        landmarks: Joint names (one, or several to average) for landmarks not found by themselves.
        skeleton: The `.asf` file of an `.amc` file, if it is not the one beside it.
        joints: The names of an array's joints, or of its channels.

    Raises:
        FileError: The file cannot be used; the message says why.
    """
    if fps is not None:
        check_positive(fps=fps)
    if isinstance(path, np.ndarray | Tensor):
        array = path.detach().float().numpy(force=True) if isinstance(path, Tensor) else path
        motion = array_motion(
            Reading(Path("the array"), fps, layout, person, "array"), array, joints
        )
        return prepare(motion.to(path.device) if isinstance(path, Tensor) else motion, landmarks)
    reading = Reading(Path(path), fps, layout, person)
    try:
        motion = replace(_read(reading, skeleton), source=reading.path.name)
        return _with_needed_tips(prepare(motion, landmarks), motion, landmarks)
    except KinesegError as error:
        raise FileError.about(reading.path, error) from error.__cause__
    except OSError as error:
        raise FileError(reading.path, f"cannot be read: {error.strerror}") from error


def reading_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split settings into those that are arguments of `load`, and the rest."""
    own = {key: value for key, value in options.items() if key in (load.__kwdefaults__ or {})}
    return own, {key: value for key, value in options.items() if key not in own}


def _read(reading: Reading, skeleton: str | PathLike[str] | None) -> Motion:
    path = reading.path
    if (size := path.stat().st_size) == 0:
        raise FileError(path, "is empty")
    check_limit(path, "bytes", size)
    match path.suffix.lower():
        case ".bvh":
            return read_bvh(path, reading.fps)
        case ".amc":
            return read_amc(path, reading.fps, Path(skeleton) if skeleton else None)
        case ".asf":
            raise FileError(path, "is a skeleton with no motion: give its .amc file")
        case suffix if suffix in _READERS:
            return _READERS[suffix](reading)
    raise FileError(path, f"is not a kind of file that kineseg reads ({', '.join(SUFFIXES)})")


def _with_needed_tips(prepared: Motion, raw: Motion, landmarks: LandmarkMapping | None) -> Motion:
    """On a spare rig the wrists, ankles or head are end sites: make those joints."""
    if raw.format != "BVH" or raw.animation is None or len(prepared.landmarks) == len(LANDMARKS):
        return prepared
    skeleton = raw.animation.skeleton.with_tips()
    positions = replace(raw.animation, skeleton=skeleton).positions()
    tipped = replace(raw, positions=positions, joints=skeleton.joints, parents=skeleton.parents)
    return max(prepared, prepare(tipped, landmarks), key=lambda motion: len(motion.landmarks))
