from itertools import combinations, pairwise

import pytest
import torch

from kineseg.nn.changepoint.partition import SpanScores, counted_cuts, penalised_cuts

LENGTHS = [11, 7, 2]


def random_scores(seed, device="cpu"):
    generator = torch.Generator().manual_seed(seed)
    shapes = [(3, 12, 3), (3, 12), (3, 12)]
    return SpanScores(*(torch.randn(shape, generator=generator).to(device) for shape in shapes))


def brute_force(scores, row, counts, penalty, shortest):
    def total(cuts):
        return -penalty * len(cuts) + sum(
            scores.short[row, b, b - a - 1]
            if b - a <= 3
            else scores.opening[row, a] + scores.closing[row, b]
            for a, b in pairwise([0, *cuts, LENGTHS[row]])
        )

    allowed = [
        list(cuts)
        for count in counts
        for cuts in combinations(range(1, LENGTHS[row]), count - 1)
        if all(b - a >= shortest for a, b in pairwise([0, *cuts, LENGTHS[row]]))
    ]
    return max(allowed, key=total, default=[])


@pytest.mark.parametrize("shortest", [1, 2, 3, 5, 20])
@pytest.mark.parametrize("seed", range(3))
def test_searches_equal_brute_force(seed, shortest, device):
    scores = random_scores(seed, device)
    assert penalised_cuts(scores, LENGTHS, 0.2, shortest) == [
        brute_force(scores, row, range(1, 12), 0.2, shortest) for row in range(3)
    ]
    assert counted_cuts(scores, LENGTHS, 3, shortest) == [
        brute_force(scores, row, [max(1, min(3, length // shortest))], 0, shortest)
        for row, length in enumerate(LENGTHS)
    ]
