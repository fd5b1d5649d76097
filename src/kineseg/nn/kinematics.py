"""Joint positions from joint rotations (ARMA paper, Eq. 1 to 3)."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import torch
from torch import Tensor, nn

__all__ = ["ForwardKinematics", "euler_to_matrix"]


def euler_to_matrix(angles: Tensor, order: str) -> Tensor:
    """Turn intrinsic Euler angles into rotation matrices (Eq. 1).

    Args:
        angles: (..., len(order)) in radians.
        order: Each angle's axis. The factors are multiplied as listed, which is how BVH lists a
            joint's channels: "ZXY" gives Rz @ Rx @ Ry. An empty order gives the identity.

    Returns:
        (..., 3, 3) matrices that act on column vectors.

    Examples:
        >>> euler_to_matrix(torch.tensor([torch.pi / 2]), "Z").round().int().tolist()
        [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
    """
    if set(order) - set("XYZ") or angles.shape[-1] != len(order):
        raise ValueError(
            f"order {order!r} must give X, Y or Z for each of {angles.shape[-1]} angles"
        )
    identity = torch.eye(3, dtype=angles.dtype, device=angles.device)
    # With the batch last, every product runs over contiguous memory.
    batch = angles.shape[:-1]
    by_axis = angles.movedim(-1, 0).contiguous()
    columns = list(identity.reshape(3, 3, *[1] * len(batch)).expand(3, 3, *batch).unbind(1))
    for axis, angle in zip(order, by_axis.unbind(), strict=True):
        # Multiplying by a turn about one axis only mixes the other two columns.
        a = ("XYZ".index(axis) + 1) % 3
        b = (a + 1) % 3
        cos = angle.cos()
        sin = angle.sin()
        turned_a = cos * columns[a] + sin * columns[b]
        columns[b] = cos * columns[b] - sin * columns[a]
        columns[a] = turned_a
    return torch.stack(columns, dim=1).movedim((0, 1), (-2, -1)).contiguous()


def matrix_to_euler_zyx(matrices: Tensor) -> Tensor:
    """Map (..., 3, 3) rotations to (..., 3) radians in order "ZYX", at gimbal lock too."""
    z = torch.atan2(matrices[..., 1, 0], matrices[..., 0, 0])
    # With the first turn taken out, however ill-defined, the other two are well-defined.
    rest = euler_to_matrix(-z[..., None], "Z") @ matrices
    y = torch.atan2(-rest[..., 2, 0], rest[..., 0, 0])
    x = torch.atan2(-rest[..., 1, 2], rest[..., 1, 1])
    return torch.stack([z, y, x], dim=-1)


class ForwardKinematics(nn.Module):
    """World positions of a tree of joints (Eq. 2 and 3), in one batched product per tree depth.

    Args:
        parents: Index of each joint's parent, -1 for a root. Parents come before their children.
        offsets: (joints, 3) rest position of each joint in its parent's frame.

    Examples:
        >>> arm = ForwardKinematics([-1, 0], torch.tensor([[0.0, 0, 0], [2, 0, 0]]))
        >>> turns = euler_to_matrix(torch.tensor([[torch.pi / 2], [0]]), "Z")
        >>> arm(turns).round().int().tolist()
        [[0, 0, 0], [0, 2, 0]]
    """

    offsets: Tensor
    _by_depth: Tensor
    _parent_slots: Tensor
    _by_joint: Tensor

    def __init__(self, parents: Sequence[int], offsets: Tensor) -> None:
        super().__init__()
        if offsets.shape != (len(parents), 3):
            raise ValueError(f"offsets must have shape ({len(parents)}, 3), got {offsets.shape}")
        levels: list[list[int]] = []
        depths: list[int] = []
        slots: list[int] = []
        for joint, parent in enumerate(parents):
            if not -1 <= parent < joint:
                raise ValueError(f"joint {joint} must come after its parent {parent}")
            depth = 0 if parent < 0 else depths[parent] + 1
            if depth == len(levels):
                levels.append([])
            depths.append(depth)
            slots.append(len(levels[depth]))
            levels[depth].append(joint)
        by_depth = [joint for level in levels for joint in level]
        self._levels = list(pairwise(accumulate(map(len, levels), initial=0)))
        self.register_buffer("offsets", offsets)
        for name, index in (
            ("_by_depth", by_depth),
            ("_parent_slots", [slots[parents[joint]] for joint in by_depth]),
            ("_by_joint", sorted(range(len(parents)), key=by_depth.__getitem__)),
        ):
            self.register_buffer(name, torch.tensor(index, device=offsets.device), persistent=False)

    def forward(self, rotations: Tensor, translations: Tensor | None = None) -> Tensor:
        """Pose the tree.

        Args:
            rotations: (..., joints, 3, 3), each relative to its joint's parent.
            translations: (..., joints, 3), added to the offsets; a root's moves the body.

        Returns:
            (..., joints, 3) world positions, in the offsets' unit.
        """
        if rotations.shape[-3:] != (len(self.offsets), 3, 3):
            raise ValueError(
                f"rotations must have shape (..., {len(self.offsets)}, 3, 3), got {rotations.shape}"
            )
        offsets = self.offsets.to(rotations.dtype)
        if translations is not None:
            offsets = offsets + translations
        offsets = offsets.expand(rotations.shape[:-1])
        shape = offsets.shape
        # With the poses last, as (joints, 3, 3, poses) and (joints, 3, 1, poses), elementwise
        # products are several times faster than a batch of 3 × 3 matrix products.
        rotations = rotations.reshape(-1, *rotations.shape[-3:]).movedim(0, -1).contiguous()
        offsets = offsets.reshape(-1, *shape[-2:], 1).movedim(0, -1).contiguous()
        roots = self._by_depth[: self._levels[0][1]]
        world = rotations.index_select(0, roots)
        positions = [offsets.index_select(0, roots)]
        for start, end in self._levels[1:]:
            joints = self._by_depth[start:end]
            slots = self._parent_slots[start:end]
            parent_rotations = world.index_select(0, slots)
            bones = _product(parent_rotations, offsets.index_select(0, joints))
            positions.append(positions[-1].index_select(0, slots) + bones)
            world = _product(parent_rotations, rotations.index_select(0, joints))
        by_joint = torch.cat(positions).index_select(0, self._by_joint)
        return by_joint.movedim(-1, 0).reshape(shape).contiguous()


def _product(left: Tensor, right: Tensor) -> Tensor:
    """Multiply (joints, 3, 3, poses) matrices by (joints, 3, columns, poses) ones."""
    product = left[:, :, 0, None] * right[:, None, 0]
    for inner in (1, 2):
        product += left[:, :, inner, None] * right[:, None, inner]
    return product
