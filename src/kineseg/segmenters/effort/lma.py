"""Segmentation from Laban Effort (Bouchard and Badler 2007, §4.2)."""

from collections.abc import Sequence
from itertools import pairwise
from os import PathLike

import torch
from torch import Tensor

from kineseg.checks import check_choice, check_positive, check_positive_or_none
from kineseg.errors import KinesegError
from kineseg.features.markers import effort_tracks
from kineseg.motion import Motion, with_handedness
from kineseg.nn.markers import FRAME_SERIES, MARKERS, MarkerTracks
from kineseg.segmentation import UNTRACKED, Segment, Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.effort.rating import EffortRater
from kineseg.segmenters.tiling import source_spans
from kineseg.signal.peaks import extrema_peaks, threshold_peaks
from kineseg.signal.smoothing import moving_mean

_THRESHOLD_WINDOW_S = 100 / 30
_HANDS_AND_FEET = [i for i, name in enumerate(MARKERS) if name.endswith(("wrist", "ankle"))]
# A span's vote falls by a factor of e if its ends are this many body scales apart in pose,
_POSE_GAP = 0.15
# or if their speeds add up to this many body scales a second.
_END_SPEED = 2.0
# A piece is idle if no hand or foot goes this far, in body scales.
_LEAST_REACH = 0.15
_SPEED_SMOOTHING_S = 0.1
# A stroke's ends are idle while slower than this share of its top speed.
_IDLE_SHARE = 0.3
_STARTS_AT_ONCE = 4096


class _HistogramSegmenter(Segmenter):
    """Every span votes for its two ends, and the peaks of the votes are boundaries."""

    learns_from = "effort"
    model_kind = "effort"
    has_fixed_labels = True

    def __init__(
        self,
        *,
        checkpoint: str | PathLike[str] | None = None,
        shortest: float = 0.667,
        longest: float = 3.333,
        peaks: str = "extrema",
        peak_size: float = 0.4,
        factors: Sequence[str] | str | None = None,
    ) -> None:
        super().__init__()
        check_positive(shortest=shortest, longest=longest, peak_size=peak_size)
        if longest < shortest:
            raise KinesegError(f"longest must be at least shortest, {shortest}, got {longest}")
        check_choice(("thresholds", "extrema"), peaks=peaks)
        self.rater = EffortRater(checkpoint, factors)
        self.peaks = peaks
        self.peak_size = peak_size
        self.rate = self.rater.rate
        self.shortest, self.longest = (max(2, round(s * self.rate)) for s in (shortest, longest))

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Cut at the peaks of the spans' votes. Each piece has an `effort`, also as its label."""
        # One take's spans fill a device by themselves, so takes go one at a time.
        return [self._segment(motion) for motion in motions]

    def histogram(self, tracks: MarkerTracks) -> Tensor:
        """Map a take's tracks to (samples + 1,) votes for a cut before each, and after the last."""
        samples = len(tracks.series)
        device = tracks.series.device
        histogram = tracks.series.new_zeros(samples + 1)
        if samples < self.shortest:
            return histogram
        lengths = torch.arange(self.shortest, self.longest + 1, device=device)
        starts = torch.arange(samples - self.shortest + 1, device=device)[:, None]
        fits = starts + lengths <= samples
        ends = (starts + lengths).clamp(max=samples)
        certainty = self.certainty(tracks).masked_fill(~fits, torch.nan)
        votes = self.votes(tracks, starts, ends, certainty).where(fits, 0)
        histogram.index_add_(0, starts[:, 0], votes.sum(1))
        return histogram.index_add_(0, ends.flatten(), votes.flatten())

    def certainty(self, tracks: MarkerTracks) -> Tensor:
        """Classify all spans: (starts, lengths) means over factors of the highest probability."""
        blocks = self.rater.classifier.search(tracks, self.shortest, self.longest)
        return torch.cat([probabilities.amax(-1).mean(-1) for _, probabilities in blocks])

    def votes(
        self, tracks: MarkerTracks, starts: Tensor, ends: Tensor, certainty: Tensor
    ) -> Tensor:
        """Weigh each span's vote, from 0 to 1."""
        raise NotImplementedError

    def spans(self, tracks: MarkerTracks, boundaries: list[int]) -> list[tuple[int, int]]:
        """Choose the segments between boundaries, in samples."""
        raise NotImplementedError

    def boundaries(self, histogram: Tensor) -> list[int]:
        """Return the samples at which a (samples + 1,) histogram peaks."""
        counts = histogram.tolist()
        size = self.peak_size * sum(counts) / len(counts)
        if self.peaks == "extrema":
            return extrema_peaks(counts, size)
        return threshold_peaks(counts, size, round(_THRESHOLD_WINDOW_S * self.rate))

    def _segment(self, motion: Motion) -> Segmentation:
        tracks = effort_tracks(with_handedness(motion, self.rater.handedness), self.rate)
        histogram = self.histogram(tracks)
        boundaries = sorted({0, *self.boundaries(histogram), len(tracks.series)})
        spans = source_spans(motion, self.spans(tracks, boundaries), self.rate, len(tracks.series))
        rated = self.rater.rate_segments(motion, tracks, [Segment(*span) for span in spans])
        named = [
            Segment(s.start_frame, s.end_frame, str(s.effort) or UNTRACKED, effort=s.effort)
            for s in rated
        ]
        evidence = {"Boundary votes": (histogram.tolist(), self.rate)}
        return self.result(motion, named, [self.rater.note], evidence=evidence)


