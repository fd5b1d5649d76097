"""Names for points that a file only numbers, or does not name at all."""

import re
from collections.abc import Sequence
from pathlib import Path

from torch import Tensor

from kineseg.body.identify.layouts import BODY_COUNTS, LAYOUTS, fitting_order, layouts_with
from kineseg.errors import FileError

_NUMBERED = re.compile(r"(.*?)(\d{1,6})(?:\.0)?")
_BODY_GROUP = re.compile(r"pose|body", re.IGNORECASE)
# Only COCO-WholeBody and Halpe have so many points, and a picture often cuts off the legs.
_WHOLE_BODY_COUNTS = (133, 136)


def infer_layout(path: Path, positions: Tensor) -> str | None:
    """Return the one layout under which unnamed (frames, joints, 3) points look right.

    Returns:
        None if the points are probably not a body.

    Raises:
        FileError: They probably are one, but their proportions do not identify the layout.
    """
    count = positions.shape[1]
    candidates = layouts_with(count)
    fitting: list[str] = []
    for view in _views(positions):
        fitting = fitting or [layout for layout in candidates if fitting_order(view, layout)]
    if len(fitting) == 1:
        return fitting[0]
    if count in _WHOLE_BODY_COUNTS:
        return "coco"
    if count in BODY_COUNTS:
        choices = " or ".join(fitting or candidates)
        cause = f"its {count} joints have no names: give layout={choices}, or layout=points"
        raise FileError(path, cause)
    return None


def layout_names(path: Path, positions: Tensor, layout: str) -> tuple[str, ...]:
    """Return the names of (frames, joints, 3) points in a layout, in the order that fits best."""
    count = positions.shape[1]
    if count not in LAYOUTS[layout]:
        sizes = " or ".join(map(str, sorted(LAYOUTS[layout])))
        raise FileError(path, f"has {count} joints, and layout={layout} has {sizes}")
    if count not in BODY_COUNTS:
        for view in _views(positions):
            if names := fitting_order(view, layout):
                return names
    return LAYOUTS[layout][count]


def numbered_groups(names: Sequence[str]) -> dict[str, dict[int, int]]:
    """Return the index of each name that ends in a number, by its prefix and that number.

    >>> numbered_groups(["pose_0", "pose_1", "chin", "hand_0"])
    {'pose_': {0: 0, 1: 1}, 'hand_': {0: 3}}
    """
    groups: dict[str, dict[int, int]] = {}
    for index, name in enumerate(names):
        if match := _NUMBERED.fullmatch(name):
            groups.setdefault(match[1], {})[int(match[2])] = index
    return groups


def name_numbered_body(names: Sequence[str], layout: str | None) -> tuple[list[str], str] | None:
    """Name a body that is numbered among other points, or that has only some of its numbers.

    Args:
        names: Such as pose_0 to pose_32 beside hand_0 to hand_20; or 11, 12, 13, 23 and 24.
        layout: The user's. Without one, a group must be called a pose, and only one layout fit.

    Returns:
        All the names, with the body's replaced, and the layout; None if there is no such body.
    """
    groups = numbered_groups(names)
    for prefix in sorted(groups, key=lambda prefix: not _BODY_GROUP.search(prefix)):
        indices = groups[prefix]
        first = min(indices)
        is_whole = first <= 1 and max(indices) - first + 1 == len(indices)
        layouts = layouts_with(len(indices)) if is_whole else []
        if layout in layouts or (not layout and len(layouts) == 1 and _BODY_GROUP.search(prefix)):
            chosen = layout or layouts[0]
            order = LAYOUTS[chosen][len(indices)]
        elif layout in LAYOUTS and len(indices) == len(names):
            chosen = str(layout)
            sizes = [size for size in LAYOUTS[chosen] if size > max(indices)]
            # OpenPose's orders differ from the hips on, so only a layout's main one will do.
            if not (sizes := [size for size in sizes if size in BODY_COUNTS]):
                continue
            order = LAYOUTS[chosen][min(sizes)]
            first = 0
        else:
            continue
        renamed = list(names)
        for number, index in indices.items():
            renamed[index] = order[number - first]
        return renamed, chosen
    return None


def _views(positions: Tensor) -> tuple[Tensor, Tensor]:
    """Return the 3D points and their 2D projection, since monocular depth is unreliable."""
    return positions, positions * positions.new_tensor([1, 1, 0])
