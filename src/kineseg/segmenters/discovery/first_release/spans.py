"""The spans between edges in each series of a batch, handled as one flat list."""

from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import TypeVar

import torch
from torch import Tensor

from kineseg.segmenters.labelling import quasirandom_indices

Value = TypeVar("Value")

_SAMPLES = 96

#: For each series of a batch, ascending samples from 0 to its length.
Edges = Sequence[Sequence[int]]


def span_table(edges: Edges, device: torch.device) -> Tensor:
    """Return (3, spans, 1): each span's place in the batch, its start and its end."""
    rows = [(index, *span) for index, series in enumerate(edges) for span in pairwise(series)]
    return torch.tensor(rows, device=device).T[..., None]


def span_samples(batch: Tensor, edges: Edges) -> Tensor:
    """Draw (spans, samples, features) from a (batch, time, features) batch."""
    series, start, end = span_table(edges, batch.device)
    return batch[series, start + quasirandom_indices((end - start)[:, 0], _SAMPLES)]


def by_series(values: Iterable[Value], counts: Iterable[int]) -> list[list[Value]]:
    """Split a flat list into consecutive lists of the given lengths.

    >>> by_series("abc", [2, 0, 1])
    [['a', 'b'], [], ['c']]
    """
    remaining = iter(values)
    return [list(islice(remaining, count)) for count in counts]


def span_counts(edges: Edges) -> list[int]:
    """Return each series' number of spans."""
    return [len(series) - 1 for series in edges]
