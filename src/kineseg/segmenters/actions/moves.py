"""Short, one-off movements, and the holds between them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from kineseg.motion import Motion
from kineseg.nn.motion_features import RATE
from kineseg.segmentation import HOLD
from kineseg.segmenters.actions.auto import AutoSegmenter
from kineseg.segmenters.actions.search import Scale
from kineseg.segmenters.actions.tuning import MOVES
from kineseg.signal.resampling import sample_count

# A hold's ends may catch a little of the moves around it.
_HELD_SHARE = 0.75


class MoveSegmenter(AutoSegmenter):
    """The search of `auto`, with a leaning to short time scales. Stillness is labelled "hold".

    Args:
        min_duration: The shortest move or hold, in seconds. None is a sixth of the time scale.
        detail: Above 1 cuts finer, below 1 coarser.
        duration: The typical length of a move, in seconds. None finds it for each recording.
    """

    name = "moves"
    tuning = MOVES

    def __init__(
        self, min_duration: float | None = None, detail: float = 1.0, duration: float | None = None
    ) -> None:
        super().__init__(None, min_duration, detail, duration)

    def find(self, motions: Sequence[Motion]) -> list[list[int]]:
        """Return the edges of each evenly timed recording's moves, in samples at 15 Hz."""
        edges = []
        for moves in self.cut(motions):
            step = moves.fps / RATE
            length = sample_count(moves.frames, step)
            starts = {min(round(move.start_frame / step), length) for move in moves}
            edges.append(sorted({*starts, length}))
        return edges

    def states(self, scale: Scale, take: int, edges: list[int]) -> list[str | None]:
        """Name the untracked spans, and those in which no part moves by half of `sway`."""
        states = super().states(scale, take, edges)
        for index, (start, end) in enumerate(pairwise(edges)):
            parts = scale.parts[take, start:end]
            offsets = np.linalg.norm(parts - np.median(parts, axis=0), axis=2).max(1)
            if not states[index] and (offsets < self.tuning.sway / 2).mean() >= _HELD_SHARE:
                states[index] = HOLD
        return states
