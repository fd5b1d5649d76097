"""The benchmarks' score of how well an Effort factor's poles are separated."""

import torch
from pole_scores import pole_auc


def test_a_tie_counts_half_and_neutral_clips_are_left_out():
    margins = torch.tensor([0.1, 0.5, 0.5, 0.9, 7])
    assert pole_auc(margins, torch.tensor([0, 0, 2, 2, 1])) == 0.875
