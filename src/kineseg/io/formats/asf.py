"""Acclaim skeleton files, which give meaning to the numbers in an AMC file."""

from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor

from kineseg.errors import FileError
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import filled_lines, open_text, parse_number
from kineseg.nn.kinematics import euler_to_matrix

_DOFS = {"rx", "ry", "rz", "tx", "ty", "tz", "l"}


@dataclass(frozen=True)
class Bone:
    """A bone, or the root.

    Attributes:
        name: As the file spells it.
        parent: The parent's index; -1 for the root.
        offset: (3,) from the bone's start to its end at rest; for the root, its position.
        axes: (3, 3) rotation of the frame in which the bone turns.
        dofs: Its degrees of freedom, such as "rx", in the order of an AMC line's values.
    """

    name: str
    parent: int
    offset: Tensor
    axes: Tensor
    dofs: tuple[str, ...]


def acclaim_rotation(angles: Tensor, order: str) -> Tensor:
    """Acclaim lists turns in the order that they apply, the reverse of their matrix product."""
    return euler_to_matrix(angles.flip(-1), order.upper()[::-1])


def read_asf(path: Path) -> tuple[list[Bone], bool]:
    """Return the root and the bones, each after its parent, and whether angles are in degrees."""
    blocks = {"units": _Block(path, 1), "root": _Block(path, 1)}
    bone_blocks: list[_Block] = []
    children: dict[str, list[tuple[int, str]]] = {}
    section = ""
    with open_text(path) as file:
        for line, text in filled_lines(file):
            key, *words = text.partition("#")[0].split() or [""]
            key = key.lower()
            if key.startswith(":"):
                section = key[1:]
            elif section == "bonedata" and key == "begin":
                bone_blocks.append(_Block(path, line))
                check_limit(path, "joints", len(bone_blocks), line)
            elif section == "bonedata" and bone_blocks:
                bone_blocks[-1].fields[key] = line, words
            elif section == "hierarchy":
                children.setdefault(key, []).extend((line, word.lower()) for word in words)
            elif section in blocks:
                blocks[section].fields[key] = line, words
    if not bone_blocks or "end" not in children:
        raise FileError(path, "is not a complete ASF skeleton: it needs :bonedata and :hierarchy")

    in_degrees = blocks["units"].words("angle", "deg")[0].lower().startswith("deg")

    def axes(angles: Tensor, order: str, block: _Block) -> Tensor:
        if sorted(order.upper()) != list("XYZ"):
            raise FileError(
                path, f"expected an axis order such as XYZ, found {order!r}", block.line
            )
        angles = angles[["XYZ".index(axis) for axis in order.upper()]]
        return acclaim_rotation(angles.deg2rad() if in_degrees else angles, order)

    root = blocks["root"]
    root_axes = axes(root.numbers("orientation", 3), root.words("axis", "XYZ")[0], root)
    bones = [Bone("root", -1, root.numbers("position", 3), root_axes, root.dofs("order"))]
    unplaced = {block.words("name")[0].lower(): block for block in bone_blocks}
    for parent, bone in enumerate(bones):  # The list grows as the walk goes down the tree.
        for line, name in children.get(bone.name.lower(), []):
            if (block := unplaced.pop(name, None)) is None:
                raise FileError(path, f"bone {name!r} is not defined, or has two parents", line)
            offset = block.numbers("direction", 3) * block.numbers("length", 1)
            frame = axes(block.numbers("axis", 3), [*block.words("axis"), "XYZ"][3], block)
            bones.append(Bone(block.words("name")[0], parent, offset, frame, block.dofs("dof")))
    if unplaced:
        raise FileError(path, f"bone {next(iter(unplaced))!r} is not in the :hierarchy")
    return bones, in_degrees


class _Block:
    """The `key value...` lines of one bone or section."""

    def __init__(self, path: Path, line: int) -> None:
        self.path = path
        self.line = line
        self.fields: dict[str, tuple[int, list[str]]] = {}

    def words(self, key: str, default: str = "") -> list[str]:
        if words := self.fields.get(key, (0, []))[1] or default.split():
            return words
        raise FileError(self.path, f"{key!r} is missing", self.line)

    def numbers(self, key: str, count: int) -> Tensor:
        words = self.words(key)
        line, _ = self.fields[key]
        if len(words) < count:
            raise FileError(self.path, f"{key!r} needs {count} numbers", line)
        return torch.tensor([parse_number(self.path, word, line) for word in words[:count]])

    def dofs(self, key: str) -> tuple[str, ...]:
        line, words = self.fields.get(key, (0, []))
        dofs = tuple(word.lower() for word in words)
        if unknown := set(dofs) - _DOFS:
            raise FileError(self.path, f"unknown degree of freedom {min(unknown)!r}", line)
        return dofs
