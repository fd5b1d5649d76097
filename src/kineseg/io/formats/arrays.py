"""Arrays: `.npy` files, and NumPy arrays or tensors in memory."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from kineseg.errors import FileError
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.extras import reporting_damage
from kineseg.io.parsing.limits import check_limit
from kineseg.motion import Motion


class ObjectArrayError(FileError):
    """An array could only be read by unpickling it."""


@reads(".npy")
def read_npy(reading: Reading) -> Motion:
    """Read one array, of any shape that `array_motion` takes."""
    reading.format = "NumPy array"
    with reading.path.open("rb") as file:
        return array_motion(reading, read_array(reading.path, file, reading.path.stat().st_size))


def read_array(path: Path, file: IO[bytes], size: int) -> np.ndarray:
    """Read `size` bytes in NumPy's format, checking its header before anything is allocated."""
    with reporting_damage(path, "a NumPy array"):
        major, _ = np.lib.format.read_magic(file)
        header = (
            np.lib.format.read_array_header_1_0
            if major == 1
            else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = header(file)
        if dtype.hasobject:
            raise ObjectArrayError(
                path, "holds Python objects, which are never loaded: save names with dtype=str"
            )
        check_limit(path, "values", math.prod(shape))
        if math.prod(shape) * dtype.itemsize > size:
            raise FileError(path, f"is too short for an array of shape {shape}: copy it again")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


def array_motion(reading: Reading, array: np.ndarray, names: Sequence[str] | None = None) -> Motion:
    """Take (frames, joints, 2 to 4), (frames, columns), (frames,), or bodies with a people axis."""
    if array.dtype.kind not in "fiub" or not array.size or not 1 <= array.ndim <= 4:
        raise FileError(
            reading.path, f"holds {array.dtype} of shape {array.shape}, which is not a recording"
        )
    if array.ndim == 4:
        people = array if len(array) < array.shape[1] else array.swapaxes(0, 1)
        sizes = [int(np.nan_to_num(one).any(-1).sum()) for one in people]
        array = reading.choose_person({str(n): one for n, one in enumerate(people)}, sizes)
    array = array[:, None] if array.ndim == 1 else array
    check_limit(reading.path, "frames", len(array))
    if names is not None and len(names) != array.shape[1]:
        raise FileError(
            reading.path, f"has shape {array.shape}, which does not fit {len(names)} names"
        )
    if array.ndim == 2:
        if names is not None:
            return reading.channels(array, names)
        # The caller chose an in-memory array's columns, so none is dropped as a clock.
        return reading.unnamed_rows(array, may_have_clocks=reading.format != "array")
    if array.shape[2] not in (2, 3, 4):
        raise FileError(reading.path, f"has shape {array.shape}: arrange it as (frames, joints, 3)")
    return reading.body(array[..., :3], names, array[..., 3] if array.shape[2] == 4 else None)
