"""What `examples` and `labeller` share: from each sample's evidence to labelled segments."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from kineseg.features.batch import MotionBatch, motion_batches
from kineseg.features.label_classes import LabelClasses
from kineseg.features.learning import FeatureSpace
from kineseg.motion import Motion
from kineseg.nn.label_grammar import LabelGrammar
from kineseg.nn.motion_features import RATE
from kineseg.nn.semi_markov import Span
from kineseg.segmentation import Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.signal.padding import Padding


class ClassScores(NamedTuple):
    """What a method makes of a batch, each (samples, batch, classes) at `RATE`.

    Attributes:
        evidence: Nats a sample, to weigh against the labels' order and durations.
        probabilities: Of each class. They sum to less than 1 where the motion is unknown.
    """

    evidence: Tensor
    probabilities: Tensor


class LearnedSegmenter(Segmenter):
    """Score each sample's classes, and decode them by the labels' order and durations.

    A subclass implements `_score`, and fits or loads `grammar`.
    """

    has_fixed_labels = True
    same_label: Tensor

    def __init__(self, space: FeatureSpace, classes: LabelClasses) -> None:
        super().__init__()
        self.space = space
        self.classes = classes
        self.grammar = LabelGrammar(len(classes))
        self.notes: list[str] = []
        self.register_buffer("same_label", classes.same_label().float(), persistent=False)

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Label recordings, as `Segmenter.forward` describes.

        Returns:
            Segments with the user's labels, and gaps. A segment's `confidence` is its label's mean
            probability, and `details["confidence"]` that over the whole take, gaps included.

        Raises:
            KinesegError: A recording cannot be compared with the examples.
        """
        if not motions:
            return []
        evidence: dict[Motion, Tensor] = {}
        of_labels: dict[Motion, Tensor] = {}
        for batch in motion_batches(motions):
            scores = self._score(batch)
            padding = batch.padding.at_rate(batch.fps, RATE)
            probabilities = (scores.probabilities @ self.same_label).cpu()
            evidence.update(zip(batch.motions, padding.unstack(scores.evidence), strict=True))
            of_labels.update(zip(batch.motions, padding.unstack(probabilities), strict=True))

        # The decoder steps through time, so it takes the recordings of all rigs and rates at once.
        rows = [evidence[motion] for motion in motions]
        padding = Padding([len(row) for row in rows], rows[0].device)
        paths = self.grammar(padding.stack(rows).transpose(0, 1), padding.lengths)
        return [
            self._labelled(motion, path, of_labels[motion])
            for motion, path in zip(motions, paths, strict=True)
        ]

    def _score(self, batch: MotionBatch) -> ClassScores:
        raise NotImplementedError

    def _labelled(self, motion: Motion, path: list[Span], of_labels: Tensor) -> Segmentation:
        """Describe a path, given the (samples, classes) probabilities of each class's label."""
        confidence = torch.cat([of_labels[start:end, state] for start, end, state in path])
        segments = self.classes.segments(motion, path, confidence)
        notes = [*self.notes, *self.space.notes_on(motion)]
        if not segments:
            notes.append("Nothing in it is like the labelled motion, so it has no segments.")
        return self.result(
            motion,
            segments,
            notes,
            details={"confidence": round(float(confidence.mean()), 3)},
            evidence={"confidence": (confidence.tolist(), RATE)},
        )
