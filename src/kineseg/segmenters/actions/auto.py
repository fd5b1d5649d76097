"""The default segmenter: it finds the actions, and how many there are."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import torch
from torch import Tensor
from torch.nn.functional import embedding, pad
from torch.nn.utils.rnn import pad_sequence

from kineseg.checks import check_positive, check_whole
from kineseg.errors import list_some
from kineseg.features.pose import pose_and_pace, pose_track, travel_and_turning, with_delays
from kineseg.motion import Motion
from kineseg.nn.changepoint.partition import SpanScores, counted_cuts, penalised_cuts
from kineseg.nn.changepoint.recurrence import recurrence_scores
from kineseg.nn.kernels import rbf_keys, rbf_queries
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters.actions.refinement import boundary_offsets
from kineseg.segmenters.actions.varied import find_variety, may_be_varied
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.labelling import label_actions, quasirandom_indices

# Features are sampled at _RATE, and the search cuts between blocks of _BLOCK samples.
_RATE = 12.0
_BLOCK = 3
_BLOCK_S = _BLOCK / _RATE
_REACH_S = 12.0
_EXCLUSION_S = 1.0
# What a cut must gain, in nats × seconds.
_PENALTY = 2.5
_REFINEMENT_S = 1.5
_CUTS_AT_ONCE = 16
# A cut between one-off moves is as sure as one that was only just worth making.
_MOVE_CONFIDENCE = 0.5
_SHORTEST_TO_JUDGE_S = 5.0
_ADVICE = "For one-off movements try segmenter=moves, or label a take and use segmenter=examples."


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
        self.settings = {"count": count, "min_duration": min_duration, "detail": detail}

    @property
    def _shortest_blocks(self) -> int:
        return math.ceil(self.min_duration / _BLOCK_S)

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Search all recordings as one batch, then refine and label each one's cuts.

        Args:
            motions: Evenly timed recordings.

        Returns:
            For each, segments that tile it; a recurring action keeps its letter. All but the first
            have the `confidence` of the cut before them, from 0 to 1.
        """
        if not motions:
            return []
        takes = [_Take(motion) for motion in motions]
        lengths = [take.blocks for take in takes]
        # A lower penalty alone cannot split motion that repeats cleanly: finer also looks closer.
        closeness = 1.0 if self.count else max(1.0, self.detail)
        scores = _score_spans(takes, _EXCLUSION_S / closeness)
        shortest = min(self._shortest_blocks, max(lengths) + 1)
        if self.count is None:
            cuts = penalised_cuts(scores, lengths, _PENALTY / _BLOCK_S / self.detail, shortest)
        else:
            cuts = counted_cuts(scores, lengths, self.count, shortest)
        confidences = _confidences(scores, cuts, lengths)
        gains = _local_gains(scores, lengths)
        return [self._finish(*parts) for parts in zip(takes, cuts, confidences, gains, strict=True)]

    def _finish(
        self, take: "_Take", cuts: list[int], confidences: list[float], gains: list[float]
    ) -> Segmentation:
        motion = take.motion
        edges = [0, *(cut * _BLOCK for cut in cuts), len(take.features)]
        frames = [0, *take.refine(edges, self.min_duration), motion.frames]
        starts = list(zip(frames, edges, [None, *confidences], strict=False))
        uncut: list[tuple[int, int]] = []
        may_split = self.count is None and self.detail >= 1
        poses = take.features[:, : -take.pace.shape[1]]
        if may_split and may_be_varied(poses, take.seen, edges, _RATE):
            more, uncut = find_variety(motion, frames, self.min_duration)
            starts += [
                (frame, round(frame * _RATE / motion.fps), _MOVE_CONFIDENCE) for frame in more
            ]
            starts.sort(key=lambda start: start[0])
        frames = [*(frame for frame, _, _ in starts), motion.frames]
        edges = list(accumulate([*(edge for _, edge, _ in starts), len(take.features)], max))
        labels = label_actions(take.samples(edges), [end - start for start, end in pairwise(edges)])
        segments = [
            Segment(start, end, label, confidence=confidence)
            for (start, _, confidence), end, label in zip(starts, frames[1:], labels, strict=True)
            if start < end  # Below 4 Hz, two cuts can fall on one frame.
        ]
        notes = self._notes(take, len(segments), uncut)
        return self.result(
            motion, segments, notes, evidence={"Gain of a cut": (gains, 1 / _BLOCK_S)}
        )

    def _notes(self, take: "_Take", count: int, uncut: list[tuple[int, int]]) -> list[str]:
        limit = f"segments last at least {self.min_duration:g} s (min_duration)"
        if take.blocks < 2 * self._shortest_blocks:
            return [f"Too short to cut: {limit}. {_ADVICE}"]
        if self.count:
            too_few = f"Only {count} of {self.count} segments fit: {limit}."
            return [too_few] if count < self.count else []
        if count == 1 and take.motion.duration < _SHORTEST_TO_JUDGE_S:
            return [f"Too short to tell actions apart by their repeating. {_ADVICE}"]
        fps = take.motion.fps
        spans = [f"{start / fps:.0f} to {end / fps:.0f} s" for start, end in uncut]
        return [f"Varied motion is left whole at {list_some(spans)}. {_ADVICE}"] if spans else []


