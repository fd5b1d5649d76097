"""What the grammar counts, against values worked out by hand."""

import numpy as np
import pytest
import torch
from scipy import stats

from kineseg.nn.label_grammar import LabelGrammar
from kineseg.nn.semi_markov import Span

# The labels run 1 2, a gap, and 1 2 3.
SPANS = [(0, 30, 1), (30, 60, 2), (70, 100, 1), (100, 130, 2), (130, 160, 3)]
# The states are the opening gap, the gap after each label, and the labels.
GAPS = slice(1, 4)
LABELS = slice(4, 7)


def fitted(spans, complete=True):
    grammar = LabelGrammar(4)
    grammar.fit([([Span(*span) for span in spans], spans[-1][1])], complete)
    return grammar


def lasting(*durations):
    """Fit to spans of label 2."""
    edges = np.cumsum([0, *durations]).tolist()
    return fitted(list(zip(edges, edges[1:], [2] * len(durations), strict=False)))


@pytest.mark.parametrize(
    ("complete", "successors", "overall", "gaps"),
    [
        (
            True,
            [[0, 2, 0], [1, 0, 1], [0, 0, 0]],
            [3 / 11, 5 / 11, 3 / 11],
            [1 / 12, 5 / 12, 1 / 8],
        ),
        # The gap may hide labels, so the step from 2 to 1 is not counted.
        (False, [[0, 2, 0], [0, 0, 1], [0, 0, 0]], [1 / 9, 5 / 9, 3 / 9], [1 / 30, 1 / 20, 1 / 20]),
    ],
)
def test_transitions_are_smoothed_counts_from_row_to_column(complete, successors, overall, gaps):
    order = np.array(successors) + 0.5 * np.array(overall)
    order /= order.sum(1, keepdims=True)
    expected = np.zeros((7, 7))
    expected[0, LABELS] = 1
    expected[GAPS, LABELS] = order
    expected[LABELS, GAPS] = np.diag(gaps)
    expected[LABELS, LABELS] = order * (1 - np.array(gaps))[:, None] * (1 - np.eye(3))

    grammar = fitted(SPANS, complete)
    np.testing.assert_allclose(grammar.transition.exp(), expected, atol=1e-6)
    assert grammar.initial.exp().tolist() == [1, 0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("durations", [(30,), (12, 15, 90), (30, 600, 630)])
def test_durations_are_a_student_kernel_density_in_log_time(durations):
    def density(samples):
        return stats.t.pdf(np.log(samples), df=4, loc=np.log(durations), scale=0.4).mean()

    expected = np.array([density(3 * steps) for steps in range(1, 51)])
    # The last entry stands for every longer duration too.
    expected[-1] = max(density(max(150, samples)) for samples in (150, *durations))
    duration = lasting(*durations).duration
    np.testing.assert_allclose(duration[5], np.log(expected / expected.max()), atol=1e-4)
    assert not duration[[0, 1, 2, 3, 4, 6]].any()


@pytest.mark.parametrize(
    ("durations", "weight"), [((30, 40), 1), ((10, 120, 900), 0.5), ((900, 900), 0.15)]
)
def test_a_usual_span_carries_the_evidence_of_at_most_60_samples(durations, weight):
    assert lasting(*durations).evidence_weight.item() == pytest.approx(weight)


def test_decoding_scales_the_evidence_by_that_weight():
    weighted, plain = fitted(SPANS), fitted(SPANS)
    weighted.evidence_weight.fill_(0.25)
    scores = 2 * torch.randn(1, 200, 4)
    assert weighted(scores, [200]) == plain(scores / 4, [200]) != plain(scores, [200])
