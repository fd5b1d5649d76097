"""A skeleton and its channel values: the form in which animation tools hold a take."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import torch
from torch import Tensor

from kineseg.nn.kinematics import ForwardKinematics, euler_to_matrix

__all__ = ["Animation", "Skeleton"]

_CHUNK_FRAMES = 4096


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

    def with_tips(self) -> "Skeleton":
        """Return the skeleton with each end site as a joint named `<parent>_End`."""
        tips = self.offsets.new_tensor(list(self.end_sites.values())).reshape(-1, 3)
        return Skeleton(
            joints=(*self.joints, *(f"{self.joints[joint]}_End" for joint in self.end_sites)),
            parents=(*self.parents, *self.end_sites),
            offsets=torch.cat([self.offsets, tips]),
            channels=self.channels + ((),) * len(tips),
        )


@dataclass(frozen=True, eq=False)
class Animation:
    """A skeleton with a (frames, channels) tensor of `values`; rotations are in degrees."""

    skeleton: Skeleton
    values: Tensor

    def positions(self) -> Tensor:
        """Return the (frames, joints, 3) world positions."""
        skeleton = self.skeleton
        count = len(skeleton.joints)
        owners = [(j, name) for j, names in enumerate(skeleton.channels) for name in names]
        move_columns = [c for c, (_, name) in enumerate(owners) if name.endswith("position")]
        move_slots = [3 * owners[c][0] + "XYZ".index(owners[c][1][0]) for c in move_columns]
        rest = skeleton.offsets.flatten()[move_slots].to(self.values)
        on_bones = [skeleton.parents[slot // 3] >= 0 for slot in move_slots]
        if _adds_to_offsets(self.values[:100, move_columns][:, on_bones], rest[on_bones]):
            rest = torch.zeros_like(rest)

        turn_columns: list[list[int]] = [[] for _ in range(count)]
        for column, (joint, name) in enumerate(owners):
            if name.endswith("rotation"):
                turn_columns[joint].append(column)
        by_order: dict[str, list[int]] = {}
        for joint, columns in enumerate(turn_columns):
            by_order.setdefault("".join(owners[c][1][0] for c in columns), []).append(joint)

        kinematics = ForwardKinematics(skeleton.parents, skeleton.offsets.to(self.values))
        positions = self.values.new_empty(len(self.values), count, 3)
        for start in range(0, len(self.values), _CHUNK_FRAMES):
            values = self.values[start : start + _CHUNK_FRAMES]
            rotations = values.new_empty(len(values), count, 3, 3)
            for order, joints in by_order.items():
                angles = values[:, [c for joint in joints for c in turn_columns[joint]]].deg2rad()
                angles = angles.reshape(len(values), len(joints), len(order))
                rotations[:, joints] = euler_to_matrix(angles, order)
            moves = values.new_zeros(len(values), count * 3)
            moves[:, move_slots] = values[:, move_columns] - rest
            positions[start : start + len(values)] = kinematics(rotations, moves.view(-1, count, 3))
        return positions


def _adds_to_offsets(moves: Tensor, offsets: Tensor) -> bool:
    """Most exporters repeat a bone's offset in its position channels; some start them at zero."""
    return bool(moves.abs().nansum() < (moves - offsets).abs().nansum())
