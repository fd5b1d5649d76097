"""C3D marker files, through ezc3d."""

import io
import os
import re
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from kineseg.errors import FileError
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.columns import is_place
from kineseg.motion import Motion

_BLOCK, _SIGNATURE, _DEC, _MIPS = 512, 0x50, 85, 86
_UNLABELLED = re.compile(r"(.*:)?(\*\d*|unlabell?ed.*|uname_\d+|new \d+)?", re.IGNORECASE)
_SECONDS, _BYTES_PER_SECOND = 15, 500_000


@reads(".c3d")
def read_c3d(reading: Reading) -> Motion:
    path, reading.format = reading.path, "C3D"
    content = path.read_bytes()
    _check_length(path, content)
    found = _run_ezc3d(path, content)
    points, labels = found["points"], found["labels"].tolist()
    labels = (labels + [""] * points.shape[1])[: points.shape[1]]
    derived = set(found["derived"].tolist())
    places = [i for i, label in enumerate(labels) if label not in derived and is_place(label)]
    kept = [index for index in places if not _UNLABELLED.fullmatch(labels[index])] or places
    if not (kept and len(points)):
        raise FileError(path, "holds no marker trajectories")
    reading.clock.rate, reading.units = float(f"{found['rate']:.7g}"), "".join(found["units"][:1])
    return reading.body(points[:, kept], [labels[index] or f"point{index}" for index in kept])


def _check_length(path: Path, content: bytes) -> None:
    """ezc3d would read a file that is cut short without a word."""
    if (
        len(content) < 2 * _BLOCK
        or content[1] != _SIGNATURE
        or not 0 < content[0] * _BLOCK <= len(content)
    ):
        raise FileError(path, "is not a whole C3D file: its header is missing")
    processor = content[(content[0] - 1) * _BLOCK + 3]
    order = ">" if processor == _MIPS else "<"
    points, analogs, first, last, _, scale, start = struct.unpack_from(f"{order}5H4sH", content, 2)
    # A negative scale marks floats, and each processor keeps a float's sign in another byte.
    word = 4 if scale[{_DEC: 1, _MIPS: 0}.get(processor, 3)] & 0x80 else 2
    if (start - 1) * _BLOCK + (last - first + 1) * (4 * points + analogs) * word > len(content):
        raise FileError(
            path, f"ends before its {last - first + 1} frames do: copy or export it again"
        )


def _run_ezc3d(path: Path, content: bytes) -> dict[str, np.ndarray]:
    try:
        with tempfile.TemporaryDirectory() as scratch:
            done = subprocess.run(
                [sys.executable, "-P", Path(__file__).with_name("c3d_worker.py"), scratch],
                input=content,
                capture_output=True,
                timeout=_SECONDS + len(content) / _BYTES_PER_SECOND,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                check=True,
            )
    except subprocess.SubprocessError as error:
        said = (
            (getattr(error, "stderr", None) or b"")
            .decode(errors="replace")
            .strip()
            .rpartition("\n")[2]
        )
        raise FileError(path, f"cannot be read as C3D ({said[:150] or 'it is damaged'})") from error
    with np.load(io.BytesIO(done.stdout[done.stdout.find(b"PK\3\4") :])) as archive:
        return dict(archive)
