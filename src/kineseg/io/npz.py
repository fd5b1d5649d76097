"""NumPy archives of `positions`, `joints` and `fps`, or of `values`, `channels` and `fps`."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from kineseg.errors import FileError
from kineseg.motion import Motion

_KEYS = ("positions", "joints", "values", "channels", "fps")


def read_npz(path: Path, fps: float | None = None) -> Motion:
    arrays = read_arrays(path, _KEYS)
    is_body = "positions" in arrays
    key, names_key = ("positions", "joints") if is_body else ("values", "channels")
    if key not in arrays or names_key not in arrays:
        cause = "is not a recording: it needs 'positions' and 'joints', or 'values' and 'channels'"
        raise FileError(path, cause)
    if arrays[key].dtype.kind not in "fiub" or arrays[names_key].dtype.kind not in "US":
        raise FileError(path, f"{key!r} must hold numbers, and {names_key!r} text")
    names = tuple(
        name.decode(errors="replace") if isinstance(name, bytes) else name
        for name in arrays[names_key].ravel().tolist()
    )
    if is_body and len(set(names)) < len(names):
        raise FileError(path, "two joints have the same name: rename one")
    if fps is None:
        stated = arrays.get("fps")
        if stated is None or stated.size != 1 or stated.dtype.kind not in "fiu":
            raise FileError(path, "has no number 'fps': give the rate with fps=")
        fps = float(stated.item())
    samples = torch.from_numpy(arrays[key].astype(np.float32, order="C", copy=False))
    if is_body:
        return Motion(fps=fps, positions=samples, joints=names)
    return Motion(fps=fps, values=samples, channels=names)


def read_arrays(path: Path, keys: Sequence[str]) -> dict[str, np.ndarray]:
    if not zipfile.is_zipfile(path):
        raise FileError(path, "is not a whole .npz archive: copy or save it again")
    try:
        with np.load(path, allow_pickle=False) as archive:
            return {key: np.asarray(archive[key]) for key in keys if key in archive}
    except Exception as error:  # Damage surfaces as many kinds, from zipfile, zlib and NumPy.
        if "allow_pickle" in str(error):
            cause = "holds Python objects, which are never loaded: save names with dtype=str"
            raise FileError(path, cause) from error
        raise FileError(path, f"is damaged: {error}".partition("\n")[0]) from error
