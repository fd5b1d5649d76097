"""OptiTrack Motive's tables in local coordinates, where a bone's pose is in its parent's frame."""

import re
from collections.abc import Sequence
from itertools import pairwise

import torch

from kineseg.errors import FileError
from kineseg.io.parsing.assembly import Reading
from kineseg.io.parsing.clock import Clock
from kineseg.io.parsing.columns import time_unit
from kineseg.io.parsing.grid import Grid
from kineseg.io.parsing.rotations import quaternion_matrices
from kineseg.motion import Motion
from kineseg.nn.kinematics import ForwardKinematics

_ADVICE = "export it with global coordinates"
# Motive's skeleton, for the versions that write no row of parents.
_TRUNK = ("Hip", "Ab", "Spine1", "Spine2", "Spine3", "Spine4", "Chest", "Neck", "Neck2", "Head")
_LIMB_PARENTS = {
    "Shoulder": "Chest",
    "UArm": "{side}Shoulder",
    "FArm": "{side}UArm",
    "Hand": "{side}FArm",
    "Thigh": "Hip",
    "Shin": "{side}Thigh",
    "Foot": "{side}Shin",
    "Toe": "{side}Foot",
}
_FINGER = re.compile(r"([LR])(Thumb|Index|Middle|Ring|Pinky)(\d)")


def has_local_bones(header: Sequence[Sequence[str]]) -> bool:
    """Whether the rows above a table are Motive's, for bones in local coordinates."""
    rows = [[cell.lower() for cell in row] for row in header]
    is_local = any(("coordinate space", "local") in pairwise(row) for row in rows)
    return is_local and any("bone" in row for row in rows)


def local_bones_motion(reading: Reading, grid: Grid) -> Motion:
    """Place the bones' origins by forward kinematics. Markers and rigid bodies are left out."""
    path = reading.path
    width = grid.numbers.shape[1]
    padded = [[*row, *[""] * width][:width] for row in grid.header]
    rows = {(row[1] or row[0]).lower(): row for row in padded}
    if not {"type", "name"} <= rows.keys() or len(padded) < 4:
        raise FileError(path, f"has local coordinates, but no types and names: {_ADVICE}")
    *_, kinds, axes = padded
    bones: dict[str, dict[str, int]] = {}
    stated_parents: dict[str, str] = {}
    for column, name in enumerate(rows["name"]):
        if rows["type"][column].lower() == "bone":
            bones.setdefault(name, {})[f"{kinds[column]} {axes[column]}".title()] = column
            if "parent" in rows:
                stated_parents[name] = rows["parent"][column]
    wanted = [*(f"Position {axis}" for axis in "XYZ"), *(f"Rotation {axis}" for axis in "XYZW")]
    if not bones or any(not set(wanted) <= columns.keys() for columns in bones.values()):
        raise FileError(path, f"has local coordinates without quaternions: {_ADVICE}")

    names = list(bones)
    parents = [_parent(name, names[:index], stated_parents) for index, name in enumerate(names)]
    if None in parents:
        raise FileError(path, f"has local coordinates on a skeleton that is not known: {_ADVICE}")
    poses = grid.numbers[:, [[columns[key] for key in wanted] for columns in bones.values()]]
    kinematics = ForwardKinematics([parent or 0 for parent in parents], torch.zeros(len(names), 3))
    rotations = torch.from_numpy(quaternion_matrices(poses[..., 3:]))
    positions = kinematics(rotations, torch.from_numpy(poses[..., :3]))
    if time_unit(axes[1]) is not None:
        reading.clock = Clock(reading.clock.rate, grid.numbers[:, 1], "s", grid.lines)
    reading.notes.append(
        "Its bones are in local coordinates, and are placed by forward kinematics."
    )
    return reading.body(positions.numpy(), names)


def _parent(name: str, earlier: list[str], stated: dict[str, str]) -> int | None:
    """Return the index of a bone's parent among the `earlier` ones; -1 for a root."""
    skeleton, mark, bone = name.rpartition(":" if ":" in name else "_")
    same_skeleton = {
        other.removeprefix(skeleton + mark): index
        for index, other in enumerate(earlier)
        if other.startswith(skeleton + mark)
    }
    if not same_skeleton:
        return -1
    if (parent := stated.get(name, "").removeprefix(skeleton + mark)) in same_skeleton:
        return same_skeleton[parent]
    # Newer versions name the root after its skeleton.
    same_skeleton.setdefault("Hip", min(same_skeleton.values()))
    if bone in _TRUNK:
        above = [
            same_skeleton[other] for other in _TRUNK[: _TRUNK.index(bone)] if other in same_skeleton
        ]
        return above[-1] if above else None
    if finger := _FINGER.fullmatch(bone):
        side, digit, number = finger.groups()
        return same_skeleton.get(
            f"{side}{digit}{int(number) - 1}", same_skeleton.get(f"{side}Hand")
        )
    return same_skeleton.get(_LIMB_PARENTS.get(bone[1:], "").format(side=bone[:1]))
