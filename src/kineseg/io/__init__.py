"""Reading and writing files, a module per format."""

from kineseg.io.bvh import write_bvh
from kineseg.io.labels import read_labels, write_labels
from kineseg.io.loading import load
from kineseg.io.results import read_result, write_result

__all__ = ["load", "read_labels", "read_result", "write_bvh", "write_labels", "write_result"]
