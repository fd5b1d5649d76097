from itertools import combinations, pairwise, product

import pytest
import torch

from kineseg.nn.label_grammar import LabelGrammar
from kineseg.nn.semi_markov import SemiMarkovModel, Span, viterbi


def path_score(spans, emissions, model, step):
    total = model.initial[spans[0].state].item()
    for before, after in pairwise(spans):
        total += model.transition[before.state, after.state].item()
    for place, (start, end, state) in enumerate(spans):
        steps = -(-end // step) - -(-start // step)
        if steps < 1:
            return -torch.inf
        at_least = model.duration[state, min(steps, model.duration.shape[1]) - 1 :]
        is_censored = place in (0, len(spans) - 1)
        total += (at_least.max() if is_censored else at_least[0]).item()
        total += emissions[start:end, state].sum().item()
    return total


def every_path(samples, states):
    for count in range(samples):
        for cuts in combinations(range(1, samples), count):
            edges = list(pairwise([0, *cuts, samples]))
            for sequence in product(range(states), repeat=count + 1):
                yield [Span(*edge, state) for edge, state in zip(edges, sequence, strict=True)]


@pytest.mark.parametrize("step", [1, 2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_best_of_all_paths_in_a_ragged_batch(seed, step, device):
    torch.manual_seed(seed)
    model = SemiMarkovModel(torch.randn(2), torch.randn(2, 2), torch.randn(2, 2 + seed % 2))
    model.transition[0, 0] = -torch.inf
    emissions = torch.randn(3, 7, 2)
    lengths = [7, 4, 1]
    on_device = SemiMarkovModel(*(scores.to(device) for scores in model))
    paths = viterbi(emissions.to(device), lengths, on_device, step)
    for path, rows, length in zip(paths, emissions, lengths, strict=True):
        assert [span.start for span in path] + [length] == [0] + [span.end for span in path]
        best = max(path_score(other, rows, model, step) for other in every_path(length, 2))
        assert path_score(path, rows, model, step) == pytest.approx(best, abs=1e-4)


def test_a_span_may_outlast_the_table_and_cuts_fall_on_any_sample():
    classes = torch.tensor([0] * 101 + [1] * 700 + [0] * 33)
    emissions = torch.nn.functional.one_hot(classes).float()[None]
    model = SemiMarkovModel(torch.zeros(2), torch.full((2, 2), -3.0), -torch.rand(2, 4))
    assert viterbi(emissions, [834], model, step=3) == [[(0, 101, 0), (101, 801, 1), (801, 834, 0)]]


def fitted(spans, samples, complete=True):
    grammar = LabelGrammar(4)
    grammar.fit([([Span(*span) for span in spans], samples)], complete)
    return grammar


def evidence(*runs):
    return torch.cat([torch.tensor(scores).expand(count, -1) for count, scores in runs])[None]


@pytest.mark.parametrize(("second", "third"), [(2, 3), (3, 2)])
def test_the_order_settles_a_tie_across_a_gap(second, third):
    grammar = fitted([(0, 30, 1), (60, 90, second), (120, 150, third)], 150)
    scores = evidence((30, [0.0, 1, 0, 0]), (30, [1.0, 0, 0, 0]), (30, [0.0, 0, 1, 1]))
    assert grammar(scores, [90]) == [[(0, 30, 1), (30, 60, 0), (60, 90, second)]]


@pytest.mark.parametrize(("samples", "expected"), [(9, 2), (90, 3)])
def test_the_duration_settles_a_tie(samples, expected):
    grammar = fitted([(10, 40, 1), (50, 59, 2), (70, 160, 3)], 170, complete=False)
    gap = (30, [1.0, 0, 0, 0])
    (path,) = grammar(evidence(gap, (samples, [0.0, 0, 1, 1]), gap), [60 + samples])
    assert path[1] == (30, 30 + samples, expected)


def test_evidence_outweighs_an_order_never_seen():
    grammar = fitted([(0, 30, 1), (30, 60, 2), (60, 90, 3)], 90)
    scores = evidence((30, [0.0, 0, 0, 1]), (30, [0.0, 0, 1, 0]), (30, [0.0, 1, 0, 0]))
    assert grammar(scores, [90]) == [[(0, 30, 3), (30, 60, 2), (60, 90, 1)]]
