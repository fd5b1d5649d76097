"""The Laban paper's features (§4.1, Table 4): a scalar of a weighted series of a marker."""

from collections.abc import Sequence
from itertools import product

import torch
from torch import Tensor, nn

from kineseg.errors import KinesegError
from kineseg.nn.markers import DIRECTIONS, FRAME_SERIES, MARKERS, MarkerTracks, marker_tracks

__all__ = ["EffortFeatures", "effort_feature_names"]

_ARM = ("wrist", "elbow", "shoulder", "arm_centroid")
#: A marker named without its side is the mean of left and right.
MARKER_SETS = {
    "right_arm": ("sternum", *(f"right_{name}" for name in _ARM)),
    "body": ("sternum", "pelvis", "head", *_ARM, "ankle", "knee", "hip", "leg_centroid"),
}
_SERIES = (
    *FRAME_SERIES,
    *(f"travel_{direction}" for direction in DIRECTIONS),
    *(f"change_{direction}" for direction in DIRECTIONS),
    "distance_from_start",
    "distance_from_end",
)
_RAMPS = ("front", "back", "centre")
#: Masks that are a series of the same marker.
_FRAME_MASKS = {"crossing": "zero_crossing", "moving": "velocity"}
_MASKS = (*_RAMPS, "even", *_FRAME_MASKS)
_SCALARS = ("average", "maximum", "minimum", "sum")
# Not in the paper. With it, a speed can be set against the size of the movement.
_ALL_SCALARS = (*_SCALARS, "deviation")
_EXTENSIONS = ("acceleration_", "place_", "travel_", "change_")
_LEAST_WEIGHT = 1e-3
_LEAST_VARIANCE = 1e-12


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

    >>> len(effort_feature_names()), len(effort_feature_names("right_arm", extended=False))
    (6336, 1200)
    """
    if markers not in MARKER_SETS:
        raise KinesegError(f"markers must be {' or '.join(MARKER_SETS)}, got {markers!r}")
    if not scalars or not set(scalars) <= set(_ALL_SCALARS):
        raise KinesegError(f"scalars must be a list of {', '.join(_ALL_SCALARS)}, got {scalars!r}")
    series = [name for name in _SERIES if extended or not name.startswith(_EXTENSIONS)]
    masks = [mask for mask in _MASKS if extended or mask != "moving"]
    return [".".join(parts) for parts in product(MARKER_SETS[markers], series, masks, scalars)]


class EffortFeatures(nn.Module):
    """Summarise spans of a body's motion, for the Effort classifier.

    A feature of a marker that is absent on both sides is NaN.

    Args:
        names: The features to compute, from `effort_feature_names`; None is all of them.
        rate: The samples' rate in Hz.
    """

    sides: Tensor
    columns: Tensor
    order: Tensor

    def __init__(self, names: Sequence[str] | None = None, rate: float = 30.0) -> None:
        super().__init__()
        self.names = list(effort_feature_names() if names is None else names)
        self.rate = rate
        parts = [_parse(name) for name in self.names]
        markers = list(dict.fromkeys(marker for marker, *_ in parts))
        sides = [
            [list(MARKERS).index(m if m in MARKERS else f"{side}_{m}") for m in markers]
            for side in ("left", "right")
        ]
        # Features with one direction in time, mask and scalar are computed together.
        groups: dict[tuple[bool, str, str], list[int]] = {}
        for index, (_, series, mask, scalar) in enumerate(parts):
            groups.setdefault((series == "distance_from_end", mask, scalar), []).append(index)
        self.groups = {group: len(members) for group, members in groups.items()}
        grouped = [index for members in groups.values() for index in members]
        columns = [(markers.index(parts[i][0]), _SERIES.index(parts[i][1])) for i in grouped]
        self.register_buffer("sides", torch.tensor(sides), persistent=False)
        self.register_buffer("columns", torch.tensor(columns), persistent=False)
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

    def grid(
        self,
        tracks: MarkerTracks,
        first: Tensor,
        shortest: Tensor,
        longest: int,
        starts: int,
        lengths: int,
    ) -> Tensor:
        """Compute the features of blocks of neighbouring spans, which share most of the work.

        Span [b, i, k] starts at sample first[b] + i and lasts shortest[b] + k samples. Outside the
        take, its first or last sample is repeated.

        Args:
            tracks: One take's (samples, markers, ...) tracks.
            first: (blocks,) earliest starts.
            shortest: (blocks,) least lengths.
            longest: The greatest length in any block.
            starts, lengths: How many of each a block has.

        Returns:
            (blocks, starts, lengths, features).
        """
        device = first.device
        last = len(tracks.series) - 1
        offsets = torch.arange(longest, device=device)
        growth = torch.arange(lengths, device=device)
        sizes = (shortest[:, None] + growth).clamp(min=1)
        # A span is read onwards from its first sample, or backwards from its last: its anchor.
        anchors = torch.arange(starts + lengths - 1, device=device)
        first_samples = first[:, None] + anchors[:starts]
        last_samples = (first + shortest - 1)[:, None] + anchors
        onwards = (first_samples[..., None] + offsets).clamp(0, last)
        backwards = (last_samples[..., None] - offsets).clamp(0, last)

        # Sides are pooled once per frame, not once for every span that holds the frame.
        reach = torch.arange(starts + longest - 1, device=device)
        window = tracks.series[(first[:, None] + reach).clamp(0, last)]
        series = window[..., self.sides, :].nanmean(-3).unfold(1, longest, 1).movedim(-1, 2)
        travel = series[..., :3].cumsum(2)
        from_start = self._distances(tracks, onwards)
        change = series[..., -3:] - series[:, :, :1, :, -3:]
        table = torch.cat([series, travel, change, from_start[..., None]], dim=-1)
        from_end = self._distances(tracks, backwards)
        ends = anchors[:starts, None] + growth

        frame_masks = {}
        for mask, name in _FRAME_MASKS.items():
            whole = tracks.series[..., FRAME_SERIES.index(name)]
            frame_masks[False, mask] = series[..., FRAME_SERIES.index(name)].contiguous()
            frame_masks[True, mask] = whole[backwards][..., self.sides].nanmean(-2)

        results = []
        columns = self.columns.split(list(self.groups.values()))
        for (reverse, mask, scalar), chosen in zip(self.groups, columns, strict=True):
            marker, channel = chosen.unbind(1)
            if reverse:
                values = from_end[..., marker]
                mask = {"front": "back", "back": "front"}.get(mask, mask)
            else:
                values = table.flatten(-2).index_select(-1, marker * table.shape[-1] + channel)
            weights = None
            if mask in _FRAME_MASKS:
                weights = frame_masks[reverse, mask].index_select(-1, marker)
            result = self._summarise(values, weights, mask, scalar, sizes)
            results.append(result[:, ends, growth] if reverse else result)
        return torch.cat(results, dim=-1).index_select(-1, self.order)

    def _distances(self, tracks: MarkerTracks, frames: Tensor) -> Tensor:
        places = tracks.places[frames][..., self.sides, :]
        moves = places - places[:, :, :1]
        absent = moves[..., 0].isnan()
        return moves.nan_to_num().norm(dim=-1).masked_fill(absent, torch.nan).nanmean(-2)

    def _summarise(
        self, values: Tensor, weights: Tensor | None, mask: str, scalar: str, sizes: Tensor
    ) -> Tensor:
        """Reduce (blocks, anchors, offsets, n) over each of (blocks, lengths) sizes at once."""
        longest = values.shape[2]
        lengths = sizes.shape[1]
        offsets = torch.arange(longest, device=values.device, dtype=values.dtype)
        phase = (offsets + 0.5) / sizes[..., None]
        shapes = {"front": 1 - phase, "back": phase, "centre": 1 - (2 * phase - 1).abs()}
        ramp = (shapes.get(mask, torch.ones_like(phase)) * (phase < 1))[:, None]
        if scalar == "deviation":
            # About the first value, for precision.
            offsets = values - values[:, :, :1]
            mean, mean_square = (
                self._summarise(power, weights, mask, "average", sizes)
                for power in (offsets, offsets.square())
            )
            return (mean_square - mean.square()).clamp(min=_LEAST_VARIANCE).sqrt()
        values = values if weights is None else values * weights
        if scalar == "sum":
            return ramp @ values / self.rate
        if scalar == "average":
            total = ramp.sum(-1, keepdim=True) if weights is None else ramp @ weights
            return ramp @ values / total.clamp(min=_LEAST_WEIGHT)
        sign = 1 if scalar == "maximum" else -1
        if mask not in _RAMPS and lengths > 1:
            running = (sign * values).mT.contiguous().cummax(-1).values
            return sign * running.take_along_dim(sizes[:, None, None] - 1, -1).mT
        outside = torch.zeros_like(ramp).masked_fill(phase[:, None] > 1, -torch.inf)[..., None]
        ramp = sign * ramp[..., None]
        extremes = []
        for k in range(lengths):
            span = slice(max(1, longest - lengths + 1 + k))
            weighted = outside[:, :, k, span].addcmul(values[:, :, span], ramp[:, :, k, span])
            extremes.append(weighted.amax(2))
        return sign * torch.stack(extremes, dim=2)


def _parse(name: str) -> list[str]:
    parts = name.split(".")
    known = ({*MARKERS, *MARKER_SETS["body"]}, _SERIES, _MASKS, _ALL_SCALARS)
    if len(parts) != len(known) or not all(p in k for p, k in zip(parts, known, strict=True)):
        raise KinesegError(f"{name!r} is not an Effort feature: see effort_feature_names()")
    return parts
