"""Short, one-off movements, and the holds between them."""

import math
from collections.abc import Sequence
from itertools import pairwise

import torch

from kineseg.checks import check_positive
from kineseg.features.moves import MoveFeatures, move_features
from kineseg.motion import Motion
from kineseg.nn.motion_features import RATE
from kineseg.segmentation import HOLD, UNTRACKED, Segmentation
from kineseg.segmenters.actions.move_search import holds, move_cuts, move_samples
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.labelling import label_actions, relettered
from kineseg.segmenters.tiling import tile


class MoveSegmenter(Segmenter):
    """Cut where a pose is left and regained, or the pose, the pace or the travel changes.

    Args:
        min_duration: The shortest move or hold, in seconds.
        detail: Above 1 cuts finer, below 1 coarser.
    """

    name = "moves"

    def __init__(self, min_duration: float = 0.5, detail: float = 1.0) -> None:
        super().__init__()
        check_positive(min_duration=min_duration, detail=detail)
        self.min_duration = min_duration
        self.detail = detail
        self.settings = {"min_duration": min_duration, "detail": detail}

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Search all recordings as one batch.

        Args:
            motions: Evenly timed recordings.

        Returns:
            For each, segments that tile it: moves with letters, "hold" where it is still, and
            "untracked" where nothing was recorded. A run of cycles with no hold is one move.
        """
        results = []
        for motion, (take, edges) in zip(motions, self.find(motions), strict=True):
            labels = _labels(take, edges)
            changes = [i for i in range(1, len(labels)) if labels[i] != labels[i - 1]]
            cuts = [edges[index] for index in changes]
            segments = tile(motion, cuts, RATE, [labels[index] for index in (0, *changes)])
            notes = []
            if motion.duration < 2 * self.min_duration:
                limit = f"moves last at least {self.min_duration:g} s (min_duration)"
                notes.append(f"Too short to cut: {limit}.")
            evidence = {"Speed": (take.speed().tolist(), RATE)}
            results.append(self.result(motion, segments, notes, evidence=evidence))
        return results

    def find(self, motions: Sequence[Motion]) -> list[tuple[MoveFeatures, list[int]]]:
        """Return each evenly timed recording's features, and its moves' edges in their samples."""
        takes = [move_features(motion) for motion in motions]
        cuts = move_cuts(takes, math.ceil(self.min_duration * RATE), self.detail)
        return [
            (take, [0, *found, len(take.tracked)]) for take, found in zip(takes, cuts, strict=True)
        ]


def _labels(take: MoveFeatures, edges: list[int]) -> list[str]:
    labels = label_actions(move_samples(take, edges), [b - a for a, b in pairwise(edges)])
    tracked = take.tracked.cpu()
    is_hold = holds(take, edges)
    for index, (start, end) in enumerate(pairwise(edges)):
        if tracked[start:end].mean() < 0.5:
            labels[index] = UNTRACKED
        elif is_hold[index]:
            labels[index] = HOLD
    return relettered(labels)
