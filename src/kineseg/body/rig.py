"""A recording's joints as a tree with lengths, measured on a sample of frames."""

import math
from collections.abc import Sequence

from torch import Tensor

from kineseg.motion import Motion

#: The joints of one limb, from the trunk outwards; None where the limb has no such joint.
Chain = tuple[int | None, int | None, int | None]

_SAMPLED_FRAMES = 200


def sample_frames(series: Tensor) -> Tensor:
    """Return 200 to 399 evenly spaced frames of a (frames, ...) series, or all of a shorter one."""
    return series[:: max(1, len(series) // _SAMPLED_FRAMES)]


def median_length(vectors: Tensor) -> float:
    """Return the median length of (..., 3) vectors; NaN if all are missing."""
    return float(vectors.norm(dim=-1).nanmedian())


class Rig:
    """The distances and kinship between a recording's joints, which are given by index.

    Attributes:
        names: The joints' names.
        parents: Each joint's parent, -1 for a root; empty if the recording has no tree.
        positions: (sampled frames, joints, 3) on the CPU, in the recording's units.
    """

    def __init__(self, motion: Motion) -> None:
        self.names = motion.joints
        self.parents = motion.parents
        self.positions = sample_frames(motion.positions).detach().cpu()
        self._distances: dict[tuple[int, int], float] = {}

    def centre(self, joints: Sequence[int]) -> Tensor:
        """Return the (sampled frames, 3) mean position of some joints."""
        return self.positions[:, list(joints)].mean(1)

    def distance(self, a: int, b: int) -> float:
        """Return the median distance between two joints; 0 if they are never seen together."""
        if (a, b) not in self._distances:
            length = median_length(self.positions[:, a] - self.positions[:, b])
            self._distances[a, b] = 0.0 if math.isnan(length) else length
        return self._distances[a, b]

    def stretch(self, a: int, b: int) -> float:
        """Return how much a distance varies, as a share of itself: 0 for the ends of one bone."""
        lengths = (self.positions[:, a] - self.positions[:, b]).norm(dim=-1)
        deviations = (lengths / self.distance(a, b) - 1).abs()
        return float(deviations.nanmean().nan_to_num(1))

    def ancestors(self, joint: int) -> list[int]:
        """Return the joints above one, nearest first."""
        above = []
        while self.parents and (joint := self.parents[joint]) >= 0:
            above.append(joint)
        return above

    def descendants(self, joint: int) -> list[int]:
        """Return the joints below one, in order of index."""
        below = {joint}
        for child, parent in enumerate(self.parents):
            if parent in below:
                below.add(child)
        return sorted(below - {joint})

    def common_ancestor(self, a: int, b: int) -> int:
        """Return the lowest common ancestor, which may be `a` or `b`; -1 across two trees."""
        above = {a, *self.ancestors(a)}
        return next((joint for joint in (b, *self.ancestors(b)) if joint in above), -1)
