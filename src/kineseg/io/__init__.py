"""Reading and writing files, a module per format."""

from kineseg.io.bvh import write_bvh
from kineseg.io.clips import write_clips
from kineseg.io.eaf import write_eaf
from kineseg.io.labels import read_labels, write_labels
from kineseg.io.loading import load
from kineseg.io.npz import write_npz
from kineseg.io.results import read_result, write_result
from kineseg.io.trc import write_trc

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
