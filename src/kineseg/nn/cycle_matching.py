"""Fit one cycle to a series, and find where it recurs, by segmental k-means.

The template is stretched to each length from 0.6 to 1.6 periods, and matched at each place. Dynamic
programming picks the matches that do not overlap, and their mean is the next template.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from kineseg.nn.periodicity import SeriesBatch

#: A cycle is described by its means over this many phases, which is a period in cells.
PHASES = 16
_SHORTEST = 10
_LONGEST = 25
# A cycle that the recording cuts off may reach this many cells beyond it.
_OVERHANG = 4
# Rows are fitted together until, padded to one length, they have this many cells.
_CELLS_AT_ONCE_ON_CPU = 1 << 14
_CELLS_AT_ONCE_ON_ACCELERATOR = 1 << 18


class Guess(NamedTuple):
    """Where to start fitting: which series, its period, and where two cycles begin, in samples."""

    series: int
    period: float
    start: float


class Matches(NamedTuple):
    """The cycles found from one guess, on the CPU.

    Attributes:
        spans: (cycles, 2) start and end, in fractional samples within the series.
        shapes: (cycles, `PHASES`, features), each about its own mean.
    """

    spans: Tensor
    shapes: Tensor


def match_cycles(
    batch: SeriesBatch, guesses: Sequence[Guess], chance: float, tempo_penalty: float
) -> list[Matches]:
    """Fit a template from each guess.

    A match gains its length times its concordance with the template, minus `chance`.

    Args:
        batch: The series.
        guesses: Any number for each series.
        chance: The concordance of unrelated movements.
        tempo_penalty: Concordance lost for each factor of e between a length and the period.
    """
    cells = [round(batch.lengths[guess.series] * PHASES / guess.period) for guess in guesses]
    waiting = sorted(range(len(guesses)), key=cells.__getitem__, reverse=True)
    found: dict[int, Matches] = {}
    while waiting:
        longest = cells[waiting[0]]
        count = max(1, _CELLS_AT_ONCE_ON_ACCELERATOR // longest)
        if batch.device.type == "cpu":
            # On a CPU, padding costs as much as real data.
            most = waiting[: max(1, _CELLS_AT_ONCE_ON_CPU // longest)]
            count = sum(2 * cells[row] > longest for row in most)
        rows = waiting[:count]
        waiting = waiting[count:]
        fit = _Fit(batch, [guesses[row] for row in rows], [cells[row] for row in rows])
        found |= zip(rows, fit.run(chance, tempo_penalty), strict=True)
    return [found[row] for row in range(len(guesses))]


class _Fit:
    """Guesses of similar length, as rows of cells at `PHASES` to a period."""

    def __init__(self, batch: SeriesBatch, guesses: Sequence[Guess], cells: Sequence[int]) -> None:
        device = batch.device
        which, periods, starts = torch.tensor(guesses, dtype=batch.dtype).to(device).T[..., None]
        self.lengths = [batch.lengths[guess.series] for guess in guesses]
        self.width = periods / PHASES
        self.places = max(cells) + 2 * _OVERHANG
        edges = torch.arange(self.places + _LONGEST, device=device) - _OVERHANG
        values = batch.means(which.long(), edges * self.width, self.width)
        # (rows, places, cells × features): the cells from each place on.
        self.windows = values.unfold(1, _LONGEST, 1).mT.flatten(2)
        self.features = values.shape[2]
        self.seed = (starts / self.width).round().long() + _OVERHANG

        self.sizes = torch.arange(_SHORTEST, _LONGEST + 1, device=device)
        self.stretch, self.squeeze = (matrices.to(device) for matrices in _resizing_matrices())
        # About each window's first cell, which keeps float32 exact enough beside a large offset.
        self.windows = self.windows - values[:, : self.places].repeat(1, 1, _LONGEST)
        by_cell = self.windows.unflatten(2, (_LONGEST, -1))
        squares = by_cell.square().sum(3).cumsum(2)[:, :, _SHORTEST - 1 :]
        sums = by_cell.cumsum(2)[:, :, _SHORTEST - 1 :]
        self.energy = squares - sums.square().sum(3) / self.sizes

        first = torch.arange(self.places, device=device)[:, None] - _OVERHANG
        last = torch.tensor(cells).to(device)[:, None, None]
        self.inside = ((first + self.sizes).minimum(last) - first.clamp(min=0)).float()
        self.inside = self.inside.where(first + self.sizes <= last + _OVERHANG, 0)

    def run(self, chance: float, tempo_penalty: float) -> list[Matches]:
        threshold = chance + tempo_penalty * (self.sizes / PHASES).log().abs()
        starts = torch.cat([self.seed, self.seed + PHASES], dim=1).clamp(max=self.places - 1)
        sizes = torch.full_like(starts, PHASES)
        shapes = self._shapes(starts, sizes)
        # The second round tries other phases as the first: all cycles are whole from only one.
        for shifts in ([0], range(0, PHASES, 2), [0]):
            template = shapes.sum(1) / (sizes > 0).sum(1).clamp(min=1)[:, None, None]
            templates = torch.stack([template.roll(shift, dims=1) for shift in shifts], dim=1)
            gains = (self._concordance(templates) - threshold) * self.inside[:, :, None]
            starts, sizes = _best_tiling(gains)
            shapes = self._shapes(starts, sizes)

        spans = (torch.stack([starts, starts + sizes], dim=2) - _OVERHANG) * self.width[..., None]
        rows = zip(
            spans.cpu(), shapes.cpu(), (sizes > 0).sum(1).tolist(), self.lengths, strict=True
        )
        return [
            Matches(row_spans[:count].clamp(0, length), row_shapes[:count])
            for row_spans, row_shapes, count, length in rows
        ]

    def _shapes(self, starts: Tensor, sizes: Tensor) -> Tensor:
        """Map (rows, cycles) to (rows, cycles, `PHASES`, features); a size of 0 gives zeros."""
        rows = torch.arange(len(starts), device=starts.device)[:, None]
        windows = self.windows[rows, starts].unflatten(2, (_LONGEST, -1))
        return (
            self.squeeze[(sizes - _SHORTEST).clamp(min=0)] @ windows * (sizes > 0)[..., None, None]
        )

    def _concordance(self, templates: Tensor) -> Tensor:
        """Map (rows, templates, `PHASES`, features) to (rows, places, templates, sizes)."""
        stretched = torch.einsum("scp,rtpf->rtscf", self.stretch, templates).flatten(3)
        products = (self.windows @ stretched.flatten(1, 2).mT).unflatten(2, stretched.shape[1:3])
        energies = self.energy[:, :, None] + stretched.square().sum(3)[:, None]
        return products.mul_(2).div_(energies.clamp_(min=1e-12))


def _best_tiling(gains: Tensor) -> tuple[Tensor, Tensor]:
    """Choose each row's best template, and its matches: weighted interval scheduling.

    Args:
        gains: (rows, places, templates, sizes) of a match that starts at each place.

    Returns:
        (rows, most cycles) starts and sizes in cells, in order; sizes are 0 after the last.
    """
    rows, places, templates, size_count = gains.shape
    # The most that can be gained from each place on. Within `_SHORTEST` places, none needs another.
    best = gains.new_zeros(rows, places + _LONGEST + 1, templates)
    for end in range(places, 0, -_SHORTEST):
        start = max(0, end - _SHORTEST)
        later = best[:, start + _SHORTEST : end + _LONGEST].unfold(1, size_count, 1)
        totals = (gains[:, start:end] + later).amax(3).maximum(best[:, end : end + 1])
        best[:, start:end] = totals.flip(1).cummax(1).values.flip(1)

    chosen = (torch.arange(rows, device=gains.device), slice(None), best[:, 0].argmax(1))
    best = best[chosen]
    totals, sizes = (gains[chosen] + best[:, _SHORTEST:-1].unfold(1, size_count, 1)).max(2)
    is_start = totals > best[:, 1 : places + 1]
    sizes = pad(sizes + _SHORTEST, (0, 1))
    numbers = torch.arange(places, device=gains.device)
    next_start = pad(numbers.where(is_start, places), (0, _LONGEST + 1), value=places)
    next_start = next_start.flip(1).cummin(1).values.flip(1)
    successor = next_start.gather(1, torch.arange(places + 1, device=gains.device) + sizes)

    # Follow the chain by pointer doubling.
    starts = next_start[:, :1]
    while starts.shape[1] < places // _SHORTEST:
        starts = torch.cat([starts, successor.gather(1, starts)], dim=1)
        successor = successor.gather(1, successor)
    starts = starts[:, : places // _SHORTEST]
    return starts.clamp(max=places - 1), sizes.gather(1, starts)


@cache
def _resizing_matrices() -> tuple[Tensor, Tensor]:
    """Return, for each size, matrices from phases to cells and from cells to phases.

    They are (sizes, cells, phases) and (sizes, phases, cells), and both subtract the mean.
    """
    sizes = torch.arange(_SHORTEST, _LONGEST + 1.0)[:, None, None]
    cells = torch.arange(_LONGEST)[:, None]
    phase_edges = torch.arange(PHASES + 1) * sizes / PHASES
    overlap = (phase_edges - cells).clamp(0, 1).diff(dim=2)
    stretch = overlap - (cells < sizes) / PHASES
    squeeze = overlap.mT * PHASES / sizes
    return stretch, squeeze - squeeze.mean(1, keepdim=True)
