"""`.labels.csv`: one labelled span per row."""

from collections.abc import Iterable
from os import PathLike

from kineseg.io.csv_table import write_table
from kineseg.segmentation import Segment

COLUMNS = ("start_frame", "end_frame", "label")


def write_labels(path: str | PathLike[str], segments: Iterable[Segment]) -> None:
    write_table(path, COLUMNS, [(s.start_frame, s.end_frame, s.label) for s in segments])
