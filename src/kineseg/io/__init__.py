"""Reading and writing files.

What belongs here: `load`, finding recordings in folders, and atomic writes. A format goes in
`formats`, `annotations` or `store`.
"""

from kineseg.io.annotations.clips import write_clips
from kineseg.io.annotations.eaf import write_eaf
from kineseg.io.annotations.labels import read_labels, write_labels
from kineseg.io.annotations.results import read_result, write_result
from kineseg.io.formats.bvh import write_bvh
from kineseg.io.formats.npz import write_npz
from kineseg.io.formats.trc import write_trc
from kineseg.io.loading import load

__all__ = [
    "load",
    "read_labels",
    "read_result",
    "write_bvh",
    "write_clips",
    "write_eaf",
    "write_labels",
    "write_npz",
    "write_result",
    "write_trc",
]
