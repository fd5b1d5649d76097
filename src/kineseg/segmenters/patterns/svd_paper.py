"""The five-phase algorithm of Li, Zhai, Zheng and Prabhakaran (2004, §4)."""

import math
import statistics
from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import interpolate, normalize

from kineseg.checks import check_positive, check_positive_or_none
from kineseg.nn.linalg import widest_float_dtype
from kineseg.nn.svd import Spectrum, SVDSimilarity, gram, leading_pair, spectrum
from kineseg.segmentation import Segment
from kineseg.segmenters.patterns.pruning import Ranges, SortedLists
from kineseg.segmenters.patterns.recognition import Recogniser, Templates

# A motion may last up to this multiple of the longest pattern (W).
_LONGEST = 1.5
# Unknown motion differs from every pattern by this multiple of what a class's own usually do.
_UNKNOWN = 3.0
_CALIBRATED = 500
_FEWEST_DIRECTION_SAMPLES = 16
# Spans are compared in batches, which share their candidates. A small library gets longer batches,
# since a tensor operation on few pairs of span and pattern is all overhead.
_SPANS_AT_ONCE = 16
_FEWEST_PAIRS = 4096
# The best similarity of these few, most hopeful spans usually rules out most of the others.
_FIRST_SPANS = 4
# Upper bounds are in single precision, so they allow for this error in u₁·v₁, and in σ·λ.
_VECTOR_ROUNDING = 1e-5
_VALUE_ROUNDING = 1e-6


