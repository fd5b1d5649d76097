"""The five-phase algorithm of Li, Zhai, Zheng and Prabhakaran (2004, §4)."""

import math
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import interpolate, normalize

from kineseg.checks import check_positive
from kineseg.nn.linalg import widest_float_dtype
from kineseg.nn.svd import Spectrum, SVDSimilarity, gram, leading_pair, spectrum
from kineseg.segmentation import Segment
from kineseg.segmenters.patterns.recognition import Recogniser, Templates

# A motion may last from this share of the shortest pattern to this multiple of the longest.
_SHORTEST = 0.4
_LONGEST = 1.5
# Unknown motion differs from every pattern by this multiple of what a class's own usually do.
_UNKNOWN = 3.0
_CALIBRATED = 500
_FEWEST_DIRECTION_SAMPLES = 16
_EXACT_AT_ONCE = 4


class SVDPaperSegmenter(Recogniser):
    """Grow a span from the last cut, and cut where it is most like a pattern.

    Args:
        templates: A `PatternLibrary`, a saved one, or examples as for `read_examples`.
        step: Seconds added to the span at a time (K); at least a frame.
        delta, rho: The tolerances of pruning, ε₁ and ε₂. None turns pruning off.
        group: Patterns at least this alike (C) are told apart by direction.
        measure, eta: As for `SVDSimilarity`.
        min_similarity: Motion less alike than this is unknown. None calibrates it from templates.
    """

    name = "svd_paper"
    values: Tensor
    vectors: Tensor
    directions: Tensor

    def __init__(
        self,
        *,
        templates: Templates,
        step: float,
        delta: float | None,
        rho: float | None,
        group: float,
        measure: str,
        eta: float,
        min_similarity: float | None,
    ) -> None:
        """Preprocessing (steps 1 to 3). A pattern's group is looked up when it wins."""
        super().__init__(templates)
        optional = {"delta": delta, "rho": rho, "min_similarity": min_similarity}
        check_positive(
            step=step, group=group, **{k: v for k, v in optional.items() if v is not None}
        )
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
        self.shortest = _SHORTEST * min(durations)
        self.longest = _LONGEST * max(durations)
        self.min_similarity = min_similarity or self._calibrate(Spectrum(values, vectors))

    def decoder(self, fps: float) -> "_FivePhases":
        """Start the search of one stream; `stream` wraps it for recordings.

        Args:
            fps: The stream's rate in Hz.

        Returns:
            A `Decoder` for frames of the library's channels.
        """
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
        self.variances = self.patterns.vectors[..., 0].var(-1, correction=0)
        self.step = max(1, round(method.step * fps))
        self.shortest = max(2, round(method.shortest * fps))
        self.window = max(self.shortest, math.ceil(method.longest * fps)) + self.step
        self.waiting = self.variances.new_empty(0, len(method.mean))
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

    def _prune(self, rho: Tensor, vector: Tensor) -> Tensor:
        """Step 5: flag the (steps, patterns) whose δ or ρ is near the span's."""
        kept = rho.new_ones(len(rho), len(self.variances), dtype=torch.bool)
        if self.method.delta and self.method.rho:
            kept = (
                vector.var(-1, correction=0, keepdim=True) - self.variances
            ).abs() < self.method.delta
            kept |= (rho[:, None] - self.patterns.values[:, 0]).abs() < self.method.rho
        self.compared += int(kept.sum())
        self.considered += kept.numel()
        return kept

    def _compare(self, frames: Tensor, lengths: list[int], grams: Tensor) -> tuple[float, int, int]:
        """Step 6: return the highest similarity, with its step and its pattern.

        The first value and vector bound Ψ from above, so few steps need a whole decomposition,
        for which their Gram matrices are made again in full precision.
        """
        rho, vector = (part.to(frames) for part in leading_pair(grams))
        kept = self._prune(rho, vector)
        similarity = self.method.similarity
        bounds = torch.ones_like(kept, dtype=frames.dtype)
        if similarity.measure == "psi":
            pattern_angles = self.patterns.values[:, 0].clamp(max=1).acos()
            best_agreement = (rho.clamp(max=1).acos()[:, None] - pattern_angles).cos()
            alignment = (vector @ self.patterns.vectors[..., 0].T).abs()
            bounds = alignment * similarity.rescale(best_agreement)
        # The margin covers the rounding of the first pair.
        bounds = (bounds.clamp(min=0) + 2e-5).masked_fill(~kept, -math.inf)
        bounds, order = bounds.amax(1).sort(descending=True)
        best = (-math.inf, 0, 0)
        limits = bounds.tolist()
        done = 0
        while todo := sum(
            limit > max(best[0], self.method.min_similarity) for limit in limits[done:]
        ):
            steps = order[done : done + (todo if done else min(todo, _EXACT_AT_ONCE))]
            exact = gram(frames.expand(len(steps), -1, -1), steps.new_tensor(lengths)[steps])
            table = similarity.compare(spectrum(exact), self.patterns)
            top, place = table.masked_fill(~kept[steps], -math.inf).flatten().max(0)
            row, pattern = divmod(int(place), table.shape[1])
            best = max(best, (float(top), int(steps[row]), pattern))
            done += len(steps)
        return best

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


def _direction(frames: Tensor, vector: Tensor) -> Tensor:
    """Return u′: the first left singular vector at evenly spaced times, of unit norm."""
    count = max(len(vector), _FEWEST_DIRECTION_SAMPLES)
    samples = interpolate((frames @ vector)[None, None], count, mode="linear", align_corners=True)
    return normalize(samples[0, 0], dim=0)
