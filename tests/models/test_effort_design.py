import pytest
import torch

from kineseg.metrics import EffortF1
from kineseg.models.effort_design import Designer, class_weights


def test_saliency_and_validation_find_the_features_that_matter():
    features = torch.randn(400, 40)
    classes = torch.bucketize(features[:, [3, 11, 20, 39]], torch.tensor([-0.5, 0.5]))
    design = Designer([2, 40], 0, 0.002)(features, classes, [f"p{i % 3}" for i in range(400)])
    assert design.saliency.argmax(1).tolist() == [3, 11, 20, 39]
    assert design.inputs == [2] * 4
    assert (design.validation == classes).float().mean() > 0.85


def test_classes_are_balanced_and_blanks_weigh_nothing():
    classes = torch.tensor([[1, 1, -1, 0]] * 8 + [[2, -1, -1, 2]] * 2)
    weights = class_weights(classes, classes, sharing=0)
    assert weights[:, 0].sum(0).tolist() == pytest.approx([0, 5.35, 4.65], abs=0.01)
    assert not class_weights(classes, classes, sharing=0.5)[classes < 0].any()


def test_f1_skips_blanks_and_absent_poles():
    metric = EffortF1()
    metric.update(
        torch.tensor([[2] * 4] * 3), torch.tensor([[2, 1, 1, 2], [1, 1, 1, 2], [-1, 1, 1, 2]])
    )
    scores = metric.compute()
    assert [round(float(scores[key]), 3) for key in ("direct", "bound", "mean")] == [
        0.667,
        1,
        0.833,
    ]
    assert scores["sudden"].isnan()


def test_components_and_hidden_units_follow_how_much_the_inputs_vary():
    def design(causes):
        features = causes.repeat(1, 12 // causes.shape[1]) + 0.01 * torch.randn(300, 12)
        classes = torch.bucketize(causes[:, :1].contiguous(), torch.tensor([-0.5, 0.5])).expand(
            -1, 4
        )
        return Designer([12], 0, 0.002)(features, classes, ["p"] * 300)

    narrow = design(torch.randn(300, 1))
    assert narrow.projection.shape[-1] == 1
    assert narrow.hidden == [2] * 4
    assert design(torch.randn(300, 3)).projection.shape[-1] == 3
