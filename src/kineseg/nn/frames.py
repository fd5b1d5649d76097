"""Coordinate frames that turn with a body."""

from typing import Literal, NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import normalize


class BodyFrame(NamedTuple):
    """Right-handed, orthogonal axes in world coordinates, each (..., 3)."""

    left: Tensor
    up: Tensor
    forward: Tensor

    @property
    def matrix(self) -> Tensor:
        """The axes as (..., 3, 3) columns: `points @ matrix` takes world points into the frame."""
        return torch.stack([self.left, self.up, self.forward], dim=-1)


def body_frame(
    left: Tensor, up: Tensor, *, keep: Literal["up", "left"] = "up", unit_length: bool = True
) -> BodyFrame:
    """Build a frame from two directions that need not be perpendicular.

    With the world's vertical as `up` this is the heading frame, which only turns. With the spine
    it is the trunk frame, which also leans.

    Args:
        left: (..., 3), of any length: say, from the right hip to the left.
        up: (..., 3), of any length. It broadcasts with `left`.
        keep: The axis that keeps its direction. The other is made perpendicular to it.
        unit_length: False leaves the axes at arbitrary lengths, for a caller that scales them.

    Returns:
        The axes. If the directions are parallel, the two undetermined axes are 0. NaN propagates to
        the axes that depend on it.

    >>> frame = body_frame(left=torch.tensor([0.0, 1, -2]), up=torch.tensor([0.0, 5, 0]))
    >>> frame.forward.int().tolist(), frame.left.int().tolist()
    ([1, 0, 0], [0, 0, -1])
    """

    def scaled(vectors: Tensor) -> Tensor:
        return normalize(vectors, dim=-1) if unit_length else vectors

    if keep == "up":
        left, up = torch.broadcast_tensors(left, scaled(up))
        forward = scaled(torch.linalg.cross(left, up))
        return BodyFrame(torch.linalg.cross(up, forward), up, forward)
    if keep == "left":
        left, up = torch.broadcast_tensors(scaled(left), up)
        forward = scaled(torch.linalg.cross(left, up))
        return BodyFrame(left, torch.linalg.cross(forward, left), forward)
    raise ValueError(f"keep must be up or left, got {keep!r}")
