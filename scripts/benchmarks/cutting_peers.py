"""Simple rivals that cut a take with no labels: ruptures, and an even grid."""

import numpy as np
import ruptures
import torch
from scipy.spatial.distance import pdist

from kineseg import Segmentation
from kineseg.features.batch import MotionBatch
from kineseg.features.pose import batch_travel_and_turning, pose_and_pace, pose_track, with_delays
from kineseg.segmenters.tiling import tile

RATE = 12
PENALTIES = (1, 2, 3, 4, 6, 8, 11, 15, 20, 30)


def auto_features(motion):
    """All that `auto` sees, at its own rate."""
    poses = with_delays(pose_track(motion)[0], motion.fps)
    travel = batch_travel_and_turning(MotionBatch([motion]), RATE)[:, 0]
    groups = [*pose_and_pace(poses, motion.fps, RATE), travel]
    return torch.cat(groups, dim=1).cpu().double().numpy()


def tiled(motion, cuts, labels=None):
    segments = tuple(tile(motion, cuts, RATE, labels))
    return Segmentation(segments=segments, fps=motion.fps, frames=motion.frames)


def kernel_cpd(motion, shortest_s):
    """Return ruptures' result for each of `PENALTIES`, to give it its best one."""
    features = auto_features(motion)
    # Its own choice of width needs all pairs of samples.
    gamma = 1 / max(np.median(pdist(features[:: 1 + len(features) // 500], "sqeuclidean")), 1e-9)
    search = ruptures.KernelCPD("rbf", min_size=round(shortest_s * RATE), params={"gamma": gamma})
    search.fit(features)
    return [tiled(motion, search.predict(pen=penalty)[:-1]) for penalty in PENALTIES]


def even_grid(motion, seconds):
    return tiled(motion, (np.arange(seconds, motion.duration, seconds) * RATE).tolist())
