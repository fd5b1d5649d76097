"""The default segmenter: it finds the actions, and how many there are."""

import math
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from kineseg.body.features import pose_and_pace, pose_track
from kineseg.checks import check_positive, check_whole
from kineseg.motion import Motion
from kineseg.nn.partition import SpanScores, counted_cuts, penalised_cuts
from kineseg.nn.recurrence import recurrence_scores
from kineseg.segmentation import Segment, Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.labelling import label_actions
from kineseg.segmenters.refinement import boundary_offset

# Features are sampled at _RATE, and the search cuts between blocks of _BLOCK samples.
_RATE, _BLOCK = 12.0, 3
_BLOCK_S = _BLOCK / _RATE
_REACH_S, _EXCLUSION_S = 12.0, 1.0
# What a cut must gain, in nats × seconds.
_PENALTY = 2.5
_REFINEMENT_S = 1.5


class AutoSegmenter(Segmenter):
    """Cut a take where the motion stops recurring, and give recurring actions the same label.

    Args:
        count: The number of segments, if you know it.
        min_duration: The shortest segment, in seconds.
        detail: Above 1 cuts finer, below 1 coarser. It has no effect with `count`.
    """

    name = "auto"

    def __init__(
        self, count: int | None = None, min_duration: float = 1.0, detail: float = 1.0
    ) -> None:
        super().__init__()
        check_whole(1, count=1 if count is None else count)
        check_positive(min_duration=min_duration, detail=detail)
        self.count, self.min_duration, self.detail = count, min_duration, detail
        self.settings = {"count": count, "min_duration": min_duration, "detail": detail}

    @property
    def _shortest_blocks(self) -> int:
        return math.ceil(self.min_duration / _BLOCK_S)

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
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
        labels = label_actions([take.samples(start, end) for start, end in pairwise(edges)])
        frames = [0, *take.refine(edges, self.min_duration), motion.frames]
        segments = [
            Segment(start, end, label, confidence=confidence)
            for (start, end), label, confidence in zip(
                pairwise(frames), labels, [None, *confidences], strict=True
            )
            if start < end  # Below 4 Hz, two cuts can fall on one frame.
        ]
        notes = []
        limit = f"segments last at least {self.min_duration:g} s (min_duration)"
        if take.blocks < 2 * self._shortest_blocks:
            notes.append(f"Too short to cut: {limit}.")
        elif self.count and len(segments) < self.count:
            notes.append(f"Only {len(segments)} of {self.count} segments fit: {limit}.")
        return self.result(
            motion, segments, notes, evidence={"Gain of a cut": (gains, 1 / _BLOCK_S)}
        )


class _Take:
    """One recording's poses at its own rate, and its features at the search's."""

    def __init__(self, motion: Motion) -> None:
        self.motion = motion
        self.poses, seen = pose_track(motion)
        pose, self.pace = pose_and_pace(self.poses, motion.fps, _RATE)
        self.features = torch.cat([pose, self.pace], dim=1)
        self.blocks = len(self.features) // _BLOCK
        frames = torch.arange(len(pose), device=pose.device) * (motion.fps / _RATE)
        first = min(motion.calibration_frames, motion.frames - 1)
        self.seen = seen[frames.long().clamp(first, motion.frames - 1)]

    def samples(self, start: int, end: int) -> Tensor:
        """Return the features in a range, without those made up for a gap unless all are."""
        features, seen = self.features[start:end], self.seen[start:end]
        return features[seen | ~seen.any()]

    def refine(self, edges: list[int], min_duration: float) -> list[int]:
        """Map the inner edges, in samples, to source frames at least `min_duration` apart."""
        motion = self.motion
        step = motion.fps / _RATE
        reach = round(_REACH_S * _RATE)
        places = []
        for start, cut, end in zip(edges, edges[1:], edges[2:], strict=False):
            before = self.samples(max(start, cut - reach), cut)
            after = self.samples(cut, min(end, cut + reach))
            low = round(max(cut - _REFINEMENT_S * _RATE, (start + cut) / 2) * step)
            high = round(min(cut + _REFINEMENT_S * _RATE, (cut + end) / 2) * step)
            places.append(low + boundary_offset(self._frames(low, high), before, after, motion.fps))
        frames = torch.stack(places).round().long().tolist() if places else []
        shortest = math.ceil(min_duration * motion.fps - 1e-6)
        return _kept_apart(frames, motion.frames, min(shortest, motion.frames // len(edges[1:])))

    def _frames(self, start: int, end: int) -> Tensor:
        """Return features for source frames: their own poses, with the pace interpolated."""
        poses = self.poses[start:end].flatten(1)
        frames = torch.arange(start, start + len(poses), device=poses.device)
        places = (frames * (_RATE / self.motion.fps)).clamp(max=len(self.pace) - 1)
        below, above = self.pace[places.long()], self.pace[places.ceil().long()]
        return torch.cat([poses, below.lerp(above, places.frac()[:, None])], dim=1)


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
    device, reach = scores.short.device, round(_REACH_S / _BLOCK_S) // 2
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
    start, cut, end = edges[:, :-2], edges[:, 1:-1], edges[:, 2:]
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
