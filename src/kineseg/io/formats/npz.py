"""NumPy archives of `positions`, `joints` and `fps`, or of `values`, `channels` and `fps`."""

import io
import zipfile
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from kineseg.errors import FileError
from kineseg.io.atomic import write_atomically
from kineseg.io.formats.arrays import array_motion, read_array
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.clock import Clock
from kineseg.io.parsing.limits import check_limit
from kineseg.motion import Motion

_SAMPLES = ("positions", "values", "keypoints", "arr_0")


@reads(".npz")
def read_npz(reading: Reading) -> Motion:
    """Read the first array of samples that an archive has, with any names, rate and times."""
    path = reading.path
    reading.format = "NumPy archive"
    arrays = read_arrays(path, (*_SAMPLES, "joints", "channels", "fps", "times"))
    if (key := next((key for key in _SAMPLES if key in arrays), None)) is None:
        cause = "is not a recording: it needs 'positions' and 'joints', or 'values' and 'channels'"
        raise FileError(path, cause)
    samples = arrays[key]
    rate = arrays.get("fps")
    times = arrays.get("times")
    if rate is not None and rate.size == 1 and rate.dtype.kind in "fiu":
        if not (reading.fps or rate.item() > 0):
            raise FileError(path, f"fps must be a positive number, got {rate.item()}")
        reading.clock.rate = float(rate.item())
    if times is not None and times.dtype.kind in "fiu" and times.shape == samples.shape[:1]:
        reading.clock = Clock(reading.clock.rate, times.astype(float), "s")
    if not samples.size:
        raise FileError(path, "holds no valid samples")
    if (listed := arrays.get("channels" if key == "values" else "joints")) is None:
        return array_motion(reading, samples)
    if listed.dtype.kind not in "US":
        raise FileError(path, "its names must be text")
    names = [
        n.decode(errors="replace") if isinstance(n, bytes) else n for n in listed.ravel().tolist()
    ]
    if key != "values" and len(set(names)) < len(names):
        raise FileError(path, "two joints have the same name: rename one")
    return array_motion(reading, samples, names)


def write_npz(path: str | PathLike[str], motion: Motion) -> None:
    """Write a recording as a NumPy archive that `kineseg.load` reads.

    Args:
        path: The `.npz` file. Missing folders are made.
        motion: A body gives `positions` (frames, joints, 3) and `joints`; plain channels give
            `values` (frames, channels) and `channels`. Both give `fps`, and any uneven `times`
            in seconds.

    Raises:
        FileError: The file cannot be written.
    """
    samples = motion.samples.numpy(force=True)
    content = (
        {"positions": samples, "joints": np.array(motion.joints)}
        if motion.joints
        else {"values": samples, "channels": np.array(motion.channels)}
    )
    if motion.times is not None:
        content["times"] = motion.times.numpy()
    archive = io.BytesIO()
    np.savez(archive, fps=motion.fps, **content)  # type: ignore[arg-type]
    write_atomically(path, archive.getvalue())


def read_arrays(path: Path, keys: Sequence[str]) -> dict[str, np.ndarray]:
    """Return those of the named arrays that an archive has."""
    if not zipfile.is_zipfile(path):
        raise FileError(path, f"is not a whole {path.suffix} archive: copy or save it again")
    arrays = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                if (key := entry.filename.removesuffix(".npy")) in keys:
                    check_limit(path, "bytes", entry.file_size)
                    with archive.open(entry) as file:
                        arrays[key] = read_array(path, file, entry.file_size)
    except FileError:
        raise
    except Exception as error:  # Damage surfaces as many kinds, from zipfile and zlib.
        raise FileError(path, f"is damaged: {error}".partition("\n")[0]) from error
    return arrays
