"""Stick figures, all seen from the same side of the body."""

import numpy as np

from kineseg.nn.anatomy import LANDMARKS, LIMBS

_CHAINS = [
    ("pelvis", "neck", "head"),
    *(("pelvis" if limb.endswith("leg") else "neck", *chain) for limb, chain in LIMBS.items()),
]
_VIEW = np.radians(50)


def stick_figure(points: np.ndarray, up: np.ndarray) -> list[np.ndarray]:
    """Project (15, 3) landmarks to (n, 2) lines: the trunk and head first, then each limb.

    The pelvis is at x = 0 and the lowest point at y = 0. Without hips there are no lines.
    """
    named = dict(zip(LANDMARKS, points, strict=True))
    forwards = np.cross(named["left_hip"] - named["right_hip"], up)
    if not np.linalg.norm(forwards) > 0 or np.isnan(named["pelvis"]).any():
        return []
    forwards /= np.linalg.norm(forwards)
    across = np.sin(_VIEW) * forwards + np.cos(_VIEW) * np.cross(up, forwards)
    flat = (points - named["pelvis"]) @ np.stack([across, up], axis=1)
    flat[:, 1] -= np.nanmin(flat[:, 1])
    return [flat[[LANDMARKS.index(name) for name in chain]] for chain in _CHAINS]
