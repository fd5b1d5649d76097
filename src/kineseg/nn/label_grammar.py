"""A semi-Markov prior on the labels' order and durations, estimated from labelled takes."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

import torch
from torch import Tensor, nn

from kineseg.nn.semi_markov import SemiMarkovModel, Span, viterbi

#: The class of unlabelled time. The labels' classes count from 1.
UNLABELLED = 0

# Counts that are added to each label's successors, so that an order never seen stays possible.
_PSEUDO_COUNT = 0.5
# Each example's duration is spread by a Student t in log time. Its heavy tails let a repeated
# action or a hold last any time.
_LOG_DURATION_SCALE = 0.4
_DEGREES_OF_FREEDOM = 4
# Durations are counted in steps of this many samples. Those past the longest all score alike.
_STEP = 3
_LONGEST = 50
# Mistakes last longer in longer actions. So where the usual span has more samples than this, each
# counts for less, and the span carries no more evidence than one of this length.
_INDEPENDENT_SAMPLES = 60
# But among very long spans, a brief one must still be detectable.
_LEAST_EVIDENCE_WEIGHT = 0.15


class LabelGrammar(nn.Module):
    """A bigram model of the labels' order, and a density of each one's duration.

    The states are the labels, and a gap after each label and at the start, so that the order holds
    across unlabelled time. Gaps may last any time.

    Args:
        classes: The number of classes, `UNLABELLED` included.
    """

    initial: Tensor
    transition: Tensor
    duration: Tensor
    evidence_weight: Tensor

    def __init__(self, classes: int) -> None:
        super().__init__()
        self.classes = classes
        # State c is the gap after class c, or at the start for 0. The labels follow.
        self.state_classes = [UNLABELLED] * classes + list(range(1, classes))
        states = len(self.state_classes)
        self.register_buffer("initial", torch.zeros(states))
        self.register_buffer("transition", torch.zeros(states, states))
        self.register_buffer("duration", torch.zeros(states, _LONGEST))
        self.register_buffer("evidence_weight", torch.ones(()))

    def fit(self, takes: Sequence[tuple[Sequence[Span], int]], complete: bool = True) -> None:
        """Estimate the model by counting.

        Args:
            takes: Each take's labelled spans in order, and its number of samples.
            complete: Whether all that happened is labelled. If not, a gap may hide any labels, so
                only adjacent spans count as transitions.
        """
        successors, gaps = self._count(takes, complete)
        label_order = _log_shares(successors[1:, 1:], _PSEUDO_COUNT)
        no_gap, gap = _log_shares(gaps[1:], 2 * _PSEUDO_COUNT).unbind(1)

        after_gap = slice(1, self.classes)
        labels = slice(self.classes, None)
        # A recording may start anywhere in the order, at once or after a gap.
        self.initial[after_gap] = -torch.inf
        self.transition.fill_(-torch.inf)
        self.transition[0, labels] = 0
        self.transition[after_gap, labels] = label_order
        self.transition[labels, labels] = label_order + no_gap[:, None]
        self.transition[labels, after_gap].diagonal().copy_(gap)
        # Nothing but the duration would place a cut between two spans of one class.
        self.transition.fill_diagonal_(-torch.inf)

        spans = [span for labelled, _ in takes for span in labelled]
        usual_samples = median([span.end - span.start for span in spans] or [1])
        weight = _INDEPENDENT_SAMPLES / usual_samples
        self.evidence_weight.fill_(min(1, max(weight, _LEAST_EVIDENCE_WEIGHT)))
        for label in range(1, self.classes):
            durations = [span.end - span.start for span in spans if span.state == label]
            if durations:
                self.duration[labels][label - 1] = _duration_scores(durations)

    def forward(self, scores: Tensor, lengths: Sequence[int]) -> list[list[Span]]:
        """Decode a padded batch.

        Args:
            scores: (batch, samples, classes) finite evidence for each class, in nats a sample.
            lengths: Each series' number of samples.

        Returns:
            For each series, spans that tile it, each with its class as `state`.
        """
        model = SemiMarkovModel(self.initial, self.transition, self.duration)
        paths = viterbi(
            self.evidence_weight * scores[..., self.state_classes], lengths, model, _STEP
        )
        return [
            [span._replace(state=self.state_classes[span.state]) for span in path] for path in paths
        ]

    def _count(
        self, takes: Sequence[tuple[Sequence[Span], int]], complete: bool
    ) -> tuple[Tensor, Tensor]:
        """Count each class's next label (classes, classes), and gaps (classes, [none, one]).

        Class 0 stands for the end of a take.
        """
        successors = torch.zeros(self.classes, self.classes)
        gaps = torch.zeros(self.classes, 2)
        for spans, samples in takes:
            for before, after in pairwise([*spans, Span(samples, samples, 0)]):
                has_gap = after.start > before.end
                if complete or not has_gap:
                    successors[before.state, after.state] += 1
                    gaps[before.state, int(has_gap)] += 1
        return successors, gaps


def _log_shares(counts: Tensor, pseudo_count: float) -> Tensor:
    """Turn rows of counts into log probabilities, backing off to the shares over all rows."""
    overall = counts.sum(0) + 0.5
    smoothed = counts + pseudo_count * overall / overall.sum()
    return (smoothed / smoothed.sum(1, keepdim=True)).log()


def _duration_scores(durations: Sequence[int]) -> Tensor:
    """Return the (`_LONGEST`,) log kernel density of lasting 1, 2, ... steps; its peak is 0."""
    observed = torch.tensor(durations, dtype=torch.float32) / _STEP
    # The last score stands for all longer durations, so it is of the likeliest among them.
    candidates = torch.cat([torch.arange(1.0, _LONGEST + 1), observed[observed > _LONGEST]])
    deviations = (candidates[:, None] / observed).log() / _LOG_DURATION_SCALE
    kernels = (1 + deviations.square() / _DEGREES_OF_FREEDOM) ** (-(_DEGREES_OF_FREEDOM + 1) / 2)
    density = kernels.mean(1).log()
    scores = torch.cat([density[: _LONGEST - 1], density[_LONGEST - 1 :].amax(0, keepdim=True)])
    return scores - scores.max()
