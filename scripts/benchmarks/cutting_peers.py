"""Simple rivals that cut a take with no labels: ruptures, and an even grid."""

from functools import cache

import numpy as np
import ruptures
import torch
from scipy.spatial.distance import pdist

from kineseg import Segmentation
from kineseg.features.description import Describer
from kineseg.features.pose import pose_track
from kineseg.segmenters.actions.tuning import ACTIONS, SAMPLES_A_SEGMENT
from kineseg.segmenters.tiling import tile

#: The time scale of ruptures' features, in seconds, where it is not told one.
DURATION = 4.0
PENALTIES = (0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12)


@cache
def auto_features(motion, duration, turns=True):
    """All that `auto` sees at a time scale."""
    description = Describer(pose_track(motion)).at(SAMPLES_A_SEGMENT / duration)
    groups = description.standardised(ACTIONS.energy_floor, ACTIONS.sway, turns)
    return torch.cat(groups, dim=2)[0].cpu().double().numpy()


def tiled(motion, cuts_s):
    return Segmentation(
        segments=tuple(tile(motion, cuts_s, 1)), fps=motion.fps, frames=motion.frames
    )


def kernel_cpd(motion, duration=DURATION, turns=True, penalties=PENALTIES):
    """Return ruptures' result for each penalty, to give it its best one."""
    features = auto_features(motion, duration, turns)
    if len(features) < 4:
        return [tiled(motion, [])] * len(penalties)
    # Its own choice of width needs all pairs of samples.
    gamma = 1 / max(np.median(pdist(features[:: 1 + len(features) // 500], "sqeuclidean")), 1e-9)
    search = ruptures.KernelCPD("rbf", min_size=2, params={"gamma": gamma}).fit(features)
    step = duration / SAMPLES_A_SEGMENT
    return [
        tiled(motion, [(cut - 0.5) * step for cut in search.predict(pen=penalty)[:-1]])
        for penalty in penalties
    ]


def even_grid(motion, seconds):
    return tiled(motion, np.arange(seconds, motion.duration, seconds).tolist())