class SVDPaperSegmenter(Recogniser):
    """Grow a span from the last cut, and cut where it is most like a pattern.

    Args:
        templates: A `PatternLibrary`, a saved one, or examples as for `read_examples`.
        step: Seconds added to the span at a time (K); at least a frame.
        delta: The tolerance ε₁ of pruning. None turns pruning off.
        rho: Its tolerance ε₂, likewise.
        group: Patterns at least this alike (C) are told apart by direction.
        measure: "psi", "weighted_sum" or "kwas", as for `SVDSimilarity`.
        eta: Ψ's η.
        min_similarity: Motion less alike than this is unknown. None calibrates it from templates.
        min_span: The shortest motion to look for, as a share of the median pattern's duration.
        reading: Arguments of `kineseg.load` for the recordings, as for `Recogniser`.
    """

    name = "svd_paper"
    values: Tensor
    vectors: Tensor
    directions: Tensor

    def __init__(
        self,
        *,
        templates: Templates = None,
        step: float = 0.01,
        delta: float | None = 0.001,
        rho: float | None = 0.005,
        group: float = 0.99,
        measure: str = "psi",
        eta: float = 0.9,
        min_similarity: float | None = None,
        min_span: float = 0.7,
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        """Preprocessing (steps 1 to 3). A pattern's group is looked up when it wins."""
        super().__init__(templates, reading)
        check_positive(step=step, group=group, min_span=min_span)
        check_positive_or_none(delta=delta, rho=rho, min_similarity=min_similarity)
        self.step = step
        self.delta = delta
        self.rho = rho
        self.group = group
        self.similarity = SVDSimilarity(measure, eta=eta)
        motions = [pattern.values.double() for pattern in self.library]
        values, vectors = spectrum(torch.stack([motion.T @ motion for motion in motions]))
        directions = [_direction(m, v[:, 0]) for m, v in zip(motions, vectors, strict=True)]
        # Stored narrow, since MPS could not hold them otherwise; compared wide.
        self.register_buffer("values", values.float())
        self.register_buffer("vectors", vectors[..., : 1 if measure == "psi" else None].float())
        self.register_buffer("directions", torch.stack(directions).float())
        durations = [pattern.duration for pattern in self.library]
        # Not the shortest pattern: a few frames of any movement match some pattern's mean pose.
        self.shortest = min_span * statistics.median(durations)
        self.longest = _LONGEST * max(durations)
        self.min_similarity = min_similarity or self._calibrate(Spectrum(values, vectors))

    def decoder(self, fps: float) -> "_FivePhases":
        """Start the search of one stream of the library's channels, at `fps` Hz."""
        return _FivePhases(self, fps)

    def _calibrate(self, patterns: Spectrum) -> float:
        rows = torch.arange(0, len(self.labels), 1 + len(self.labels) // _CALIBRATED)
        table = self.similarity.compare(Spectrum(*(part[rows] for part in patterns)), patterns)
        best = table[range(len(rows)), rows].min().item()
        table[range(len(rows)), rows] = -math.inf
        numbers = {label: number for number, label in enumerate(self.library.labels)}
        classes = torch.tensor([numbers[label] for label in self.labels])
        classmates = table.masked_fill(classes[rows, None] != classes, -math.inf).amax(1)
        classmates = classmates[classmates.isfinite()]
        spread = _UNKNOWN * (best - classmates.median().item()) if len(classmates) else 0
        return best - max(spread, 1 - self.group)


class _FivePhases:
    """The paper's steps 4 to 8 on one stream."""

    def __init__(self, method: SVDPaperSegmenter, fps: float) -> None:
        self.method = method
        self.fps = fps
        dtype = widest_float_dtype(method.values.device)
        self.patterns = Spectrum(
            normalize(method.values.to(dtype)), normalize(method.vectors.to(dtype))
        )
        first_values = self.patterns.values[:, 0]
        first_vectors = self.patterns.vectors[..., 0]
        self.outlines = _outline(first_values, first_vectors)
        self.every_pattern = torch.arange(len(first_values), device=first_values.device)
        self.batch_size = max(_SPANS_AT_ONCE, _FEWEST_PAIRS // len(first_values))
        self.lists = None
        if method.delta and method.rho:
            self.lists = SortedLists(first_values, first_vectors, (method.delta, method.rho))
        self.step = max(1, round(method.step * fps))
        self.shortest = max(2, round(method.shortest * fps))
        self.window = max(self.shortest, math.ceil(method.longest * fps)) + self.step
        self.waiting = first_values.new_empty(0, len(method.mean))
        self.start = self.compared = self.considered = 0

    def push(self, frames: Tensor) -> list[Segment]:
        self.waiting = torch.cat([self.waiting, frames.to(self.waiting)])
        return self._segment(self.window)

    def finish(self) -> list[Segment]:
        return self._segment(self.shortest)

    def details(self) -> dict[str, Any]:
        pruned = 1 - self.compared / self.considered if self.considered else 0.0
        return {
            "share_pruned": round(pruned, 4),
            "min_similarity": round(self.method.min_similarity, 4),
        }

    def _segment(self, needed: int) -> list[Segment]:
        """Segmentation (step 8): start again after each cut, or a little later if nothing fits."""
        segments = []
        while len(self.waiting) >= needed:
            frames = self.waiting[: self.window]
            lengths, grams = self._grow(frames.float())
            similarity, step, pattern = self._compare(frames, lengths, grams)
            length = self.shortest
            if similarity >= self.method.min_similarity:
                length = lengths[step]
                label = self.method.labels[self._verify(frames[:length], pattern)]
                measures = {"similarity": round(similarity, 5)}
                segments.append(
                    Segment(self.start, self.start + length, label, measures=measures, fps=self.fps)
                )
            self.start += length
            self.waiting = self.waiting[length:]
        return segments

    def _grow(self, frames: Tensor) -> tuple[list[int], Tensor]:
        """Step 4: M₁ += ΔᵀΔ for each K frames, as one running sum."""
        padded = torch.nn.functional.pad(frames, (0, 0, 0, -len(frames) % self.step))
        blocks = padded.unflatten(0, (-1, self.step))
        updates = blocks.mT * blocks if self.step == 1 else blocks.mT @ blocks
        lengths = [min(len(frames), self.step * (k + 1)) for k in range(len(blocks))]
        skipped = (self.shortest - 1) // self.step
        return lengths[skipped:], updates.cumsum_(0)[skipped:]

    def _compare(self, frames: Tensor, lengths: list[int], grams: Tensor) -> tuple[float, int, int]:
        """Steps 5 and 6: return the highest similarity, with its step and its pattern.

        The spans are taken in order of an upper bound, so few need a whole decomposition, for
        which their Gram matrices are made again in full precision.
        """
        values, vectors = (part.to(frames) for part in leading_pair(grams))
        ranges = self.lists.search(values, vectors) if self.lists else None
        bounds = self._upper_bounds(_outline(values, vectors), ranges)
        bounds, order = bounds.sort(descending=True, stable=True)
        limits = bounds.tolist()
        best = (-math.inf, 0, 0)
        done = 0
        while hopeful := sum(
            limit > max(best[0], self.method.min_similarity) for limit in limits[done:]
        ):
            steps = order[done : done + min(hopeful, self.batch_size if done else _FIRST_SPANS)]
            exact = gram(frames.expand(len(steps), -1, -1), steps.new_tensor(lengths)[steps])
            similarity, row, pattern = self.best_match(spectrum(exact), ranges and ranges.of(steps))
            best = max(best, (similarity, int(steps[row]), pattern))
            done += len(steps)
        return best

    def _upper_bounds(self, outlines: Spectrum, ranges: Ranges | None) -> Tensor:
        """Bound each span's Ψ with its candidates. The other measures have only the bound 1."""
        bounds = torch.ones_like(outlines.values[:, 0])
        if self.method.similarity.measure == "psi":
            for first in range(0, len(bounds), self.batch_size):
                batch = slice(first, first + self.batch_size)
                spans = Spectrum(*(part[batch] for part in outlines))
                table, _ = self._similarities(spans, self.outlines, ranges and ranges.of(batch))
                bounds[batch] = table.amax(1).relu() if table.numel() else -math.inf
        return bounds + _VECTOR_ROUNDING + _VALUE_ROUNDING / (1 - self.method.similarity.eta)

    def best_match(self, spans: Spectrum, ranges: Ranges | None) -> tuple[float, int, int]:
        """Step 6: compare decomposed spans with the patterns in their ranges, or with all.

        Returns the highest similarity, with its span and its pattern; -inf if all are pruned.
        """
        table, candidates = self._similarities(spans, self.patterns, ranges)
        if not table.numel():
            return -math.inf, 0, 0
        # A batch's candidates can include some that are out of one span's own ranges.
        if self.lists and ranges:
            table = table.where(self.lists.within(ranges, candidates), -math.inf)
        similarity, place = table.flatten().max(0)
        span, column = divmod(int(place), len(candidates))
        return float(similarity), span, int(candidates[column])

    def _similarities(
        self, spans: Spectrum, patterns: Spectrum, ranges: Ranges | None
    ) -> tuple[Tensor, Tensor]:
        """Return a batch's (spans, candidates) similarities, and those candidates."""
        candidates = self.every_pattern
        if self.lists and ranges:
            candidates = self.lists.candidates(ranges)
        if len(candidates) < len(self.every_pattern):
            patterns = Spectrum(*(part.index_select(0, candidates) for part in patterns))
        self.compared += len(spans.values) * len(candidates)
        self.considered += len(spans.values) * len(self.every_pattern)
        return self.method.similarity.compare(spans, patterns), candidates

    def _verify(self, frames: Tensor, pattern: int) -> int:
        """Step 7: of the patterns on the same path as the winner, choose by direction."""
        winner = Spectrum(*(part[pattern, None] for part in self.patterns))
        alike = self.method.similarity.compare(winner, self.patterns)[0]
        grouped = alike >= self.method.group * alike[pattern]
        if grouped.sum() < 2:
            return pattern
        vector = spectrum(gram(frames[None])).vectors[0, :, 0]
        signs = (self.patterns.vectors[..., 0] @ vector).sign()
        directions = normalize(self.method.directions.to(frames))
        agreement = signs * (directions @ _direction(frames, vector))
        return int(agreement.masked_fill(~grouped, -math.inf).argmax())


def _outline(values: Tensor, vectors: Tensor) -> Spectrum:
    """Make spectra of (motions,) ρ and (motions, channels) u₁, with all later values as one.

    By the Cauchy-Schwarz inequality, Ψ of two outlines is at least Ψ of the whole spectra.
    """
    remainder = (1 - values.square()).relu().sqrt()
    return Spectrum(torch.stack([values, remainder], dim=1).float(), vectors[..., None].float())


def _direction(frames: Tensor, vector: Tensor) -> Tensor:
    """Return u′: the first left singular vector at evenly spaced times, of unit norm."""
    count = max(len(vector), _FEWEST_DIRECTION_SAMPLES)
    samples = interpolate((frames @ vector)[None, None], count, mode="linear", align_corners=True)
    return normalize(samples[0, 0], dim=0)
