"""What `examples` and `labeller` share: from each sample's evidence to labelled segments."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from kineseg.features.label_classes import LabelClasses
from kineseg.features.learning import FeatureSpace
from kineseg.motion import Motion
from kineseg.nn.label_grammar import LabelGrammar
from kineseg.nn.motion_features import RATE
from kineseg.nn.semi_markov import Span
from kineseg.segmentation import Segmentation
from kineseg.segmenters.base import Segmenter


class ClassScores(NamedTuple):
    """What a method makes of one recording, each (samples, classes) at `RATE`.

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
        scores = self._score(motions)
        evidence = pad_sequence([score.evidence for score in scores], batch_first=True)
        paths = self.grammar(evidence, [len(score.evidence) for score in scores])
        return [
            self._labelled(motion, path, score.probabilities)
            for motion, path, score in zip(motions, paths, scores, strict=True)
        ]

    def _score(self, motions: Sequence[Motion]) -> list[ClassScores]:
        raise NotImplementedError

    def _labelled(self, motion: Motion, path: list[Span], probabilities: Tensor) -> Segmentation:
        of_labels = (probabilities @ self.same_label).cpu()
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
