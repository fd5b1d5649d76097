"""Turn a table with a row for each joint or channel of each frame into one row per frame."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kineseg.errors import FileError
from kineseg.io.parsing.columns import plain_name

_JOINT = re.compile(
    r"(joint|landmark|marker|keypoint|point|body_?part|channel|variable|sensor|name|id|node|lm|kp)"
    r"(_?(id|idx|index|name|type|no|num|number))?"
)
_NUMBER_IN_FRAME = re.compile(r"index|idx")
# MediaPipe Holistic numbers the points of the face, the pose and each hand from 0.
_GROUP = re.compile(r"(landmark_?)?type|part|group|hand(edness)?|side")


class LongRows(NamedTuple):
    """Where each row of a long table belongs.

    Attributes:
        frames, places: (rows,) indices of each row's frame, and of its label.
        first_rows: (frames,) the first row of each frame.
        labels: The joints or channels.
        columns: Those that hold labels, and so no values.
    """

    frames: np.ndarray
    places: np.ndarray
    first_rows: np.ndarray
    labels: list[str]
    columns: list[int]


def cell_labels(numbers: np.ndarray, texts: Mapping[int, np.ndarray], column: int) -> np.ndarray:
    """Return a column's (rows,) cells as text, whether they are text or numbers."""
    return texts[column] if column in texts else np.char.mod("%.18g", numbers[:, column])


def find_long_rows(
    path: Path,
    names: Sequence[str],
    numbers: np.ndarray,
    texts: Mapping[int, np.ndarray],
    key: int | None,
    lines: np.ndarray,
) -> LongRows | None:
    """Return how the rows make frames, or None for a table that has a row per frame.

    Args:
        names, numbers, texts, lines: The columns' names, and the table as in a `Grid`.
        key: The column of frame numbers or times, if there is one.

    Raises:
        FileError: A frame has the same joint twice.
    """
    plain = list(map(plain_name, names))
    joints = [column for column, name in enumerate(plain) if _JOINT.fullmatch(name)]
    joints.sort(key=lambda column: column not in texts)
    joints += [column for column, name in enumerate(plain) if _NUMBER_IN_FRAME.fullmatch(name)]
    if key is None:
        return _in_cycles(numbers, texts, joints)
    _, first_rows, frames = np.unique(numbers[:, key], return_index=True, return_inverse=True)
    if 2 * len(first_rows) > len(frames):
        return None

    cells = {column: cell_labels(numbers, texts, column) for column in joints or texts}
    # A column with another value in every row numbers the rows, not the joints.
    cells = {c: labels for c, labels in cells.items() if len(set(labels)) < len(frames)} or (
        cells if len(first_rows) == 1 else {}
    )
    groups = [column for column, name in enumerate(plain) if _GROUP.fullmatch(name)]
    choices = list(cells.values())
    for group in groups:
        prefixes = np.char.add(cell_labels(numbers, texts, group), "_")
        choices += [np.char.add(prefixes, labels) for labels in cells.values()]
    repeated = None
    for choice in choices:
        labels, places = _label_order(choice)
        _, once = np.unique(frames * len(labels) + places, return_index=True)
        if len(once) == len(frames):
            return LongRows(frames, places, first_rows, labels, [*joints, *groups])
        if repeated is None:
            repeated = np.setdiff1d(np.arange(len(frames)), once)[0]
    if repeated is None:
        return None
    cause = "repeats a joint within a frame: if these are people, add a person column"
    raise FileError(path, cause, int(lines[repeated]))


def _in_cycles(
    numbers: np.ndarray, texts: Mapping[int, np.ndarray], joints: list[int]
) -> LongRows | None:
    """With no frame column, a frame is one cycle of a column that lists the joints in turn."""
    for column in joints:
        cells = cell_labels(numbers, texts, column)
        labels, places = _label_order(cells)
        count = len(set(cells))
        if 2 < count <= len(cells) / 2 and (cells[count:] == cells[:-count]).all():
            rows = np.arange(len(cells))
            return LongRows(rows // count, places, rows[::count], labels, joints)
    return None


def _label_order(cells: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Return the labels, by number if they are numbers, and each row's index among them."""
    labels = list(dict.fromkeys(cells.tolist()))
    if all(label.isdecimal() for label in labels):
        labels.sort(key=int)
    order = {label: place for place, label in enumerate(labels)}
    return labels, np.array([order[label] for label in cells.tolist()])
