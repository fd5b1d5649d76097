"""Links to draw between points that are not a body, such as a hand's, to show their shape."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kineseg.motion import Motion

Link = tuple[int, int]

_FINGERS = {
    "thumb": "thumb",
    "index": "index",
    "middle": "middle",
    "ring": "ring",
    "little": "little|pinky",
}
# Two points are on one rigid part if their distance deviates by less than this share of its mean.
_RIGID = 0.08
_SAMPLED_FRAMES = 200
# Points stand on a floor if the lowest is within this share of their height from it.
_NEAR_FLOOR = 0.1


class Hand(NamedTuple):
    """The indices of a hand's points: its wrist, and each finger's from base to tip."""

    wrist: int
    fingers: dict[str, list[int]]

    @property
    def links(self) -> list[Link]:
        """The fingers' bones, and the outline of the palm."""
        first, *others = self.fingers.values()
        palm = [self.wrist, *(finger[0] for finger in others), self.wrist]
        return [link for line in ([self.wrist, *first], palm, *others) for link in pairwise(line)]


def links_between(motion: Motion, stride: int) -> list[Link]:
    """Join every `stride`th point: by the file's tree, as a hand's, or where they move rigidly."""
    if stride == 1 and motion.parents:
        return [(parent, child) for child, parent in enumerate(motion.parents) if parent >= 0]
    if stride == 1 and (hands := find_hands(motion.joints)):
        return [link for hand in hands for link in hand.links]
    step = 1 + motion.frames // _SAMPLED_FRAMES
    return _rigid_links(motion.positions[::step, ::stride].detach().float().cpu().numpy())


def find_hands(joints: Sequence[str]) -> list[Hand]:
    """Return each hand whose wrist is listed before its fingers, and those from base to tip."""
    wrists = [index for index, name in enumerate(joints) if "wrist" in name.lower()]
    hands = []
    for wrist, end in pairwise([*wrists, len(joints)]):
        fingers = {}
        for finger, pattern in _FINGERS.items():
            points = [i for i in range(wrist + 1, end) if re.search(pattern, joints[i], re.I)]
            if len(points) > 1:
                fingers[finger] = points
        if len(fingers) > 1:
            hands.append(Hand(wrist, fingers))
    return hands


def likely_up(motion: Motion) -> tuple[float, float, float]:
    """Return a recording's up or, for points that stand on the plane z = 0 as in a lab, +Z.

    With no landmarks to go by, a recording's own up is only the default.
    """
    if motion.landmarks or find_hands(motion.joints):
        return motion.up
    points = motion.positions[:: 1 + motion.frames // _SAMPLED_FRAMES].detach().cpu()
    lowest = points.nan_to_num(math.inf).amin(1).median(0).values
    highest = points.nan_to_num(-math.inf).amax(1).median(0).values
    extents = highest - lowest
    stands_on_z = extents.argmax() == 2 and lowest[2].abs() < _NEAR_FLOOR * extents[2]
    return (0.0, 0.0, 1.0) if stands_on_z else motion.up


def _rigid_links(points: np.ndarray) -> list[Link]:
    """Return the minimum spanning forest over the rigid pairs of (frames, points, 3)."""
    from scipy.sparse.csgraph import minimum_spanning_tree  # It is slow to import.

    distances = np.ma.masked_invalid(np.linalg.norm(points[:, :, None] - points[:, None], axis=-1))
    means = distances.mean(0).filled(0)
    is_rigid = distances.std(0).filled(np.inf) < _RIGID * means
    firsts, seconds = minimum_spanning_tree(means * is_rigid).nonzero()
    return list(zip(firsts.tolist(), seconds.tolist(), strict=True))
