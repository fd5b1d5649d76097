"""A skeleton and its channel values: the form in which animation tools hold a take."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import torch
from torch import Tensor
from torch.nn.functional import normalize

from kineseg.nn.kinematics import ForwardKinematics, euler_to_matrix

__all__ = ["Animation", "Skeleton"]

#: The channel that adds to the length of a bone. BVH has no such channel.
LENGTH = "Length"

_CHUNK_FRAMES = 4096
# How many frames decide whether position channels include the offsets.
_PROBE_FRAMES = 100


@dataclass(frozen=True, eq=False)
class Skeleton:
    """A tree of joints, each listed after its parent.

    Attributes:
        joints: Names.
        parents: Index of each joint's parent, -1 for a root.
        offsets: (joints, 3) rest position of each joint in its parent's frame, in the file's units.
        channels: Each joint's channels in order, named as in BVH ("Xposition", "Zrotation").
        end_sites: Offset of the unnamed tip that ends a chain, by joint index.
        bone_ends: (joints, 3) far end of each joint's bone, in that joint's frame, for a format
            such as ASF whose names stand for those ends. A "Length" channel lengthens the bone.
    """

    joints: tuple[str, ...]
    parents: tuple[int, ...]
    offsets: Tensor
    channels: tuple[tuple[str, ...], ...]
    end_sites: Mapping[int, tuple[float, float, float]] = field(default_factory=dict)
    bone_ends: Tensor | None = None

    def with_tips(self) -> "Skeleton":
        """Return the skeleton with each end site as a joint `<parent>_End`, and no `bone_ends`."""
        tips = self.offsets.new_tensor(list(self.end_sites.values())).reshape(-1, 3)
        return Skeleton(
            joints=(*self.joints, *(f"{self.joints[joint]}_End" for joint in self.end_sites)),
            parents=(*self.parents, *self.end_sites),
            offsets=torch.cat([self.offsets, tips]),
            channels=self.channels + ((),) * len(tips),
        )


@dataclass(frozen=True, eq=False)
class Animation:
    """A skeleton, and the values of its channels in every frame.

    Attributes:
        skeleton: The joints and their channels.
        values: (frames, channels), joint after joint in the order of `skeleton.channels`.
            Rotations are Euler angles in degrees, and positions are in the units of the offsets.
    """

    skeleton: Skeleton
    values: Tensor

    def positions(self) -> Tensor:
        """Return the (frames, joints, 3) world positions, by forward kinematics.

        They are those of the skeleton's `bone_ends`, if it has any, as in the `Motion`.
        """
        skeleton = self.skeleton
        if skeleton.bone_ends is not None:
            return self._with_ends_as_joints(skeleton.bone_ends).positions()[
                :, len(skeleton.joints) :
            ]
        joint_count = len(skeleton.joints)
        position_columns, coordinates = _position_channels(skeleton)
        included_offsets = self._included_offsets(position_columns, coordinates)
        rotation_groups = _rotation_channels(skeleton)

        kinematics = ForwardKinematics(skeleton.parents, skeleton.offsets.to(self.values))
        positions = self.values.new_empty(len(self.values), joint_count, 3)
        for start in range(0, len(self.values), _CHUNK_FRAMES):
            values = self.values[start : start + _CHUNK_FRAMES]
            frames = len(values)
            rotations = values.new_empty(frames, joint_count, 3, 3)
            for order, (joints, columns) in rotation_groups.items():
                angles = values[:, columns].deg2rad().reshape(frames, len(joints), len(order))
                rotations[:, joints] = euler_to_matrix(angles, order)
            translations = values.new_zeros(frames, joint_count * 3)
            translations[:, coordinates] = values[:, position_columns] - included_offsets
            translations = translations.view(frames, joint_count, 3)
            positions[start : start + frames] = kinematics(rotations, translations)
        return positions

    def _with_ends_as_joints(self, bone_ends: Tensor) -> "Animation":
        """Append a child to each joint, at the end of its bone."""
        skeleton = self.skeleton
        count = len(skeleton.joints)
        channels: list[tuple[str, ...]] = [()] * count
        values = [self.values]
        for column, joint, _ in _channels(skeleton, LENGTH):
            end = bone_ends[joint].to(self.values)
            channels[joint] = ("Xposition", "Yposition", "Zposition")
            values.append(end + self.values[:, column, None] * normalize(end, dim=0))
        extended = Skeleton(
            joints=skeleton.joints * 2,
            parents=(*skeleton.parents, *range(count)),
            offsets=torch.cat([skeleton.offsets, bone_ends]),
            channels=(*skeleton.channels, *channels),
        )
        return Animation(extended, torch.cat(values, dim=1))

    def _included_offsets(self, columns: list[int], coordinates: list[int]) -> Tensor:
        """Return how much of its joint's offset each position channel already holds.

        Most exporters repeat a bone's offset in its position channels; some start them at zero.
        """
        offsets = self.skeleton.offsets.flatten()[coordinates].to(self.values)
        # A root travels, so only the other joints can tell.
        has_parent = [self.skeleton.parents[coordinate // 3] >= 0 for coordinate in coordinates]
        probe = self.values[:_PROBE_FRAMES, columns][:, has_parent]
        from_zero = probe.abs().nansum()
        from_offsets = (probe - offsets[has_parent]).abs().nansum()
        return torch.zeros_like(offsets) if from_zero < from_offsets else offsets


def _channels(skeleton: Skeleton, kind: str) -> Iterator[tuple[int, int, str]]:
    """Yield the column, joint and axis of each "position", "rotation" or `LENGTH` channel."""
    channels = [(joint, name) for joint, names in enumerate(skeleton.channels) for name in names]
    for column, (joint, name) in enumerate(channels):
        if name.endswith(kind):
            yield column, joint, name[0]


def _position_channels(skeleton: Skeleton) -> tuple[list[int], list[int]]:
    """Return each position channel's column, and its index in a flattened (joints, 3) tensor."""
    channels = list(_channels(skeleton, "position"))
    columns = [column for column, _, _ in channels]
    coordinates = [3 * joint + "XYZ".index(axis) for _, joint, axis in channels]
    return columns, coordinates


def _rotation_channels(skeleton: Skeleton) -> dict[str, tuple[list[int], list[int]]]:
    """Return, for each Euler order such as "ZXY", the joints that use it and their columns."""
    orders = [""] * len(skeleton.joints)
    columns: list[list[int]] = [[] for _ in skeleton.joints]
    for column, joint, axis in _channels(skeleton, "rotation"):
        orders[joint] += axis
        columns[joint].append(column)
    groups: dict[str, tuple[list[int], list[int]]] = {}
    for joint, order in enumerate(orders):
        group_joints, group_columns = groups.setdefault(order, ([], []))
        group_joints.append(joint)
        group_columns.extend(columns[joint])
    return groups
