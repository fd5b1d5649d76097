"""The default segmenter: it finds the actions, and how many there are."""

import math
from collections.abc import Sequence
from itertools import accumulate, compress
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad
from torch.nn.utils.rnn import pad_sequence

from kineseg.checks import check_positive, check_whole
from kineseg.errors import list_some
from kineseg.features.batch import motion_batches
from kineseg.features.pose import (
    PoseTracks,
    batch_travel_and_turning,
    pose_and_pace,
    pose_tracks,
    with_delays,
)
from kineseg.motion import Motion
from kineseg.nn.changepoint.partition import SpanScores, counted_cuts, penalised_cuts
from kineseg.nn.changepoint.recurrence import recurrence_scores
from kineseg.nn.indexing import rows_at
from kineseg.nn.kernels import rbf_keys, rbf_queries
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters.actions.refinement import boundary_offsets
from kineseg.segmenters.actions.spans import Edges, by_series, span_table
from kineseg.segmenters.actions.varied import Variety, find_variety, may_be_varied
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.labelling import label_takes, quasirandom_indices
from kineseg.signal.padding import samples_at

# Features are sampled at _RATE, and the search cuts between blocks of _BLOCK samples.
_RATE = 12.0
_BLOCK = 3
_BLOCK_S = _BLOCK / _RATE
_REACH_S = 12.0
_EXCLUSION_S = 1.0
# What a cut must gain, in nats × seconds.
_PENALTY = 2.5
_REFINEMENT_S = 1.5
_CUTS_AT_ONCE_ON_CPU = 16
_CUTS_AT_ONCE_ON_ACCELERATOR = 1024
# A cut between one-off moves is as sure as one that was only just worth making.
_MOVE_CONFIDENCE = 0.5
_SHORTEST_TO_JUDGE_S = 5.0
_ADVICE = "For one-off movements try segmenter=moves, or label a take and use segmenter=examples."


class _Coarse(NamedTuple):
    """What the search finds in one take: cuts in blocks, their confidences, and `_local_gains`."""

    cuts: list[int]
    confidences: list[float]
    gains: list[float]


class _Start(NamedTuple):
    """Where a segment starts, in the source and in the features, and how sure that cut is."""

    frame: int
    sample: int
    confidence: float | None


