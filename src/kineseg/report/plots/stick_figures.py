"""Stick figures, all seen from the same side of the body."""

import numpy as np
import torch

from kineseg.nn.anatomy import CHAINS, LANDMARKS
from kineseg.nn.frames import body_frame

# The viewer stands this far round from the front, so that moves to the side and ahead both show.
_VIEW = np.radians(50)


def stick_figure(points: np.ndarray, up: np.ndarray) -> list[np.ndarray]:
    """Project (15, 3) landmarks to (n, 2) lines: the trunk and head first, then each limb.

    The pelvis is at x = 0 and the lowest point at y = 0. Without hips there are no lines.
    """
    named = dict(zip(LANDMARKS, points, strict=True))
    hips = named["left_hip"] - named["right_hip"]
    frame = body_frame(torch.tensor(hips, dtype=torch.float64), torch.tensor(up).double())
    if not frame.forward.norm() > 0 or np.isnan(named["pelvis"]).any():
        return []
    across = np.sin(_VIEW) * frame.forward.numpy() + np.cos(_VIEW) * frame.left.numpy()
    flat = (points - named["pelvis"]) @ np.stack([across, up], axis=1)
    flat[:, 1] -= np.nanmin(flat[:, 1])
    return [flat[[LANDMARKS.index(name) for name in chain]] for chain in CHAINS]
