"""A recording's joints as a tree with lengths, measured on a sample of frames."""

import math
from collections.abc import Sequence
from functools import cached_property

from torch import Tensor

from kineseg.motion import Motion

#: The joints of one limb, from the trunk outwards; None where the limb has no such joint.
Chain = tuple[int | None, int | None, int | None]


def sample_frames(series: Tensor) -> Tensor:
    return series[:: max(1, len(series) // 200)]


def median_length(vectors: Tensor) -> float:
    """Return the typical length of (frames, 3) vectors; NaN if all are missing."""
    return float(vectors.norm(dim=-1).nanmedian())


class Rig:
    def __init__(self, motion: Motion) -> None:
        self.names, self.parents = motion.joints, motion.parents
        self.positions = sample_frames(motion.positions).detach().cpu()

    def centre(self, joints: Sequence[int]) -> Tensor:
        return self.positions[:, list(joints)].mean(1)

    def distance(self, a: int, b: int) -> float:
        return median_length(self.positions[:, a] - self.positions[:, b])

    def ancestors(self, joint: int) -> list[int]:
        """Return the joints above one, nearest first."""
        above = []
        while self.parents and (joint := self.parents[joint]) >= 0:
            above.append(joint)
        return above

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.names]
        for joint, parent in enumerate(self.parents):
            if parent >= 0:
                children[parent].append(joint)
        return children

    @cached_property
    def bone_lengths(self) -> list[float]:
        """Each joint's distance from its parent; 0 for a root or a joint never seen."""
        lengths = (self.distance(j, p) if p >= 0 else 0.0 for j, p in enumerate(self.parents))
        return [0.0 if math.isnan(length) else length for length in lengths]
