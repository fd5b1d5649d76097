"""Segmentation from Laban Effort (Bouchard and Badler 2007, §4.2)."""

from collections.abc import Sequence
from itertools import pairwise
from os import PathLike
from typing import Any

import torch
from torch import Tensor

from kineseg.checks import check_positive
from kineseg.errors import KinesegError
from kineseg.features.markers import effort_tracks
from kineseg.motion import Motion
from kineseg.nn.markers import FRAME_SERIES, MARKERS, MarkerTracks
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.effort.rating import EffortRater
from kineseg.segmenters.tiling import source_spans
from kineseg.signal.peaks import extrema_peaks, threshold_peaks
from kineseg.signal.smoothing import moving_mean

_THRESHOLD_WINDOW_S = 100 / 30
_HANDS_AND_FEET = [i for i, name in enumerate(MARKERS) if name.endswith(("wrist", "ankle"))]
# In body scales and seconds. A span loses most of its vote if its ends are this far apart in
# pose, or this fast; and a piece is idle if no hand or foot goes as far as the least reach.
_APART, _FAST, _LEAST_REACH = 0.15, 2.0, 0.15
_SPEED_SMOOTHING_S = 0.1
# A stroke's ends are idle while slower than this share of its top speed.
_IDLE_SHARE = 0.3


class _HistogramSegmenter(Segmenter):
    """Every span votes for its two ends, and the peaks of the votes are boundaries.

    Args:
        checkpoint: From `kineseg train experiment=effort`; None is the bundled, synthetic one.
        shortest, longest: The spans to score, in seconds.
        peaks: "thresholds" or "extrema".
        peak_size: The least height of a peak, as a share of the histogram's mean.
    """

    has_fixed_labels = True

    def __init__(
        self,
        *,
        checkpoint: str | PathLike[str] | None,
        shortest: float,
        longest: float,
        peaks: str,
        peak_size: float,
    ) -> None:
        super().__init__()
        check_positive(shortest=shortest, longest=longest, peak_size=peak_size)
        if longest < shortest:
            raise KinesegError(f"longest must be at least shortest, {shortest}, got {longest}")
        if peaks not in ("thresholds", "extrema"):
            raise KinesegError(f"peaks must be thresholds or extrema, got {peaks!r}")
        self.rater, self.peaks, self.peak_size = EffortRater(checkpoint), peaks, peak_size
        self.rate = self.rater.rate
        self.shortest, self.longest = (max(2, round(s * self.rate)) for s in (shortest, longest))

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        # One take's spans fill a device by themselves, so takes go one at a time.
        return [self._segment(motion) for motion in motions]

    def histogram(self, tracks: MarkerTracks) -> Tensor:
        """Return the votes for a boundary before each sample, and after the last."""
        samples, device = len(tracks.series), tracks.series.device
        histogram = tracks.series.new_zeros(samples + 1)
        lengths = torch.arange(self.shortest, self.longest + 1, device=device)
        for first, chances in self.rater.classifier.search(tracks, self.shortest, self.longest):
            starts = torch.arange(first, first + len(chances), device=device)[:, None]
            ends = (starts + lengths).clamp(max=samples)
            votes = self.votes(tracks, starts, ends, chances.amax(-1).mean(-1))
            votes = votes * (starts + lengths <= samples)
            histogram.index_add_(0, starts[:, 0], votes.sum(1))
            histogram.index_add_(0, ends.flatten(), votes.flatten())
        return histogram

    def votes(
        self, tracks: MarkerTracks, starts: Tensor, ends: Tensor, certainty: Tensor
    ) -> Tensor:
        """Weigh spans, given the mean over factors of their most likely class's probability."""
        raise NotImplementedError

    def spans(self, tracks: MarkerTracks, boundaries: list[int]) -> list[tuple[int, int]]:
        raise NotImplementedError

    def boundaries(self, histogram: Tensor) -> list[int]:
        counts = histogram.tolist()
        size = self.peak_size * sum(counts) / len(counts)
        if self.peaks == "extrema":
            return extrema_peaks(counts, size)
        return threshold_peaks(counts, size, round(_THRESHOLD_WINDOW_S * self.rate))

    def _segment(self, motion: Motion) -> Segmentation:
        tracks = effort_tracks(motion, self.rate)
        histogram = self.histogram(tracks)
        boundaries = sorted({0, *self.boundaries(histogram), len(tracks.series)})
        spans = source_spans(motion, self.spans(tracks, boundaries), self.rate, len(tracks.series))
        rated = self.rater.rate_segments(motion, tracks, [Segment(*span) for span in spans])
        named = [
            Segment(s.start_frame, s.end_frame, str(s.effort) or "untracked", effort=s.effort)
            for s in rated
        ]
        evidence = {"Boundary votes": (histogram.tolist(), self.rate)}
        return self.result(motion, named, [self.rater.note], evidence=evidence)


class LMAPaperSegmenter(_HistogramSegmenter):
    """The paper's method: a span votes if the classifier's certainty is at least `acceptance`."""

    name = "lma_paper"

    def __init__(self, *, acceptance: float, **settings: Any) -> None:
        super().__init__(**settings)
        check_positive(acceptance=acceptance)
        self.acceptance = acceptance

    def votes(
        self, tracks: MarkerTracks, starts: Tensor, ends: Tensor, certainty: Tensor
    ) -> Tensor:
        return (certainty >= self.acceptance).to(certainty.dtype)

    def spans(self, tracks: MarkerTracks, boundaries: list[int]) -> list[tuple[int, int]]:
        return list(pairwise(boundaries))


class LMASegmenter(_HistogramSegmenter):
    """Strokes: a span's vote also grows as its ends are slow and alike in pose.

    The pieces between peaks lose their idle ends, and idle pieces are left out.
    """

    name = "lma"

    def votes(
        self, tracks: MarkerTracks, starts: Tensor, ends: Tensor, certainty: Tensor
    ) -> Tensor:
        first, last = tracks.places[starts], tracks.places[ends - 1]
        apart = _farthest((last - first)[..., _HANDS_AND_FEET, :].norm(dim=-1))
        speed = self._speed(tracks)
        return certainty * torch.exp(-apart / _APART - (speed[starts] + speed[ends - 1]) / _FAST)

    def spans(self, tracks: MarkerTracks, boundaries: list[int]) -> list[tuple[int, int]]:
        speed, places = self._speed(tracks).cpu(), tracks.places[:, _HANDS_AND_FEET].cpu()
        strokes = []
        for start, end in pairwise(boundaries):
            reach = _farthest((places[start:end] - places[start]).norm(dim=-1)).max()
            moving = (speed[start:end] >= _IDLE_SHARE * speed[start:end].max()).nonzero()
            if reach >= _LEAST_REACH and end - start >= self.shortest:
                strokes.append((start + int(moving[0]), start + int(moving[-1]) + 1))
        return strokes

    def _speed(self, tracks: MarkerTracks) -> Tensor:
        speeds = _farthest(tracks.series[:, _HANDS_AND_FEET, FRAME_SERIES.index("velocity")])
        return moving_mean(speeds[:, None], round(_SPEED_SMOOTHING_S * self.rate))[:, 0]


def _farthest(values: Tensor) -> Tensor:
    return values.nan_to_num().amax(-1)
