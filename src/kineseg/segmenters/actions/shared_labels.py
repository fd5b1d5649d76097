"""Give the same action the same label in different recordings.

Two actions match by Lowe's ratio test: each must be clearly nearer to the other than to anything
else in the other's recording. That needs no threshold on how much two people may differ.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import torch
from torch import Tensor

from kineseg.features.description import Describer
from kineseg.features.patterns import BODY_CHANNELS, all_channels, own_channels
from kineseg.features.pose import pose_track
from kineseg.motion import BODY, Motion, with_handedness
from kineseg.segmentation import NAMED_STATES, Segmentation
from kineseg.segmenters.labelling import letter
from kineseg.signal.interpolation import fill

_RATE = 15.0
# People hold their arms in their own ways, whatever they do.
_ARM_WEIGHT = 0.6
# The weights of the mean pose, pace and tempo, beside those of the movement's size and directions.
_POSE_WEIGHT = 0.3
_PACE_WEIGHT = 0.8
_TEMPO_WEIGHT = 1.0
# Movement smaller than this has no direction to speak of.
_SWAY = 0.2
# This share of a segment at each end may belong to its neighbours.
_MARGIN = 0.05
_MATCH_RATIO = 0.85
# A rival counts as no farther than this, by the number of actions in the poorer recording: among
# few actions, being the nearest says little.
_FARTHEST_RIVAL = (0.9, 1.0, 1.25, 1.5, 1.7)
_CHANNEL_SPREAD = 3.0
_MOST_COLUMNS = 48
_REMEMBERED_ACTIONS = 2000


@dataclass
class _Memory:
    """The earlier actions of recordings that can be compared, a recording's in a row."""

    scale: Tensor | None = None
    handedness: int = 0
    descriptors: list[np.ndarray] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)


class SharedLabels:
    """Relabels results one after another. Actions that differ within a take always stay apart."""

    def __init__(self) -> None:
        self._memories: dict[tuple[str, ...], _Memory] = {}
        self._count = 0

    def relabel(self, motion: Motion, result: Segmentation) -> Segmentation:
        """Return a recording's result with the letters of like actions seen before, or new ones."""
        labels = list(dict.fromkeys(s.label for s in result if s.label not in NAMED_STATES))
        if not labels:
            return result
        is_body = motion.kind == BODY and bool(own_channels(motion))
        columns = BODY_CHANNELS if is_body else motion.joints or motion.channels
        memory = self._memories.setdefault(columns, _Memory())
        memory.handedness = memory.handedness or motion.handedness
        poses, pace = _features(with_handedness(motion, memory.handedness), is_body, memory)
        descriptors = np.stack(
            [
                _describe(
                    poses,
                    pace,
                    ((s.start_frame, s.end_frame) for s in result if s.label == label),
                    motion.fps,
                )
                for label in labels
            ]
        )

        names: dict[str, str] = {}
        for index, known in _matches(descriptors, memory):
            if labels[index] not in names and known not in names.values():
                names[labels[index]] = known
        for label in labels:
            if label not in names:
                names[label] = letter(self._count)
                self._count += 1
        if len(memory.labels) < _REMEMBERED_ACTIONS:
            memory.descriptors.append(descriptors)
            memory.labels += [names[label] for label in labels]
        segments = (replace(s, label=names.get(s.label, s.label)) for s in result)
        return replace(result, segments=tuple(segments))


def _features(motion: Motion, is_body: bool, memory: _Memory) -> tuple[Tensor, Tensor]:
    """Return (samples, columns) poses and pace on the host, in units that recordings share."""
    tracks = pose_track(motion)
    if is_body or motion.channels:
        # Its own parts would leave out what it lacks, and be in its own units.
        values = fill(all_channels(motion)).nan_to_num()
        if motion.channels:
            if memory.scale is None:
                spread = values.std(0, correction=0).clamp(min=1e-9) * values.shape[1] ** 0.5
                memory.scale = spread / _CHANNEL_SPREAD
            values = values / memory.scale
        tracks = tracks._replace(poses=values.unflatten(1, (-1, 3 if is_body else 1))[:, None])
    description = Describer(tracks).at(_RATE)
    poses = description.pose[:, 0].flatten(1).cpu()
    energy = description.energy[:, 0].cpu()
    pace = (energy.sqrt() + 2 * _SWAY).log() / energy.shape[1] ** 0.5
    if is_body:
        weights = torch.tensor([_ARM_WEIGHT if "arm" in name else 1 for name in BODY_CHANNELS])
        return poses * weights, pace * weights[::3]
    if poses.shape[1] > _MOST_COLUMNS:
        # A random projection keeps distances, and bounds the size of a covariance.
        generator = torch.Generator().manual_seed(0)
        axes = torch.randn(poses.shape[1], _MOST_COLUMNS, generator=generator)
        poses = poses @ axes.to(poses) / _MOST_COLUMNS**0.5
    return poses, pace


def _describe(
    poses: Tensor, pace: Tensor, spans: Iterable[tuple[int, int]], fps: float
) -> np.ndarray:
    """Describe an action by its mean pose, pace and tempo, and its poses' covariance's root."""
    bounds = [[int(frame * _RATE / fps) for frame in span] for span in spans]
    margins = [int(_MARGIN * (end - start)) for start, end in bounds]
    rows = torch.cat(
        [torch.arange(a + m, b + 1 - m) for (a, b), m in zip(bounds, margins, strict=True)]
    )
    rows = rows.clamp(max=len(poses) - 1)
    mean = poses[rows].mean(0)
    offsets = poses[rows] - mean
    variances, axes = torch.linalg.eigh(offsets.T @ offsets / len(rows))
    movement = ((axes * variances.clamp(min=0).sqrt()) @ axes.T).flatten()
    directions = movement / (movement.norm() + _SWAY)
    # Speed over size, which tells a run from a walk.
    speed = offsets.diff(dim=0).square().sum().div(len(rows)).sqrt() * _RATE
    tempo = ((speed + 2 * _SWAY) / (movement.norm() + _SWAY)).log()[None]
    weighted = [_POSE_WEIGHT * mean, _PACE_WEIGHT * pace[rows].mean(0), _TEMPO_WEIGHT * tempo]
    return torch.cat([*weighted, movement, directions]).numpy()


def _matches(descriptors: np.ndarray, memory: _Memory) -> list[tuple[int, str]]:
    """List the pairs of a new action and a known label that pass on average, the best first."""
    if not memory.labels:
        return []
    ratios = []
    for earlier in memory.descriptors:
        distances = np.linalg.norm(descriptors[:, None] - earlier, axis=2)
        rivals = np.minimum(_rivals(distances), _rivals(distances.T).T)
        farthest = _FARTHEST_RIVAL[min(*distances.shape, len(_FARTHEST_RIVAL)) - 1]
        ratios.append(distances / rivals.clip(1e-9, farthest))
    labels, label_of = np.unique(memory.labels, return_inverse=True)
    sums = np.stack([np.bincount(label_of, row) for row in np.hstack(ratios)])
    means = sums / np.bincount(label_of)
    passed = np.argwhere(means < _MATCH_RATIO).tolist()
    passed.sort(key=lambda pair: float(means[pair[0], pair[1]]))
    return [(index, str(labels[label])) for index, label in passed]


def _rivals(distances: np.ndarray) -> np.ndarray:
    """Return, for each entry, the least other one in its row; inf if there is none."""
    padded = np.pad(distances, ((0, 0), (0, 1)), constant_values=np.inf)
    ordered = np.sort(padded, axis=1)
    least = ordered[:, :1]
    return np.where(distances == least, ordered[:, 1:2], least)
