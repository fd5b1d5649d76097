"""Open a recording of any known format."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from kineseg.body import LandmarkMapping, prepare
from kineseg.checks import check_positive
from kineseg.errors import FileError, KinesegError
from kineseg.io.amc import read_amc
from kineseg.io.bvh import read_bvh
from kineseg.io.npz import read_npz
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS

SUFFIXES = (".bvh", ".amc", ".npz")


def load(
    path: str | PathLike[str],
    *,
    fps: float | None = None,
    landmarks: LandmarkMapping | None = None,
    skeleton: str | PathLike[str] | None = None,
) -> Motion:
    """Read a recording, and find its landmarks, up axis, scale and gaps.

    Args:
        fps: The frame rate, in place of the file's.
        landmarks: Joint names (one, or several to average) for landmarks not found by themselves.
        skeleton: The `.asf` file of an `.amc` file, if it is not the one beside it.

    Raises:
        FileError: The file cannot be used; the message says why.
    """
    path = Path(path)
    if fps is not None:
        check_positive(fps=fps)
    try:
        motion = replace(_read(path, fps, skeleton), source=path.name)
        return _with_needed_tips(prepare(motion, landmarks), motion, landmarks)
    except FileError:
        raise
    except KinesegError as error:
        raise FileError(path, str(error)) from error
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from error


def reading_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split settings into those that are arguments of `load`, and the rest."""
    own = {key: value for key, value in options.items() if key in (load.__kwdefaults__ or {})}
    return own, {key: value for key, value in options.items() if key not in own}


def _read(path: Path, fps: float | None, skeleton: str | PathLike[str] | None) -> Motion:
    if path.stat().st_size == 0:
        raise FileError(path, "is empty")
    match path.suffix.lower():
        case ".bvh":
            return read_bvh(path, fps)
        case ".amc":
            return read_amc(path, fps, Path(skeleton) if skeleton else None)
        case ".npz":
            return read_npz(path, fps)
        case ".asf":
            raise FileError(path, "is a skeleton with no motion: give its .amc file")
    raise FileError(path, f"is not a kind of file that kineseg reads ({', '.join(SUFFIXES)})")


def _with_needed_tips(prepared: Motion, raw: Motion, landmarks: LandmarkMapping | None) -> Motion:
    """On a spare rig the wrists, ankles or head are end sites: make those joints."""
    if raw.animation is None or len(prepared.landmarks) == len(LANDMARKS):
        return prepared
    skeleton = raw.animation.skeleton.with_tips()
    positions = replace(raw.animation, skeleton=skeleton).positions()
    tipped = replace(raw, positions=positions, joints=skeleton.joints, parents=skeleton.parents)
    return max(prepared, prepare(tipped, landmarks), key=lambda motion: len(motion.landmarks))
