"""Merge a marker's fragmented tracks, and track people across frames."""

import re
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from kineseg.body.rig import median_length

# Vicon calls a second track of LKNE "LKNE-1".
_COPY_NUMBER = re.compile(r"-\d+\Z")
# Two tracks that overlap in time are one marker if this near, as a share of the cloud's radius.
_SAME_PLACE = 0.05
# How far a person may be from where last seen, in diagonals of their bounding box:
_GATE = 0.75  # after one frame,
_GATE_PER_FRAME = 0.05  # and for each frame of absence,
_WIDEST_GATE = 2.0  # up to this.
# Only this many of the most recently seen people can be matched again.
_MAX_RECENT_PEOPLE = 50


def join_split_markers(
    positions: Tensor, names: Sequence[str]
) -> tuple[Tensor, list[str], list[str]]:
    """Merge tracks of one label, unless they are ever seen in two places at once.

    Args:
        positions: (frames, tracks, 3), NaN where a track is not seen. It is changed in place.
        names: Each track's label.

    Returns:
        The (frames, markers, 3) positions, their labels, and the labels that were merged.
    """
    first_tracks: dict[str, int] = {}
    kept = []
    joined = []
    for track, name in enumerate(names):
        first = first_tracks.get(name, first_tracks.get(_COPY_NUMBER.sub("", name)))
        if first is None or not _are_one_marker(positions, first, track):
            first_tracks.setdefault(name, track)
            kept.append(track)
            continue
        is_seen = positions[:, first].isfinite()
        positions[:, first] = torch.where(is_seen, positions[:, first], positions[:, track])
        joined.append(names[first])
    if not joined:
        return positions, list(names), []
    return positions[:, kept], [names[track] for track in kept], list(dict.fromkeys(joined))


def _are_one_marker(positions: Tensor, first: int, second: int) -> bool:
    distances = (positions[:, first] - positions[:, second]).norm(dim=-1)
    overlap = distances.isfinite()
    if not overlap.any():
        return True
    cloud = positions[overlap][:100]
    radius = median_length(cloud - cloud.nanmean(1, keepdim=True))
    return bool(distances[overlap].max() < _SAME_PLACE * radius)


@np.errstate(over="ignore", invalid="ignore")
def follow_people(frames: Sequence[int], poses: np.ndarray) -> list[int]:
    """Give detections identities, by the Hungarian assignment to the poses last seen.

    Args:
        frames: Each detection's frame number.
        poses: (detections, joints, 2 or 3), NaN for a joint that was not found.

    Returns:
        Each detection's person, numbered from 0 in order of appearance.
    """
    from scipy.optimize import linear_sum_assignment  # Slow to import.

    by_frame: dict[int, list[int]] = {}
    for detection, frame in enumerate(frames):
        by_frame.setdefault(frame, []).append(detection)
    people = [0] * len(frames)
    if len(by_frame) == len(frames):
        return people

    extents = np.fmax.reduce(poses, axis=1) - np.fmin.reduce(poses, axis=1)
    sizes = np.linalg.norm(np.nan_to_num(extents), axis=-1)
    last_seen: list[int] = []  # Each person's latest detection.
    for frame, detections in sorted(by_frame.items()):
        recent = sorted(last_seen, key=frames.__getitem__)[-_MAX_RECENT_PEOPLE:]
        scales = np.maximum(sizes[detections][:, None], sizes[recent]).clip(min=1e-9)
        costs = _mean_distances(poses[detections], poses[recent]) / scales
        absences = np.array([frame - frames[earlier] - 1 for earlier in recent])
        gates = np.minimum(_GATE + _GATE_PER_FRAME * absences, _WIDEST_GATE)
        is_near = costs < gates
        # At equal distances, prefer the person who was seen more recently.
        costs = np.where(is_near, costs + (gates - _GATE) / 4, 10 * _WIDEST_GATE)
        pairs = zip(*linear_sum_assignment(costs), strict=True)
        matches = {row: recent[column] for row, column in pairs if is_near[row, column]}
        for row, detection in enumerate(detections):
            if row in matches:
                people[detection] = people[matches[row]]
                last_seen[people[detection]] = detection
            else:
                people[detection] = len(last_seen)
                last_seen.append(detection)
    return people


def _mean_distances(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """Return (new, old) mean distances over the joints that both poses have; NaN if none."""
    distances = np.linalg.norm(new[:, None] - old, axis=-1)
    return np.nansum(distances, axis=-1) / np.isfinite(distances).sum(-1)
