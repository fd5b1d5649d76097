"""Check a user's own choice of landmarks."""

import difflib
from collections.abc import Mapping, Sequence

from kineseg.errors import KinesegError
from kineseg.nn.anatomy import LANDMARKS

#: For each landmark, a joint's name, or several names whose mean it is.
LandmarkMapping = Mapping[str, str | Sequence[str]]


def mapped_joints(mapping: LandmarkMapping, joints: Sequence[str]) -> dict[str, list[int]]:
    """Return the indices into `joints` of those that a mapping gives for each landmark.

    Raises:
        KinesegError: A landmark or joint is unknown; the message offers the nearest names.
    """
    if not isinstance(mapping, Mapping):
        raise KinesegError(f"landmarks must map landmarks to joint names, got {mapping!r}")
    checked = {}
    for landmark, given in mapping.items():
        _index_of(landmark, LANDMARKS, "landmark")
        is_list = isinstance(given, Sequence) and not isinstance(given, str)
        listed = given if is_list else [given]
        # An empty list is refused, as a joint with no name.
        names = dict.fromkeys(map(str, listed or [""]))
        checked[landmark] = [_index_of(name, joints, "joint") for name in names]
    return checked


def _index_of(name: str, known: Sequence[str], kind: str) -> int:
    if name not in known:
        nearest = ", ".join(difflib.get_close_matches(str(name), known, cutoff=0)) or "none"
        raise KinesegError(f"landmarks: there is no {kind} {name!r}; the nearest are {nearest}")
    return known.index(name)
