"""Stick figures, all seen from the same side of the body."""

import numpy as np
import torch

from kineseg.nn.anatomy import CHAINS, LANDMARKS
from kineseg.nn.frames import body_frame

# The viewer stands this far round from the front, so that moves to the side and ahead both show.
_VIEW = np.radians(50)


def stick_figures(poses: np.ndarray, up: np.ndarray) -> list[list[np.ndarray]]:
    """Project each of (poses, 15, 3) landmarks to (n, 2) lines: trunk and head, then each limb.

    The pelvis is at x = 0 and the lowest point at y = 0. Without hips there are no lines.
    """
    named = dict(zip(LANDMARKS, poses.swapaxes(0, 1), strict=True))
    hips = named["left_hip"] - named["right_hip"]
    frame = body_frame(torch.tensor(hips, dtype=torch.float64), torch.tensor(up).double())
    is_drawn = (frame.forward.norm(dim=-1) > 0).numpy() & ~np.isnan(named["pelvis"]).any(-1)
    across = np.sin(_VIEW) * frame.forward.numpy() + np.cos(_VIEW) * frame.left.numpy()
    view = np.stack(np.broadcast_arrays(across, up), axis=-1)
    flat = (poses - named["pelvis"][:, None]) @ view
    flat[is_drawn, :, 1] -= np.nanmin(flat[is_drawn, :, 1], axis=1, keepdims=True)
    chains = [[LANDMARKS.index(name) for name in chain] for chain in CHAINS]
    return [
        [points[chain] for chain in chains] if drawn else []
        for points, drawn in zip(flat, is_drawn, strict=True)
    ]
