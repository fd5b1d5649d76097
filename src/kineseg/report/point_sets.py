"""Lines between points that make no figure, such as a hand's, so that they read as a shape."""

import re
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from kineseg.motion import Motion

Link = tuple[int, int]

_FINGERS = ("thumb", "index", "middle", "ring", "pinky|little")
# Two points are on one rigid part if their distance deviates by less than this share of its mean.
_RIGID = 0.08
_SAMPLED_FRAMES = 200


def links_between(motion: Motion, stride: int) -> list[Link]:
    """Join every `stride`th point: by the file's tree, as a hand's, or where they keep distance."""
    if stride == 1 and motion.parents:
        return [(parent, child) for child, parent in enumerate(motion.parents) if parent >= 0]
    if stride == 1 and (links := hand_links(motion.joints)):
        return links
    step = 1 + motion.frames // _SAMPLED_FRAMES
    return _rigid_links(motion.positions[::step, ::stride].detach().float().cpu().numpy())


def hand_links(joints: tuple[str, ...]) -> list[Link]:
    """Return the bones of each hand whose wrist is listed before its fingers, base to tip."""
    wrists = [index for index, name in enumerate(joints) if "wrist" in name.lower()]
    links: list[Link] = []
    for wrist, end in pairwise([*wrists, len(joints)]):
        fingers = [
            [index for index in range(wrist + 1, end) if re.search(finger, joints[index], re.I)]
            for finger in _FINGERS
        ]
        fingers = [finger for finger in fingers if len(finger) > 1]
        for finger in fingers:
            links += pairwise([wrist, *finger])
        links += pairwise(finger[0] for finger in fingers[1:])  # The knuckles.
    return links


def _rigid_links(points: np.ndarray) -> list[Link]:
    """Return the shortest forest over the pairs of (frames, points, 3) that keep their distance."""
    distances = np.ma.masked_invalid(np.linalg.norm(points[:, :, None] - points[:, None], axis=-1))
    means = distances.mean(0).filled(0)
    is_rigid = distances.std(0).filled(np.inf) < _RIGID * means
    firsts, seconds = minimum_spanning_tree(means * is_rigid).nonzero()
    return list(zip(firsts.tolist(), seconds.tolist(), strict=True))
