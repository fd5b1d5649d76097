"""HDF5 and MATLAB files: SLEAP's analysis files, DeepLabCut's tables, and any named arrays."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from kineseg.errors import FileError
from kineseg.io.formats import arrays_worker
from kineseg.io.formats.named_arrays import Arrays, arrays_motion, texts
from kineseg.io.formats.pandas_store import stored_table_motion
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading, distinct
from kineseg.io.parsing.extras import reporting_damage, require
from kineseg.io.parsing.limits import LIMITS, check_limit
from kineseg.motion import Motion

# The worker's timeout is this long, plus the time to read the file at this speed.
_TIMEOUT_S = 30
_BYTES_PER_SECOND = 500_000
# The order of the axes of SLEAP's `tracks`, unless its `dims` attribute gives another.
_SLEAP_AXES = ["track", "xy", "node", "frame"]
# In a folder, a smaller file holds settings, such as a camera's calibration.
_LEAST_BYTES = 2048


def _is_large_enough(path: Path) -> bool:
    return not path.is_file() or path.stat().st_size >= _LEAST_BYTES


@reads(".mat", sniff=_is_large_enough)
def read_matlab(reading: Reading) -> Motion:
    """Read a MATLAB file's variables, structs and cells; version 7.3 is HDF5."""
    reading.format = "MATLAB"
    with reading.path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    return arrays_motion(reading, _read_arrays(reading.path, "hdf5" if is_hdf5 else "matlab"))


@reads(".h5", ".hdf5", sniff=_is_large_enough)
def read_hdf5(reading: Reading) -> Motion:
    """Read one of SLEAP's tracks, a table that pandas stored, or else the file's arrays."""
    reading.format = "HDF5"
    arrays = _read_arrays(reading.path, "hdf5")
    if "tracks" in arrays and "node_names" in arrays:
        return _sleap_motion(reading, arrays)
    if "tracks_json" in arrays or "videos_json" in arrays:
        raise FileError(reading.path, 'is a SLEAP project: use its "Export Analysis HDF5"')
    if tables := [key.removesuffix("@pandas_type") for key in arrays if "@pandas_type" in key]:
        sizes = [sum(arrays[key].nbytes for key in arrays if key.startswith(t)) for t in tables]
        group = reading.choose_part({table: table for table in tables}, sizes, "table")
        return stored_table_motion(reading, arrays, group)
    return arrays_motion(reading, arrays)


def _sleap_motion(reading: Reading, arrays: Arrays) -> Motion:
    reading.format = "SLEAP analysis"
    nodes = texts(arrays["node_names"])
    with reporting_damage(reading.path, "a SLEAP analysis file"):
        stated = texts(arrays.get("tracks@dims", np.empty(0)))
        axes = json.loads(stated[0]) if stated else _SLEAP_AXES
        order = [axes.index(axis) for axis in ("track", "frame", "node", "xy")]
        tracks = arrays["tracks"].astype(np.float32).transpose(order)
        if not tracks.size or tracks.shape[2] != len(nodes) or tracks.shape[3] not in (2, 3):
            raise ValueError(f"tracks of shape {tracks.shape} for {len(nodes)} nodes")
    names = texts(arrays.get("track_names", np.empty(0)))
    if len(names) != len(tracks):
        names = list(map(str, range(len(tracks))))
    # SLEAP has already dropped its low-confidence points.
    people: dict[str, np.ndarray] = dict(zip(distinct(names), tracks, strict=True))
    points = reading.choose_person(people, [int(np.isfinite(track).sum()) for track in tracks])
    return reading.body(points, nodes)


def _read_arrays(path: Path, kind: str) -> dict[str, np.ndarray]:
    """Return the arrays that `arrays_worker` finds in a file, in a subprocess."""
    if kind == "hdf5":
        require(path, "hdf5", "h5py")
    arguments = [arrays_worker.__file__, kind, os.path.abspath(path), json.dumps(LIMITS)]
    damaged = f"is damaged, or is not {'an HDF5' if kind == 'hdf5' else 'a MATLAB'} file"
    try:
        done = subprocess.run(
            [sys.executable, "-P", *arguments],
            capture_output=True,
            timeout=_TIMEOUT_S + path.stat().st_size / _BYTES_PER_SECOND,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    except subprocess.TimeoutExpired as error:
        raise FileError(path, f"{damaged} (reading it timed out)") from error
    last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    if done.returncode == arrays_worker.OVER_LIMIT and last_line.startswith("["):
        check_limit(path, *json.loads(last_line))
    if done.returncode:
        raise FileError(path, f"{damaged} ({last_line[:150] or 'it crashes the reader'})")
    with np.load(io.BytesIO(done.stdout), allow_pickle=False) as archive:
        return {key: archive[f"arr_{n}"] for n, key in enumerate(archive["keys"].tolist())}
