"""Windows of labelled series, for training a temporal network."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.utils.data import Dataset

from kineseg.data.labelled_series import LabelledSeries
from kineseg.nn.label_grammar import UNLABELLED

#: The class of samples that the loss leaves out.
IGNORED = -100

# An epoch has at least this many windows, so that a small set gets enough training steps.
_FEWEST_WINDOWS = 1200


class BalancedWindows(Dataset[tuple[Tensor, Tensor]]):
    """Overlapping windows, with each class sampled in proportion to the square root of its size.

    An item is a (length, columns) series and its (length,) classes. Beyond a take, its edge samples
    are repeated and marked `IGNORED`. With no labelled sample there are no windows.

    Args:
        takes: The labelled series.
        length: Samples in a window.
        ignore_unlabelled: Whether unlabelled samples are `IGNORED` too.
    """

    def __init__(
        self, takes: Sequence[LabelledSeries], length: int, ignore_unlabelled: bool
    ) -> None:
        self.series = torch.cat([take.series for take in takes])
        self.classes = torch.cat([take.classes for take in takes])
        self.offsets = torch.arange(length) - length // 2
        lengths = torch.tensor([len(take.series) for take in takes])
        self.take_ends = lengths.cumsum(0)
        self.take_starts = self.take_ends - lengths

        is_unlabelled = self.classes == UNLABELLED
        weights = self.classes.bincount().double().rsqrt()[self.classes]
        if ignore_unlabelled:
            weights[is_unlabelled] = 0
            self.classes[is_unlabelled] = IGNORED
        count = max(_FEWEST_WINDOWS, 4 * len(self.series) // length)
        count *= not is_unlabelled.all()
        # Systematic sampling: even steps through the cumulative weights.
        quantiles = (torch.arange(count) + 0.5) / count
        self.centres = torch.searchsorted(weights.cumsum(0), quantiles * weights.sum())

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, index: int) -> tuple[Tensor, Tensor]:
        centre = self.centres[index]
        take = torch.searchsorted(self.take_ends, centre, right=True)
        places = centre + self.offsets
        held = places.clamp(self.take_starts[take], self.take_ends[take] - 1)
        classes = self.classes[held].masked_fill(held != places, IGNORED)
        return self.series.index_select(0, held), classes
