import torch

from kineseg import Motion, Segment, Segmentation
from kineseg.analysis import consistency, differencing_fitness
from kineseg.data.synthetic import Take


def take_of(values, label, group):
    truth = Segmentation(segments=(Segment(0, len(values), label),), fps=20, frames=len(values))
    return Take(Motion(fps=20, values=values[:, None], channels=("limb",)), truth, group=group)


def test_consistency_forgives_tempo_but_not_another_shape():
    slow, fast = (torch.linspace(0, 1, count) for count in (90, 50))
    takes = [
        take_of((6 * slow).sin(), "alike", "a"),
        take_of((6 * fast**2).sin(), "alike", "b"),
        take_of(slow, "opposite", "a"),
        take_of(-fast, "opposite", "b"),
        *[take_of(slow, "one performer", "a")] * 2,
    ]
    found = consistency(takes)
    assert list(found) == ["alike", "opposite"]
    assert found["opposite"] < 0.2 < 0.98 < found["alike"]


def test_each_difference_leaves_less_to_explain():
    fitness = differencing_fitness(
        [take_of(torch.randn(420).cumsum(0).cumsum(0), "a", "a")], (1, 2)
    )
    assert fitness[2]["limb"] < 0.5 < 0.7 < fitness[1]["limb"]
