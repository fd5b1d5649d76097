"""A skeleton and its channel values: the form in which animation tools hold a take."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from torch import Tensor

__all__ = ["Animation", "Skeleton"]


@dataclass(frozen=True, eq=False)
class Skeleton:
    """A tree of joints, each listed after its parent.

    Attributes:
        joints: Names.
        parents: Index of each joint's parent, -1 for a root.
        offsets: (joints, 3) rest position of each joint in its parent's frame.
        channels: Each joint's channels in order, named as in BVH ("Xposition", "Zrotation").
        end_sites: Offset of the unnamed tip that ends a chain, by joint index.
    """

    joints: tuple[str, ...]
    parents: tuple[int, ...]
    offsets: Tensor
    channels: tuple[tuple[str, ...], ...]
    end_sites: Mapping[int, tuple[float, float, float]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Animation:
    """A skeleton with a (frames, channels) tensor of `values`; rotations are in degrees."""

    skeleton: Skeleton
    values: Tensor
