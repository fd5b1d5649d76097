"""NumPy archives: our own, of `positions` or `values` with their names and rate, and others'."""

import io
import zipfile
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from kineseg.errors import FileError, list_some
from kineseg.io.atomic import write_atomically
from kineseg.io.formats.arrays import ObjectArrayError, array_motion, read_array
from kineseg.io.formats.named_arrays import arrays_motion
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.clock import Clock
from kineseg.io.parsing.extras import reporting_damage
from kineseg.io.parsing.limits import check_limit
from kineseg.motion import Motion

_SAMPLES = ("positions", "values", "keypoints", "arr_0")
_OUR_KEYS = {*_SAMPLES, "joints", "channels", "fps", "times"}


@reads(".npz")
def read_npz(reading: Reading) -> Motion:
    """Read the first array of samples that an archive has, with any names, rate and times."""
    path = reading.path
    reading.format = "NumPy archive"
    pickled: list[str] = []
    arrays = read_arrays(path, None, pickled)
    key = next((key for key in _SAMPLES if key in arrays), None)
    is_ours = "joints" in arrays or "channels" in arrays or arrays.keys() <= _OUR_KEYS
    if refused := [name for name in pickled if name in _OUR_KEYS or not arrays]:
        cause = f"its {refused[0]!r} holds Python objects, which are never loaded"
        raise FileError(path, f"{cause}: save numbers as such, and names with dtype=str")
    if key is None or not is_ours or reading.part is not None:
        if pickled:
            reading.notes.append(f"Python objects are never loaded: {list_some(pickled)}.")
        return arrays_motion(reading, arrays)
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
            in seconds. Samples that were interpolated are NaN again.

    Raises:
        FileError: The file cannot be written.
    """
    samples = motion.measured_samples.numpy(force=True)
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


def read_arrays(
    path: Path, keys: Sequence[str] | None, pickled: list[str] | None = None
) -> dict[str, np.ndarray]:
    """Return those of the named arrays that an archive has, or with `keys` None all of them.

    An array of Python objects is an error, unless there is a list `pickled` to add its key to.
    """
    if not zipfile.is_zipfile(path):
        raise FileError(path, f"is not a complete {path.suffix} archive: copy or save it again")
    arrays = {}
    with reporting_damage(path, "a NumPy archive"), zipfile.ZipFile(path) as archive:
        entries = {
            entry.filename.removesuffix(".npy"): entry
            for entry in archive.infolist()
            if entry.filename.endswith(".npy")
        }
        wanted = {key: entries[key] for key in entries if keys is None or key in keys}
        check_limit(path, "bytes", sum(entry.file_size for entry in wanted.values()))
        for key, entry in wanted.items():
            try:
                with archive.open(entry) as file:
                    arrays[key] = read_array(path, file, entry.file_size)
            except ObjectArrayError:
                if pickled is None:
                    raise
                pickled.append(key)
    return arrays
