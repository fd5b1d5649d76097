"""Distinguish recordings from the other files in a folder: sidecars, labels and outputs."""

from pathlib import Path

from kineseg.io.annotations.repetition_tables import is_repetition_table
from kineseg.io.formats.frame_files import is_frame_folder
from kineseg.io.formats.registry import format_of, sidecar_errors

_ENDINGS = (
    ".labels.csv",
    ".segments.csv",
    ".segments.json",
    ".repetitions.csv",
    ".clips.csv",
    ".effort.csv",
    ".effort.png",
    ".summary.csv",
    ".timeline.png",
    ".repetitions.png",
    ".html",
    ".eaf",
    ".patterns",
)
_NAMES = {
    "efforts.csv",
    "effort.csv",
    "effort_measurements.csv",
    "kinds.ckpt",
    "kinds.png",
    "counts.csv",
    "summary.csv",
    "scores.csv",
    "comparison.csv",
}


def is_companion(path: Path) -> bool:
    """Whether a file is a format's sidecar, a label table or one of our own outputs."""
    name = path.name.lower()
    if name in _NAMES or name.endswith((*_ENDINGS, *sidecar_errors())):
        return True
    return is_repetition_table(path)


def may_be_recording(path: Path) -> bool:
    """Whether a file that was found in a folder is worth opening as a recording."""
    if is_frame_folder(path):
        return True
    file_format = format_of(path)
    if file_format is None or is_companion(path):
        return False
    return file_format.sniff is None or file_format.sniff(path)