class LMAPaperSegmenter(_HistogramSegmenter):
    """The paper's method: every span that the classifier is sure of votes for its two ends.

    Arguments not listed here are those of `LMASegmenter`.

    Args:
        acceptance: The least mean over factors of the likeliest class's probability. None accepts
            the surer half of a take's spans, about as many as the paper did.
    """

    name = "lma_paper"

    def __init__(
        self,
        *,
        acceptance: float | None = None,
        checkpoint: str | PathLike[str] | None = None,
        shortest: float = 0.667,
        longest: float = 3.333,
        peaks: str = "thresholds",
        peak_size: float = 0.1,
        factors: Sequence[str] | str | None = None,
    ) -> None:
        super().__init__(
            checkpoint=checkpoint,
            shortest=shortest,
            longest=longest,
            peaks=peaks,
            peak_size=peak_size,
            factors=factors,
        )
        check_positive_or_none(acceptance=acceptance)
        self.acceptance = acceptance

    def votes(
        self, tracks: MarkerTracks, starts: Tensor, ends: Tensor, certainty: Tensor
    ) -> Tensor:
        """Give one vote to each span that is accepted. Shapes are as in `LMASegmenter.votes`."""
        least = certainty.nanmedian() if self.acceptance is None else self.acceptance
        return (certainty >= least).to(certainty.dtype)

    def spans(self, tracks: MarkerTracks, boundaries: list[int]) -> list[tuple[int, int]]:
        """Keep every piece between two boundaries. Units are as in `LMASegmenter.spans`."""
        return list(pairwise(boundaries))


class LMASegmenter(_HistogramSegmenter):
    """Strokes: a span votes for its ends if they are slow and alike in pose.

    The pieces between peaks lose their idle ends, and idle pieces are left out. The classifier only
    rates the strokes, since it does not help to find them.

    Args:
        checkpoint: From `kineseg train experiment=effort`; None is the bundled one.
        shortest: The shortest span to score, in seconds.
        longest: The longest.
        peaks: "thresholds" or "extrema".
        peak_size: The least height of a peak, as a share of the histogram's mean.
        factors: Those to rate: "all", or their names. None is those that the model is trusted on.
    """

    name = "lma"

    def certainty(self, tracks: MarkerTracks) -> Tensor:
        """Return (starts, lengths) ones: all spans count alike, with no search."""
        starts = len(tracks.series) - self.shortest + 1
        return tracks.series.new_ones(starts, self.longest - self.shortest + 1)

    def votes(
        self, tracks: MarkerTracks, starts: Tensor, ends: Tensor, certainty: Tensor
    ) -> Tensor:
        """Discount each span's certainty by its ends' speed and their difference in pose.

        Args:
            tracks: The take's (samples, markers, ...) tracks.
            starts: (starts, 1) first samples of the spans.
            ends: (starts, lengths) samples after their last.
            certainty: (starts, lengths) mean over factors of the likeliest class's probability.

        Returns:
            (starts, lengths) votes, from 0 to 1.
        """
        places = tracks.places[:, _HANDS_AND_FEET]
        blocks = zip(starts.split(_STARTS_AT_ONCE), ends.split(_STARTS_AT_ONCE), strict=True)
        apart = torch.cat([_largest((places[b - 1] - places[a]).norm(dim=-1)) for a, b in blocks])
        speed = self._speed(tracks)
        return certainty * torch.exp(
            -apart / _POSE_GAP - (speed[starts] + speed[ends - 1]) / _END_SPEED
        )

    def spans(self, tracks: MarkerTracks, boundaries: list[int]) -> list[tuple[int, int]]:
        """Keep the pieces in which a hand or foot travels, without their idle ends.

        Args:
            tracks: The take's (samples, markers, ...) tracks.
            boundaries: Ascending samples, from 0 to their number.

        Returns:
            (start, end) in samples, end excluded.
        """
        speed = self._speed(tracks).cpu()
        places = tracks.places[:, _HANDS_AND_FEET].cpu()
        strokes = []
        for start, end in pairwise(boundaries):
            reach = _largest((places[start:end] - places[start]).norm(dim=-1)).max()
            moving = (speed[start:end] >= _IDLE_SHARE * speed[start:end].max()).nonzero()
            if reach >= _LEAST_REACH and end - start >= self.shortest:
                strokes.append((start + int(moving[0]), start + int(moving[-1]) + 1))
        return strokes

    def _speed(self, tracks: MarkerTracks) -> Tensor:
        speeds = _largest(tracks.series[:, _HANDS_AND_FEET, FRAME_SERIES.index("velocity")])
        return moving_mean(speeds[:, None], round(_SPEED_SMOOTHING_S * self.rate))[:, 0]


def _largest(values: Tensor) -> Tensor:
    return values.nan_to_num().amax(-1)
