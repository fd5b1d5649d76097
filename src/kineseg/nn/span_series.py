"""Markers' series through blocks of overlapping spans, for the Effort features."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn

from kineseg.nn.indexing import rows_at
from kineseg.nn.markers import DIRECTIONS, FRAME_SERIES, MARKERS, MarkerTracks

#: A marker, which is the mean of left and right if it has no side, and one of its series.
Column = tuple[str, str]

_TRAVEL = {f"travel_{way}": f"displacement_{way}" for way in DIRECTIONS}
_CHANGE = {f"change_{way}": f"place_{way}" for way in DIRECTIONS}
_DISTANCES = ("distance_from_start", "distance_from_end")
#: `FRAME_SERIES`, and then those that depend on where a span starts or ends.
SERIES = (*FRAME_SERIES, *_TRAVEL, *_CHANGE, *_DISTANCES)


class SpanSeries(nn.Module):
    """Read some series from each of several neighbouring samples, the anchors, in one direction.

    Args:
        columns: Those to read. Travel, change and distance count from the anchor.

    Attributes:
        columns: The place of each in the result.
    """

    sources: Tensor
    distant: Tensor

    def __init__(self, columns: Iterable[Column]) -> None:
        super().__init__()
        by_kind = sorted(dict.fromkeys(columns), key=lambda column: SERIES.index(column[1]))
        self.columns = {column: place for place, column in enumerate(by_kind)}
        names = [series for _, series in self.columns]
        self.counts = [sum(n in kind for n in names) for kind in (FRAME_SERIES, _TRAVEL, _CHANGE)]
        sources = []
        distant = []
        for marker, series in self.columns:
            if series in _DISTANCES:
                distant.append(_sides(marker))
            else:
                channel = FRAME_SERIES.index((_TRAVEL | _CHANGE).get(series, series))
                sources.append([side * len(FRAME_SERIES) + channel for side in _sides(marker)])
        for name, pairs in {"sources": sources, "distant": distant}.items():
            indices = torch.tensor(pairs, dtype=torch.long).view(-1, 2)
            self.register_buffer(name, indices, persistent=False)

    def forward(self, tracks: MarkerTracks, samples: Tensor, longest: int) -> Tensor:
        """Read the series.

        Args:
            tracks: (samples, markers, ...) tracks.
            samples: (blocks, anchors + longest - 1), in the order in which they are read.
            longest: The number of samples to read from each anchor.

        Returns:
            (blocks, columns, anchors, longest); NaN for a marker that is absent on both sides.
        """
        # Sides are pooled once per frame, not once for every span that holds the frame.
        window = rows_at(tracks.series, samples).flatten(2).mT[:, self.sources].nanmean(2)
        plain, steps, places = window.unfold(2, longest, 1).split(self.counts, dim=1)
        parts = [plain, steps.cumsum(3), places - places[..., :1]]
        if len(self.distant):
            parts.append(self._distances(tracks, samples, longest))
        return torch.cat(parts, dim=1)

    def _distances(self, tracks: MarkerTracks, samples: Tensor, longest: int) -> Tensor:
        # (3, blocks, markers, sides, samples): sums over coordinates then run along whole rows.
        window = (
            rows_at(tracks.places, samples).permute(3, 0, 2, 1)[:, :, self.distant].contiguous()
        )
        is_known = ~window[0].isnan().unfold(3, longest, 1)
        is_known = is_known & is_known[..., :1]
        places = window.nan_to_num().unfold(4, longest, 1)
        squares = (places - places[..., :1]).square().sum(0)
        # The floor keeps the gradient finite at the anchor itself.
        distances = squares.clamp(min=torch.finfo(squares.dtype).tiny).sqrt()
        counted = is_known.to(distances.dtype)
        sides = counted.sum(2)
        return ((distances * counted).sum(2) / sides.clamp(min=1)).where(sides > 0, torch.nan)


def _sides(marker: str) -> list[int]:
    names = (marker if marker in MARKERS else f"{side}_{marker}" for side in ("left", "right"))
    return [list(MARKERS).index(name) for name in names]