class AutoSegmenter(Segmenter):
    """Cut a take where the motion stops recurring, and give recurring actions the same label.

    A stretch that neither repeats nor holds is split into its moves.

    Args:
        count: The number of segments, if you know it.
        min_duration: The shortest segment, in seconds.
        detail: Above 1 cuts finer, below 1 coarser and never into moves. `count` overrides it.
    """

    name = "auto"

    def __init__(
        self, count: int | None = None, min_duration: float = 1.0, detail: float = 1.0
    ) -> None:
        super().__init__()
        check_whole(1, count=1 if count is None else count)
        check_positive(min_duration=min_duration, detail=detail)
        self.count = count
        self.min_duration = min_duration
        self.detail = detail

    @property
    def _shortest_blocks(self) -> int:
        return math.ceil(self.min_duration / _BLOCK_S)

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Search all recordings as one batch, then refine and label those of each rig and rate.

        Returns:
            For each, segments that tile it; a recurring action keeps its letter. All but the first
            have the `confidence` of the cut before them, from 0 to 1.
        """
        if not motions:
            return []
        groups = [
            _Takes(tracks) for batch in motion_batches(motions) for tracks in pose_tracks(batch)
        ]
        found = by_series(self._search(groups), [len(takes.motions) for takes in groups])
        results: dict[Motion, Segmentation] = {}
        for takes, coarse in zip(groups, found, strict=True):
            results.update(zip(takes.motions, self._finish(takes, coarse), strict=True))
        return [results[motion] for motion in motions]

    def _search(self, groups: list["_Takes"]) -> list[_Coarse]:
        lengths = [samples // _BLOCK for takes in groups for samples in takes.padding.lengths]
        # A lower penalty alone cannot split motion that repeats cleanly: finer also looks closer.
        closeness = 1.0 if self.count else max(1.0, self.detail)
        scores = _score_spans(groups, _EXCLUSION_S / closeness)
        shortest = min(self._shortest_blocks, max(lengths) + 1)
        if self.count is None:
            cuts = penalised_cuts(scores, lengths, _PENALTY / _BLOCK_S / self.detail, shortest)
        else:
            cuts = counted_cuts(scores, lengths, self.count, shortest)
        confidences = _confidences(scores, cuts, lengths)
        gains = _local_gains(scores, lengths)
        return list(map(_Coarse, cuts, confidences, gains))

    def _finish(self, takes: "_Takes", found: list[_Coarse]) -> list[Segmentation]:
        """Place the cuts on frames, add those between moves, and label the segments."""
        lengths = takes.padding.lengths
        edges = [
            [0, *(cut * _BLOCK for cut in coarse.cuts), length]
            for coarse, length in zip(found, lengths, strict=True)
        ]
        frames = takes.refine(edges, self.min_duration)
        varieties = self._varieties(takes, edges, frames)
        starts = list(map(_starts, takes.motions, frames, edges, found, varieties))
        edges = [
            list(accumulate([*(start.sample for start in take), length], max))
            for take, length in zip(starts, lengths, strict=True)
        ]
        labels = label_takes(takes.samples(edges), edges)

        results = []
        for index, motion in enumerate(takes.motions):
            segments = _segments(motion, starts[index], labels[index])
            blocks = lengths[index] // _BLOCK
            notes = self._notes(motion, blocks, len(segments), varieties[index].uncut)
            evidence = {"Gain of a cut": (found[index].gains, 1 / _BLOCK_S)}
            results.append(self.result(motion, segments, notes, evidence=evidence))
        return results

    def _varieties(self, takes: "_Takes", edges: Edges, frames: Edges) -> list[Variety]:
        """Look for moves within actions, whose edges are given in samples and in frames."""
        found = {}
        if self.count is None and self.detail >= 1:
            poses = takes.features[..., : -takes.pace.shape[2]].transpose(0, 1)
            flags = may_be_varied(poses, takes.seen.T, edges, _RATE)
            actions = dict(compress(zip(takes.motions, frames, strict=True), flags))
            found = find_variety(actions, self.min_duration)
        return [found.get(motion, Variety([], [])) for motion in takes.motions]

    def _notes(
        self, motion: Motion, blocks: int, count: int, uncut: list[tuple[int, int]]
    ) -> list[str]:
        limit = f"segments last at least {self.min_duration:g} s (min_duration)"
        if blocks < 2 * self._shortest_blocks:
            return [f"Too short to cut: {limit}. {_ADVICE}"]
        if self.count:
            too_few = f"Only {count} of {self.count} segments fit: {limit}."
            return [too_few] if count < self.count else []
        if count == 1 and motion.duration < _SHORTEST_TO_JUDGE_S:
            return [f"Too short to tell actions apart by their repeating. {_ADVICE}"]
        fps = motion.fps
        spans = [f"{start / fps:.0f} to {end / fps:.0f} s" for start, end in uncut]
        return [f"Varied motion is left whole at {list_some(spans)}. {_ADVICE}"] if spans else []


class _Takes:
    """A batch's poses at its own rate, and its features at the search's; all (time, batch, ...)."""

    def __init__(self, tracks: PoseTracks) -> None:
        batch = tracks.batch
        self.motions = batch.motions
        self.fps = batch.fps
        self.frame_counts = batch.padding.ends
        self.padding = batch.padding.at_rate(batch.fps, _RATE)
        poses = with_delays(tracks.poses, batch.fps)
        self.poses = poses.flatten(2).contiguous()
        pose, pace = pose_and_pace(poses, batch.fps, _RATE, self.padding)
        self.pace = torch.cat([pace, batch_travel_and_turning(batch, _RATE)], dim=2)
        self.features = torch.cat([pose, self.pace], dim=2)
        frames = (self.padding.times * (batch.fps / _RATE)).long()
        frames = frames.maximum(batch.calibration_frames).minimum(self.frame_counts - 1)
        self.seen = samples_at(tracks.seen, frames) & self.padding.is_real

    def samples(self, edges: Edges) -> Tensor:
        """Return (segments, samples, features), without those made up for a gap unless all are."""
        take, start, end = span_table(edges, self.padding.device)
        # With the takes end to end, one running count ranks the seen samples of them all.
        ranks = pad(self.seen.T.flatten().cumsum(0), (1, 0))
        offset = take * self.padding.longest
        first = ranks[offset + start]
        counts = ranks[offset + end] - first
        wanted = first + quasirandom_indices(counts[:, 0])
        seen = torch.searchsorted(ranks, wanted + 1) - 1 - offset
        anywhere = start + quasirandom_indices((end - start)[:, 0])
        return _rows(self.features, seen.where(counts > 0, anywhere), take)

    def refine(self, edges: Edges, min_duration: float) -> list[list[int]]:
        """Map each take's edges, in samples, to source frames at least `min_duration` apart."""
        frames_per_sample = self.fps / _RATE
        margin = _REFINEMENT_S * _RATE
        rows = []
        for take, samples in enumerate(edges):
            for start, cut, end in zip(samples, samples[1:], samples[2:], strict=False):
                low = round(max(cut - margin, (start + cut) / 2) * frames_per_sample)
                high = round(min(cut + margin, (cut + end) / 2) * frames_per_sample)
                rows.append((take, start, cut, end, low, min(high, self.motions[take].frames)))
        frames = []
        if rows:
            keys = rbf_keys(self.features)
            table = torch.tensor(rows, device=keys.device)
            at_once = _CUTS_AT_ONCE_ON_CPU if keys.is_cpu else _CUTS_AT_ONCE_ON_ACCELERATOR
            places = [self._place(part, keys) for part in table.split(at_once)]
            frames = torch.cat(places).round().long().tolist()
        shortest = math.ceil(min_duration * self.fps - 1e-6)
        cuts = by_series(frames, [len(samples) - 2 for samples in edges])
        return [
            _kept_apart(found, motion.frames, shortest)
            for found, motion in zip(cuts, self.motions, strict=True)
        ]

    def _place(self, cuts: Tensor, keys: Tensor) -> Tensor:
        """Each row is a take, three edges in samples, and the first and last frame to consider."""
        take, start, cut, end, low, high = cuts.T[..., None]
        fps = self.fps
        last_sample = self.padding.ends[take] - 1
        reach = round(_REACH_S * _RATE)
        near = cut + torch.arange(-reach, reach, device=cuts.device)
        sides = torch.stack([(start <= near) & (near < cut), (cut <= near) & (near < end)], dim=-1)
        # The search places a cut only roughly, so the samples beside it may be of either action.
        is_clear = (near < cut - 1) | (near > cut)
        near = near.clamp(min=0).minimum(last_sample)
        seen = sides & (is_clear & self.seen[near, take])[..., None]
        sides = seen.where(seen.any(1, keepdim=True), sides).float()
        # The frames keep their own poses, and take their pace from the samples.
        frames = low + torch.arange(math.ceil(2 * _REFINEMENT_S * fps) + 1, device=cuts.device)
        frames = frames.minimum(self.frame_counts[take] - 1)
        places = (frames * (_RATE / fps)).minimum(last_sample)
        earlier = _rows(self.pace, places.long(), take)
        later = _rows(self.pace, places.ceil().long(), take)
        pace = earlier.lerp(later, places.frac()[..., None])
        queries = rbf_queries(torch.cat([_rows(self.poses, frames, take), pace], dim=-1))
        shares = sides / sides.sum(1, keepdim=True)
        around = _rows(keys, near, take)
        return low[:, 0] + boundary_offsets(queries, (high - low)[:, 0], around, shares, fps)


