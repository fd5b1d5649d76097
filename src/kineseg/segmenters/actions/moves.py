"""Short, one-off movements, and the holds between them."""

import math
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor

from kineseg.checks import check_positive
from kineseg.features.moves import MoveFeatures, move_features
from kineseg.motion import Motion
from kineseg.nn.motion_features import RATE
from kineseg.segmentation import HOLD, UNTRACKED, Segmentation
from kineseg.segmenters.actions.move_search import holds, move_edges, move_samples
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.labelling import label_takes, relettered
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

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Search the recordings of each rig and rate as one batch.

        Returns:
            For each, segments that tile it: moves with letters, "hold" where it is still, and
            "untracked" where nothing was recorded. A run of cycles with no hold is one move.
        """
        results: dict[Motion, Segmentation] = {}
        for members, batch in move_features(motions):
            edges = self._search(batch)
            speeds = batch.padding.unstack(batch.speed().T.cpu())
            finished = map(self._finish, members, edges, _labels(batch, edges), speeds)
            results.update(zip(members, finished, strict=True))
        return [results[motion] for motion in motions]

    def find(self, motions: Sequence[Motion]) -> list[list[int]]:
        """Return the edges of each evenly timed recording's moves, in samples at `RATE`."""
        edges: dict[Motion, list[int]] = {}
        for members, batch in move_features(motions):
            edges.update(zip(members, self._search(batch), strict=True))
        return [edges[motion] for motion in motions]

    def _search(self, batch: MoveFeatures) -> list[list[int]]:
        return move_edges(batch, math.ceil(self.min_duration * RATE), self.detail)

    def _finish(
        self, motion: Motion, edges: list[int], labels: list[str], speed: Tensor
    ) -> Segmentation:
        changes = [i for i in range(1, len(labels)) if labels[i] != labels[i - 1]]
        cuts = [edges[index] for index in changes]
        segments = tile(motion, cuts, RATE, [labels[index] for index in (0, *changes)])
        notes = []
        if motion.duration < 2 * self.min_duration:
            limit = f"moves last at least {self.min_duration:g} s (min_duration)"
            notes.append(f"Too short to cut: {limit}.")
        return self.result(motion, segments, notes, evidence={"Speed": (speed.tolist(), RATE)})


def _labels(batch: MoveFeatures, edges: list[list[int]]) -> list[list[str]]:
    letters = label_takes(move_samples(batch, edges), edges)
    takes = zip(letters, edges, holds(batch, edges), batch.tracked.cpu(), strict=True)
    for labels, take_edges, is_hold, tracked in takes:
        for index, (start, end) in enumerate(pairwise(take_edges)):
            if tracked[start:end].mean() < 0.5:
                labels[index] = UNTRACKED
            elif is_hold[index]:
                labels[index] = HOLD
    return [relettered(labels) for labels in letters]