class _Take:
    """One recording's poses at its own rate, and its features at the search's."""

    def __init__(self, motion: Motion) -> None:
        self.motion = motion
        poses, seen = pose_track(motion)
        self.poses = with_delays(poses, motion.fps)
        pose, pace = pose_and_pace(self.poses, motion.fps, _RATE)
        self.pace = torch.cat([pace, travel_and_turning(motion, _RATE)], dim=1)
        self.features = torch.cat([pose, self.pace], dim=1)
        self.blocks = len(self.features) // _BLOCK
        frames = torch.arange(len(pose), device=pose.device) * (motion.fps / _RATE)
        first = min(motion.calibration_frames, motion.frames - 1)
        self.seen = seen[frames.long().clamp(first, motion.frames - 1)]

    def samples(self, edges: list[int]) -> Tensor:
        """Return (segments, samples, features), without those made up for a gap unless all are."""
        bounds = torch.tensor(edges).to(self.seen.device)
        ranks = pad(self.seen.cumsum(0), (1, 0))
        first = ranks[bounds[:-1]]
        counts = ranks[bounds].diff()
        seen = torch.searchsorted(ranks, first[:, None] + quasirandom_indices(counts) + 1) - 1
        anywhere = bounds[:-1, None] + quasirandom_indices(bounds.diff())
        return self.features[seen.where(counts[:, None] > 0, anywhere)]

    def refine(self, edges: list[int], min_duration: float) -> list[int]:
        """Map the inner edges, in samples, to source frames at least `min_duration` apart."""
        motion = self.motion
        frames_per_sample = motion.fps / _RATE
        margin = _REFINEMENT_S * _RATE
        rows = []
        for start, cut, end in zip(edges, edges[1:], edges[2:], strict=False):
            low = round(max(cut - margin, (start + cut) / 2) * frames_per_sample)
            high = round(min(cut + margin, (cut + end) / 2) * frames_per_sample)
            rows.append((start, cut, end, low, min(high, motion.frames)))
        frames = []
        if rows:
            keys = rbf_keys(self.features)
            table = torch.tensor(rows).to(self.seen.device)
            places = [self._place(part, keys) for part in table.split(_CUTS_AT_ONCE)]
            frames = torch.cat(places).round().long().tolist()
        shortest = math.ceil(min_duration * motion.fps - 1e-6)
        return _kept_apart(frames, motion.frames, min(shortest, motion.frames // len(edges[1:])))

    def _place(self, cuts: Tensor, keys: Tensor) -> Tensor:
        """Each row is three edges in samples, and the first and last frame to consider."""
        start, cut, end, low, high = cuts.T[..., None]
        fps = self.motion.fps
        reach = round(_REACH_S * _RATE)
        near = cut + torch.arange(-reach, reach, device=cuts.device)
        sides = torch.stack([(start <= near) & (near < cut), (cut <= near) & (near < end)], dim=-1)
        # The search places a cut only roughly, so the samples beside it may be of either action.
        is_clear = (near < cut - 1) | (near > cut)
        near = near.clamp(0, len(keys) - 1)
        seen = sides & (is_clear & self.seen[near])[..., None]
        sides = seen.where(seen.any(1, keepdim=True), sides).float()
        # The frames keep their own poses, and take their pace from the samples.
        frames = low + torch.arange(math.ceil(2 * _REFINEMENT_S * fps) + 1, device=cuts.device)
        frames = frames.clamp(max=self.motion.frames - 1)
        places = (frames * (_RATE / fps)).clamp(max=len(self.pace) - 1)
        earlier = embedding(places.long(), self.pace)
        later = embedding(places.ceil().long(), self.pace)
        pace = earlier.lerp(later, places.frac()[..., None])
        queries = rbf_queries(torch.cat([embedding(frames, self.poses.flatten(1)), pace], dim=-1))
        shares = sides / sides.sum(1, keepdim=True)
        offsets = boundary_offsets(queries, (high - low)[:, 0], embedding(near, keys), shares, fps)
        return low[:, 0] + offsets


def _score_spans(takes: list[_Take], exclusion_s: float) -> SpanScores:
    width = max(take.features.shape[1] for take in takes)
    size = max(1, *(take.blocks for take in takes)) * _BLOCK
    features = takes[0].features.new_zeros(len(takes), size, width)
    seen = torch.zeros_like(features[..., 0], dtype=torch.bool)
    for row, take in enumerate(takes):
        used = take.blocks * _BLOCK
        features[row, :used, : take.features.shape[1]] = take.features[:used]
        seen[row, :used] = take.seen[:used]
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
    """Push cuts apart until no segment is shorter than `shortest` frames."""
    edges = [0, *cuts, frames]
    for index in range(1, len(edges) - 1):
        edges[index] = max(edges[index], edges[index - 1] + shortest)
    for index in range(len(edges) - 2, 0, -1):
        edges[index] = min(edges[index], edges[index + 1] - shortest)
    return edges[1:-1]
