"""The Laban paper's features (§4.1, Table 4): statistics of each marker's weighted time series."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import torch
from torch import Tensor, nn

from kineseg.checks import check_choice
from kineseg.errors import KinesegError
from kineseg.nn.markers import MARKERS, MarkerTracks, marker_tracks
from kineseg.nn.span_series import SERIES, Column, SpanSeries

__all__ = ["EffortFeatures", "effort_feature_names"]

_ARM = ("wrist", "elbow", "shoulder", "arm_centroid")
#: A marker named without its side is the mean of left and right.
MARKER_SETS = {
    "right_arm": ("sternum", *(f"right_{name}" for name in _ARM)),
    "body": ("sternum", "pelvis", "head", *_ARM, "ankle", "knee", "hip", "leg_centroid"),
}
_RAMPS = ("front", "back", "centre")
#: Masks that are a series of the same marker.
_FRAME_MASKS = {"crossing": "zero_crossing", "moving": "velocity"}
_MASKS = (*_RAMPS, "even", *_FRAME_MASKS)
_SCALARS = ("average", "maximum", "minimum", "sum")
# Not in the paper. With it, a speed can be compared with the size of the movement.
_ALL_SCALARS = (*_SCALARS, "deviation")
_EXTENSIONS = ("acceleration_", "place_", "travel_", "change_")
_LEAST_WEIGHT = 1e-3
_LEAST_VARIANCE = 1e-12
# Blocks of spans hold about this many samples. On a CPU they should fit the cache.
_BLOCK_SAMPLES_ON_CPU = 12_000
_BLOCK_SAMPLES_ON_ACCELERATOR = 500_000
# Short spans with many features would fill memory with their results alone.
_MOST_BLOCK_RESULTS = 1 << 26


def effort_feature_names(
    markers: str = "body", extended: bool = True, scalars: Sequence[str] = _SCALARS
) -> list[str]:
    """List features as "marker.series.mask.scalar".

    Args:
        markers: "body", or the paper's "right_arm".
        extended: Add to the paper's series each direction's acceleration, place, travel since the
            start and change of place, and to its masks "moving", the marker's own speed.
        scalars: Any of average, maximum, minimum and sum, as in the paper; and deviation, the
            standard deviation.

    Returns:
        A name for every combination, as `EffortFeatures` takes them.

    Examples:
        >>> len(effort_feature_names()), len(effort_feature_names("right_arm", extended=False))
        (6336, 1200)
    """
    check_choice(list(MARKER_SETS), markers=markers)
    if not scalars or not set(scalars) <= set(_ALL_SCALARS):
        raise KinesegError(f"scalars must be a list of {', '.join(_ALL_SCALARS)}, got {scalars!r}")
    series = [name for name in SERIES if extended or not name.startswith(_EXTENSIONS)]
    masks = [mask for mask in _MASKS if extended or mask != "moving"]
    return [".".join(parts) for parts in product(MARKER_SETS[markers], series, masks, scalars)]


class EffortFeatures(nn.Module):
    """Summarise spans of a body's motion, for the Effort classifier.

    A feature of a marker that is absent on both sides is NaN.

    Args:
        names: The features to compute, from `effort_feature_names`; None is all of them.
        rate: The samples' rate in Hz.
    """

    columns: Tensor
    order: Tensor

    def __init__(self, names: Sequence[str] | None = None, rate: float = 30.0) -> None:
        super().__init__()
        self.names = list(effort_feature_names() if names is None else names)
        self.rate = rate
        features = [_parse(name) for name in self.names]
        self.onwards = SpanSeries(c for f in features if not f.is_backwards for c in f.columns)
        self.backwards = SpanSeries(c for f in features if f.is_backwards for c in f.columns)

        # Features with one direction in time, mask and scalar are computed together.
        groups: dict[tuple[bool, str, str], list[int]] = {}
        for index, feature in enumerate(features):
            key = (feature.is_backwards, feature.mask, feature.scalar)
            groups.setdefault(key, []).append(index)
        self.groups = {group: len(members) for group, members in groups.items()}
        grouped = [index for members in groups.values() for index in members]

        # Where each feature's values and weights are, in the table of its direction.
        places = []
        for feature in (features[index] for index in grouped):
            table = self.backwards if feature.is_backwards else self.onwards
            places.append([table.columns[column] for column in feature.columns])
        self.register_buffer("columns", torch.tensor(places).T.contiguous(), persistent=False)
        self.register_buffer("order", torch.tensor(grouped).argsort(), persistent=False)

    def forward(self, landmarks: Tensor, up: Tensor, frames: Tensor | None = None) -> Tensor:
        """Compute the features of whole clips.

        Args:
            landmarks: (batch, frames, 15, 3) in body scales, at `rate`.
            up: (batch, 3) unit vectors.
            frames: (batch,) lengths, if the clips are padded.

        Returns:
            (batch, features) in the order of `names`, in units of body scales and seconds.
        """
        batch, longest = landmarks.shape[:2]
        tracks = marker_tracks(landmarks, up, self.rate, frames)
        first = torch.arange(batch, device=landmarks.device) * longest
        lengths = torch.full_like(first, longest) if frames is None else frames
        joined = MarkerTracks(*(part.flatten(0, 1) for part in tracks))
        return self.grid(joined, first, lengths, longest, 1, 1)[:, 0, 0]

    def of_spans(
        self,
        tracks: MarkerTracks,
        spans: Sequence[tuple[int, int]],
        takes: Sequence[tuple[int, int]] | None = None,
        shift: int = 0,
        reduce: Callable[[Tensor], Tensor] = lambda grid: grid,
    ) -> Tensor:
        """Compute the features of spans of any lengths, and of those with shifted boundaries.

        Args:
            tracks: The (samples, markers, ...) tracks of one take, or of several end to end.
            spans: (start, end) in samples, end excluded. At least one.
            takes: The (start, end) of each span's take, if there are several.
            shift: Each boundary also moves by up to this many samples.
            reduce: Is applied to each block's `grid`, so that not all are in memory at once.

        Returns:
            What `reduce` makes of (spans, 2 × shift + 1 starts, 4 × shift + 1 lengths, features).
        """
        takes = takes or [(0, len(tracks.series))] * len(spans)
        starts = 2 * shift + 1
        lengths = 4 * shift + 1
        sizes = [end - start + 2 * shift for start, end in spans]
        # With the longest first, each block's spans are of similar length.
        order = sorted(range(len(spans)), key=sizes.__getitem__, reverse=True)
        rows = [
            (start - shift, end - start - 2 * shift, first, stop - 1)
            for (start, end), (first, stop) in zip(spans, takes, strict=True)
        ]
        device = tracks.series.device
        table = torch.tensor([rows[index] for index in order], device=device)
        budget = _BLOCK_SAMPLES_ON_CPU if table.is_cpu else _BLOCK_SAMPLES_ON_ACCELERATOR
        most_spans = _MOST_BLOCK_RESULTS // (starts * lengths * len(self.names))
        results = []
        done = 0
        while done < len(spans):
            longest = sizes[order[done]]
            block = table[done : done + max(1, min(most_spans, budget // (longest * starts)))]
            first, shortest = block[:, :2].T
            grid = self.grid(tracks, first, shortest, longest, starts, lengths, block[:, 2:])
            results.append(reduce(grid))
            done += len(block)
        return torch.cat(results)[torch.tensor(order).argsort().to(device)]

    def grid(
        self,
        tracks: MarkerTracks,
        first: Tensor,
        shortest: Tensor,
        longest: int,
        starts: int,
        lengths: int,
        takes: Tensor | None = None,
    ) -> Tensor:
        """Compute the features of blocks of neighbouring spans, which share most of the work.

        Span [b, i, k] starts at sample first[b] + i and lasts shortest[b] + k samples. Outside the
        take, its first or last sample is repeated.

        Args:
            tracks: The (samples, markers, ...) tracks of one take, or of several end to end.
            first: (blocks,) earliest starts.
            shortest: (blocks,) least lengths.
            longest: The greatest length in any block.
            starts: How many starts a block has.
            lengths: How many lengths it has.
            takes: (blocks, 2) the first and last sample of each block's take, if there are several.

        Returns:
            (blocks, starts, lengths, features).
        """
        device = first.device
        growth = torch.arange(lengths, device=device)
        sizes = (shortest[:, None] + growth).clamp(min=1)

        def read(series: SpanSeries, samples: Tensor) -> Tensor:
            if takes is None:
                return series(tracks, samples.clamp(0, len(tracks.series) - 1), longest)
            return series(tracks, samples.clamp(takes[:, :1], takes[:, 1:]), longest)

        # A span is read onwards from its first sample, or backwards from its last: its anchor.
        tables = {}
        if self.onwards.columns:
            steps = torch.arange(starts + longest - 1, device=device)
            tables[False] = read(self.onwards, first[:, None] + steps)
        last_anchor = starts + lengths - 2
        if self.backwards.columns:
            steps = torch.arange(last_anchor + longest, device=device)
            latest = first + shortest - 1 + last_anchor
            tables[True] = read(self.backwards, latest[:, None] - steps)
        from_latest = last_anchor - torch.arange(starts, device=device)[:, None] - growth
        spans = _Spans(sizes, longest, self.rate, tracks.series.dtype)

        results = []
        columns = self.columns.split(list(self.groups.values()), dim=1)
        for (reverse, mask, scalar), chosen in zip(self.groups, columns, strict=True):
            table = tables[reverse]
            values = table.index_select(1, chosen[0])
            weights = table.index_select(1, chosen[1]) if mask in _FRAME_MASKS else None
            ramp = {"front": "back", "back": "front"}.get(mask, mask) if reverse else mask
            result = spans.summarise(values, weights, ramp, scalar)
            results.append(result[:, :, from_latest, growth] if reverse else result)
        return torch.cat(results, dim=1).index_select(1, self.order).movedim(1, -1)


class _Spans:
    """The (blocks, lengths) sizes of some spans, and the masks that depend only on those."""

    def __init__(self, sizes: Tensor, longest: int, rate: float, dtype: torch.dtype) -> None:
        self.sizes = sizes
        self.rate = rate
        offsets = torch.arange(longest, device=sizes.device, dtype=dtype)
        phase = (offsets + 0.5) / sizes[..., None]
        self.is_inside = phase < 1
        self.even = self.is_inside.to(dtype)
        shapes = {"front": 1 - phase, "back": phase, "centre": 1 - (2 * phase - 1).abs()}
        self.ramps = {mask: shape * self.even for mask, shape in shapes.items()}

    def summarise(self, values: Tensor, weights: Tensor | None, mask: str, scalar: str) -> Tensor:
        """Reduce (blocks, n, anchors, offsets) to (blocks, n, anchors, lengths)."""
        ramp = self.ramps.get(mask, self.even)

        def total(series: Tensor) -> Tensor:
            return (series.flatten(1, 2) @ ramp.mT).unflatten(1, series.shape[1:3])

        if scalar == "deviation":
            values = values - values[..., :1]  # For precision.
        weighted = values if weights is None else values * weights
        if scalar == "sum":
            return total(weighted) / self.rate
        if scalar == "maximum":
            return self._maximum(weighted, mask)
        if scalar == "minimum":
            return -self._maximum(-weighted, mask)
        weight = ramp.sum(-1)[:, None, None] if weights is None else total(weights)
        weight = weight.clamp(min=_LEAST_WEIGHT)
        mean = total(weighted) / weight
        if scalar == "average":
            return mean
        variance = total(weighted * values) / weight - mean.square()
        return variance.clamp(min=_LEAST_VARIANCE).sqrt()

    def _maximum(self, values: Tensor, mask: str) -> Tensor:
        longest = values.shape[3]
        lengths = self.sizes.shape[1]
        if mask not in _RAMPS and lengths > 1:
            return values.cummax(3).values.take_along_dim(self.sizes[:, None, None] - 1, 3)
        ramp = self.ramps.get(mask, self.even)[:, None, None]
        outside = torch.zeros_like(ramp).masked_fill(~self.is_inside[:, None, None], -torch.inf)
        maxima = []
        for k in range(lengths):
            span = slice(max(1, longest - lengths + 1 + k))
            weighted = outside[..., k, span].addcmul(values[..., span], ramp[..., k, span])
            maxima.append(weighted.amax(3))
        return torch.stack(maxima, dim=3)


class _Feature(NamedTuple):
    """The parts of a feature's name."""

    marker: str
    series: str
    mask: str
    scalar: str

    @property
    def is_backwards(self) -> bool:
        """Whether its span is read from the last sample to the first."""
        return self.series == "distance_from_end"

    @property
    def columns(self) -> tuple[Column, Column]:
        """Its values, and its weights if they are a series; or else its values again."""
        return (self.marker, self.series), (self.marker, _FRAME_MASKS.get(self.mask, self.series))


def _parse(name: str) -> _Feature:
    parts = name.split(".")
    known = ({*MARKERS, *MARKER_SETS["body"]}, SERIES, _MASKS, _ALL_SCALARS)
    if len(parts) != len(known) or not all(p in k for p, k in zip(parts, known, strict=True)):
        raise KinesegError(f"{name!r} is not an Effort feature: see effort_feature_names()")
    return _Feature(*parts)
