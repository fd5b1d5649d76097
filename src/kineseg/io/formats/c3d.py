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

_BLOCK_BYTES = 512
_SIGNATURE = 0x50
# Processor types, which set the byte order and the form of floats.
_DEC = 85
_MIPS = 86
_UNLABELLED = re.compile(r"(.*:)?(\*\d*|unlabell?ed.*|uname_\d+|new \d+)?", re.IGNORECASE)
# ezc3d is taken to hang if it needs this long, beyond reading at this speed.
_TIMEOUT_S = 15
_BYTES_PER_SECOND = 500_000


@reads(".c3d")
def read_c3d(reading: Reading) -> Motion:
    """Read the labelled markers, or all if none is labelled; not angles, forces or analog data."""
    path = reading.path
    reading.format = "C3D"
    content = path.read_bytes()
    _check_length(path, content)
    found = _run_ezc3d(path, content)
    points = found["points"]
    labels = found["labels"].tolist()
    labels = (labels + [""] * points.shape[1])[: points.shape[1]]
    derived = set(found["derived"].tolist())
    markers = [i for i, label in enumerate(labels) if label not in derived and is_place(label)]
    kept = [index for index in markers if not _UNLABELLED.fullmatch(labels[index])] or markers
    if not (kept and len(points)):
        raise FileError(path, "holds no marker trajectories")
    reading.clock.rate = float(f"{found['rate']:.7g}")  # The digits that a float32 holds.
    reading.units = "".join(found["units"][:1])
    return reading.body(points[:, kept], [labels[index] or f"point{index}" for index in kept])


def _check_length(path: Path, content: bytes) -> None:
    """ezc3d would read a file that is cut short without a word."""
    if (
        len(content) < 2 * _BLOCK_BYTES
        or content[1] != _SIGNATURE
        or not 0 < content[0] * _BLOCK_BYTES <= len(content)
    ):
        raise FileError(path, "is not a whole C3D file: its header is missing")
    processor = content[(content[0] - 1) * _BLOCK_BYTES + 3]
    order = ">" if processor == _MIPS else "<"
    points, analogs, first, last, _, scale, start = struct.unpack_from(f"{order}5H4sH", content, 2)
    # A negative scale marks floats, and each processor keeps a float's sign in another byte.
    word = 4 if scale[{_DEC: 1, _MIPS: 0}.get(processor, 3)] & 0x80 else 2
    if (start - 1) * _BLOCK_BYTES + (last - first + 1) * (4 * points + analogs) * word > len(
        content
    ):
        raise FileError(
            path, f"ends before its {last - first + 1} frames do: copy or export it again"
        )


def _run_ezc3d(path: Path, content: bytes) -> dict[str, np.ndarray]:
    """Return the arrays that `c3d_worker` makes of a file's bytes, in a process of its own."""
    try:
        with tempfile.TemporaryDirectory() as scratch:
            done = subprocess.run(
                [sys.executable, "-P", Path(__file__).with_name("c3d_worker.py"), scratch],
                input=content,
                capture_output=True,
                timeout=_TIMEOUT_S + len(content) / _BYTES_PER_SECOND,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                check=True,
            )
    except subprocess.SubprocessError as error:
        stderr = getattr(error, "stderr", None) or b""
        last_line = stderr.decode(errors="replace").strip().rpartition("\n")[2]
        reason = last_line[:150] or "it is damaged"
        raise FileError(path, f"cannot be read as C3D ({reason})") from error
    with np.load(io.BytesIO(done.stdout[done.stdout.find(b"PK\3\4") :])) as archive:
        return dict(archive)