def _rows(batch: Tensor, times: Tensor, takes: Tensor) -> Tensor:
    """Return `batch[times, takes]` of a (time, batch, features) tensor, but faster."""
    return rows_at(batch.flatten(0, 1), times * batch.shape[1] + takes)


def _starts(
    motion: Motion, frames: list[int], edges: list[int], coarse: _Coarse, variety: Variety
) -> list[_Start]:
    """Merge the starts of a take's actions with those of its moves."""
    starts = list(map(_Start, frames, edges, [None, *coarse.confidences]))
    for frame in variety.cuts:
        starts.append(_Start(frame, round(frame * _RATE / motion.fps), _MOVE_CONFIDENCE))
    return sorted(starts, key=lambda start: start.frame)


def _segments(motion: Motion, starts: list[_Start], labels: list[str]) -> list[Segment]:
    ends = [*(start.frame for start in starts[1:]), motion.frames]
    return [
        Segment(start.frame, end, label, confidence=start.confidence)
        for start, end, label in zip(starts, ends, labels, strict=True)
        if start.frame < end  # Below 4 Hz, two cuts can fall on one frame.
    ]


def _score_spans(groups: list[_Takes], exclusion_s: float) -> SpanScores:
    width = max(takes.features.shape[2] for takes in groups)
    size = max(1, *(takes.padding.longest // _BLOCK for takes in groups)) * _BLOCK
    counts = [len(takes.motions) for takes in groups]
    features = groups[0].features.new_zeros(sum(counts), size, width)
    seen = torch.zeros_like(features[..., 0], dtype=torch.bool)
    for takes, end in zip(groups, accumulate(counts), strict=True):
        rows = slice(end - len(takes.motions), end)
        used = min(size, takes.padding.longest)
        features[rows, :used, : takes.features.shape[2]] = takes.features[:used].transpose(0, 1)
        seen[rows, :used] = takes.seen[:used].T
    return recurrence_scores(
        features.unflatten(1, (-1, _BLOCK)),
        seen.unflatten(1, (-1, _BLOCK)).all(-1),
        reach=round(_REACH_S / _BLOCK_S),
        exclusion=round(exclusion_s / _BLOCK_S),
    )


def _gain(scores: SpanScores, start: Tensor, cut: Tensor, end: Tensor) -> Tensor:
    """Return what cutting a span would win, in default penalties."""
    gain = scores.between(start, cut) + scores.between(cut, end) - scores.between(start, end)
    return gain.clamp(min=0) * _BLOCK_S / _PENALTY


def _local_gains(scores: SpanScores, lengths: list[int]) -> list[list[float]]:
    """Rate a cut before every block by its surroundings alone, for people to look at."""
    device = scores.short.device
    reach = round(_REACH_S / _BLOCK_S) // 2
    last = torch.tensor(lengths).to(device)[:, None]
    cut = torch.arange(max(lengths) + 1, device=device).minimum(last)
    gains = _gain(scores, (cut - reach).clamp(min=0), cut, (cut + reach).minimum(last))
    rows = gains.where((cut > 0) & (cut < last), 0).tolist()
    return [row[: length + 1] for row, length in zip(rows, lengths, strict=True)]


def _confidences(
    scores: SpanScores, cuts: list[list[int]], lengths: list[int]
) -> list[list[float]]:
    """Rate each cut by what removing it would lose: 0.5 where that is the default penalty."""
    rows = [torch.tensor([0, *row, length]) for row, length in zip(cuts, lengths, strict=True)]
    edges = pad_sequence(rows, batch_first=True).to(scores.short.device)
    start = edges[:, :-2]
    cut = edges[:, 1:-1]
    end = edges[:, 2:]
    odds = _gain(scores, start, cut, end).square()
    return [
        [round(value, 3) for value in values[: len(row)]]
        for values, row in zip((odds / (1 + odds)).tolist(), cuts, strict=True)
    ]


def _kept_apart(cuts: list[int], frames: int, shortest: int) -> list[int]:
    """Return edges, with cuts pushed `shortest` frames apart, or as far as there is room."""
    shortest = min(shortest, frames // (len(cuts) + 1))
    edges = [0, *cuts, frames]
    for index in range(1, len(edges) - 1):
        edges[index] = max(edges[index], edges[index - 1] + shortest)
    for index in range(len(edges) - 2, 0, -1):
        edges[index] = min(edges[index], edges[index + 1] - shortest)
    return edges
