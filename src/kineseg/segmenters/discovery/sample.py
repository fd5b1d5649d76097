"""A random sample of a folder's moves, of bounded size."""

import heapq
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from kineseg.body.calibration import without_calibration
from kineseg.features.pose import standardised
from kineseg.motion import Motion
from kineseg.segmentation import Segmentation
from kineseg.signal.interpolation import fill

# Ward's clustering needs a table of all pairs.
_MOST_MOVES = 3000
# Long takes are sampled in runs of this many moves, which keep their order.
_RUN = 100
_SKETCHED_POSES = 5
_SKETCHED_POINTS = 64
_SKETCHED_SAMPLES = 40
_SKETCHED_CHANNELS = 6


class Example(NamedTuple):
    """One move, with enough of it to draw.

    Attributes:
        source: Its recording's name.
        start_s, end_s: Where it is, in seconds.
        sketch: (5, 15, 3) landmarks of a body in its scale, (5, points, 3) other points, or
            (40, channels) values of the first few channels, standardised.
        up: A body's up axis; None for points and channels.
    """

    source: str
    start_s: float
    end_s: float
    sketch: np.ndarray
    up: tuple[float, ...] | None


class Run(NamedTuple):
    """Moves that follow each other: their groups of descriptors, and an example for each."""

    groups: list[Tensor]
    examples: list[Example]


class MoveSample:
    """A reservoir: each run has a random priority, and the lowest leave when it is full."""

    def __init__(self) -> None:
        self._random = random.Random(0)
        self._heap: list[tuple[float, int, Run]] = []
        self._added = 0
        self._moves = 0

    def add(self, groups: Sequence[Tensor], examples: list[Example]) -> None:
        """Offer the moves of one recording."""
        for first in range(0, len(examples), _RUN):
            rows = slice(first, first + _RUN)
            run = Run([group[rows].clone() for group in groups], examples[rows])
            heapq.heappush(self._heap, (self._random.random(), self._added, run))
            self._added += 1
            self._moves += len(run.examples)
            while self._moves > _MOST_MOVES:
                self._moves -= len(heapq.heappop(self._heap)[2].examples)

    def runs(self) -> list[Run]:
        """Return what is kept, in the order in which it came."""
        return [run for _, _, run in sorted(self._heap, key=lambda entry: entry[1])]


def sketch_moves(motion: Motion, moves: Segmentation, is_body: bool) -> list[Example]:
    """Make an example of each move of an evenly timed recording."""
    if is_body:
        series = without_calibration(motion, motion.landmark_positions()) / motion.scale
    elif motion.joints:
        series = motion.positions[:, :_SKETCHED_POINTS]
    else:
        series = standardised(fill(motion.values[:, :_SKETCHED_CHANNELS]).nan_to_num())
    values = series.detach().cpu().to(torch.float32).numpy()
    count = _SKETCHED_POSES if motion.joints else _SKETCHED_SAMPLES
    examples = []
    for start, end in ((move.start_s, move.end_s) for move in moves):
        frames = (np.linspace(start, end, count) * motion.fps).astype(int)
        sketch = values[frames.clip(max=motion.frames - 1)]
        up = tuple(motion.up) if is_body else None
        examples.append(Example(motion.source, start, end, sketch, up))
    return examples
