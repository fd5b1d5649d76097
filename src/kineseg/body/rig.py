"""A recording's joints as a tree with lengths, measured on a sample of frames."""

import math
from collections.abc import Sequence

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
        self._distances: dict[tuple[int, int], float] = {}

    def centre(self, joints: Sequence[int]) -> Tensor:
        return self.positions[:, list(joints)].mean(1)

    def distance(self, a: int, b: int) -> float:
        """Return the typical distance between two joints; 0 if they are never seen together."""
        if (a, b) not in self._distances:
            length = median_length(self.positions[:, a] - self.positions[:, b])
            self._distances[a, b] = 0.0 if math.isnan(length) else length
        return self._distances[a, b]

    def stretch(self, a: int, b: int) -> float:
        """Return how much a distance varies, as a share of itself: 0 for the ends of one bone."""
        lengths = (self.positions[:, a] - self.positions[:, b]).norm(dim=-1)
        return float((lengths / self.distance(a, b) - 1).abs().nanmean().nan_to_num(1))

    def ancestors(self, joint: int) -> list[int]:
        """Return the joints above one, nearest first."""
        above = []
        while self.parents and (joint := self.parents[joint]) >= 0:
            above.append(joint)
        return above

    def descendants(self, joint: int) -> list[int]:
        below = {joint}
        for child, parent in enumerate(self.parents):
            if parent in below:
                below.add(child)
        return sorted(below - {joint})

    def fork(self, a: int, b: int) -> int:
        """Return the joint at which the ways to two joints part; -1 if they are in two trees."""
        above = {a, *self.ancestors(a)}
        return next((joint for joint in (b, *self.ancestors(b)) if joint in above), -1)
