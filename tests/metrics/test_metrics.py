import os
import random
import re
import subprocess
import sys
from itertools import combinations, pairwise
from statistics import harmonic_mean, mean

import pytest
import torch
from torchmetrics import MetricCollection

from kineseg import Segment, Segmentation, metrics


def tiling(cuts, labels="ABCDEF", frames=100):
    edges = [0, *cuts, frames]
    return Segmentation(
        segments=tuple(map(Segment, edges, edges[1:], labels)), fps=10, frames=frames
    )


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        (metrics.BoundaryPrecision(), 1 / 3),  # 18 and 24 cannot both match 20.
        (metrics.BoundaryRecall(), 1 / 2),
        (metrics.BoundaryF1(), 2 / 5),
        (metrics.BoundaryF1(tolerance=1.5), 4 / 5),
        (metrics.MeanBoundaryError(), (0.2 + 1.5) / 2),
        (metrics.RI(), 1 - (2 / 20 + 15 / 40) / 2),
        (metrics.SegmentalF1(), 6 / 7),
        (metrics.SegmentalF1(labelled=True), 2 / 7),
        (metrics.WordAccuracy(), 1 - 1 / 3),
        (metrics.RelativeCountError(), 1 / 3),
        (metrics.Alpha(), 1 - (2 / 20 + 34 / 40 + 11 / 40) / 3),
    ],
)
def test_a_worked_example(metric, expected):
    assert metric(tiling([18, 24, 75]), tiling([20, 60])).item() == pytest.approx(expected)


def test_clustering_does_not_overflow_on_an_hour():
    def ari(scale):
        found, true = (tiling([cut * scale], frames=100 * scale) for cut in (40, 50))
        return metrics.FrameClustering()(found, true).item()

    assert ari(4320) == pytest.approx(ari(50), abs=1e-3)


@pytest.fixture(scope="module")
def random_takes():
    """Pairs of a found and a true segmentation. The true one has an unlabelled gap."""
    draw = random.Random(0)

    def take():
        cuts = sorted(draw.sample(range(1, 100), draw.randint(3, 6)))
        return tiling(cuts, draw.choices("AB", k=7))

    return [(take(), take().relabel({1: None})) for _ in range(20)]


def pooled(metric, takes):
    for take in takes:
        metric.update(*take)
    return metric.compute().item()


def most_matches(found, true, agree):
    """Try every way of pairing two lists one to one."""
    if not found:
        return 0
    paired = [
        1 + most_matches(found[1:], true[:index] + true[index + 1 :], agree)
        for index, other in enumerate(true)
        if agree(found[0], other)
    ]
    return max([most_matches(found[1:], true, agree), *paired])


def naive_f1(takes, items, agree):
    pairs = [(items(found), items(true)) for found, true in takes]
    hits = sum(most_matches(found, true, agree) for found, true in pairs)
    precision = hits / sum(len(found) for found, _ in pairs)
    recall = hits / sum(len(true) for _, true in pairs)
    return harmonic_mean([precision, recall])


@pytest.mark.parametrize("seconds", [0.5, 1])
def test_boundary_f1_is_that_of_the_best_pairing(random_takes, seconds):
    def cuts(result):
        return [mean([left.end_frame, right.start_frame]) for left, right in pairwise(result)]

    expected = naive_f1(random_takes, cuts, lambda a, b: abs(a - b) <= 10 * seconds)
    assert pooled(metrics.BoundaryF1(seconds), random_takes) == pytest.approx(expected)


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("overlap", [0.25, 0.5])
def test_segmental_f1_is_that_of_the_best_pairing(random_takes, overlap, labelled):
    def frames(result):
        return [
            {(frame, s.label * labelled) for frame in range(s.start_frame, s.end_frame)}
            for s in result
        ]

    expected = naive_f1(random_takes, frames, lambda a, b: len(a & b) / len(a | b) >= overlap)
    assert pooled(metrics.SegmentalF1(overlap, labelled), random_takes) == pytest.approx(expected)


def test_frame_clustering_is_the_mean_adjusted_rand_index(random_takes):
    def index(take):
        """Hubert and Arabie's, from the pairs of frames that each side keeps together."""
        found, true = ([a == b for a, b in combinations(one.to_frame_labels(), 2)] for one in take)
        both = sum(map(min, found, true))
        by_chance = sum(found) * sum(true) / len(true)
        return (both - by_chance) / (mean([sum(found), sum(true)]) - by_chance)

    expected = mean(map(index, random_takes))
    assert pooled(metrics.FrameClustering(), random_takes) == pytest.approx(expected, abs=1e-5)


RANKS = """
import os, sys, torch.distributed as dist
from kineseg import Segment as S, Segmentation, metrics
# Forking after the imports pays for them once.
child = os.fork()
rank = int(child == 0)
dist.init_process_group("gloo", init_method=sys.argv[1], rank=rank, world_size=2)
take = lambda cut: Segmentation(segments=(S(0, cut), S(cut, 99)), fps=10, frames=99)
metric = metrics.BoundaryF1()
for cut in [[50], [10, 20, 90]][rank]:
    metric.update(take(cut), take(50))
labelled = lambda labels: Segmentation.from_frame_labels(labels, fps=1, idle="-")
others = [metrics.FrameAccuracy(), metrics.EditScore(), metrics.F1AtK()]
confusion = metrics.LabelConfusion(["a", "b"])
for labels in [["aabb"], ["aaaa", "----"]][rank]:
    for other in [*others, confusion]:
        other.update(labelled(labels), labelled("aabb"))
assert [round(other.compute().item(), 3) for other in others] == [0.5, 0.5, 0.667]
assert confusion.compute().tolist() == [[4, 0, 2], [2, 2, 2], [0, 0, 0]]
print(f"F1 {metric.compute().item()}", flush=True)
dist.destroy_process_group()
if child:
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="names Linux's loopback interface")
def test_two_processes_pool_their_counts(tmp_path):
    printed = subprocess.check_output(
        [sys.executable, "-c", RANKS, (tmp_path / "store").as_uri()],
        env=os.environ | {"GLOO_SOCKET_IFNAME": "lo"},
        text=True,
        timeout=120,
    )
    assert re.findall(r"F1 (\d\.\d+)", printed) == ["0.25", "0.25"]


def test_metrics_that_agree_on_the_first_take_stay_apart_in_a_collection():
    def make():
        return {
            "near": metrics.BoundaryF1(0.5),
            "whole": metrics.BoundaryF1(1.0),
            "segments": metrics.SegmentalF1(0.9),
            "exact": metrics.CountAccuracy(),
            "edit": metrics.EditScore(),
            "ab": metrics.LabelConfusion(["a", "b"]),
            "ba": metrics.LabelConfusion(["b", "a"]),
        }

    true = Segmentation.from_frame_labels("aaaabbbb", fps=1)
    collection = MetricCollection(make())
    alone = make()
    for labels in ("aaaabbbb", "aaaaabbb", "bbbaaaaa"):
        for metric in (collection, *alone.values()):
            metric.update(Segmentation.from_frame_labels(labels, fps=1), true)
    expected = {name: metric.compute() for name, metric in alone.items()}
    assert expected["near"] < expected["whole"]
    torch.testing.assert_close(collection.compute(), expected)
