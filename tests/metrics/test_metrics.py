import os
import random
import runpy
import subprocess
import sys

import pytest
import torch
from torchmetrics import MetricCollection

from kineseg import Segment, Segmentation, metrics
from kineseg.io import write_labels, write_result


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
    ],
)
def test_a_worked_example(metric, expected):
    assert metric(tiling([18, 24, 75]), tiling([20, 60])).item() == pytest.approx(expected)


def test_clustering_does_not_overflow_on_an_hour():
    def ari(scale):
        found, true = (tiling([cut * scale], frames=100 * scale) for cut in (40, 50))
        return metrics.FrameClustering()(found, true).item()

    assert ari(4320) == pytest.approx(ari(50), abs=1e-3)


def test_agrees_with_the_reference_scorer(real_data, tmp_path):
    if not (real_data.parent / "score.py").exists():
        pytest.skip("no reference scorer beside the real recordings")
    scorer, draw = runpy.run_path(str(real_data.parent / "score.py")), random.Random(0)
    ours = {
        "f1_1s": metrics.BoundaryF1(),
        "f1_half_s": metrics.BoundaryF1(0.5),
        "ari": metrics.FrameClustering(),
        "f1_iou50": metrics.SegmentalF1(labelled=True),
    }
    for take in range(20):
        found, true = (
            tiling(sorted(draw.sample(range(1, 100), draw.randint(3, 6))), draw.choices("AB", k=7))
            for _ in range(2)
        )
        true = Segmentation(segments=true.segments[:1] + true.segments[2:], fps=10, frames=100)
        write_labels(tmp_path / f"{take}.labels.csv", true)
        write_result(tmp_path / f"{take}.segments.json", found)
        for metric in ours.values():
            metric.update(found, true)
    expected = scorer["actions"](tmp_path, tmp_path) | scorer["patterns"](tmp_path, tmp_path)
    for name, metric in ours.items():
        assert metric.compute().item() == pytest.approx(expected[name], abs=1e-5), name


RANK = """
import sys, torch.distributed as dist
from kineseg import Segment as S, Segmentation, metrics
rank = int(sys.argv[1])
dist.init_process_group("gloo", init_method=sys.argv[2], rank=rank, world_size=2)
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
print(metric.compute().item())
dist.destroy_process_group()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="names Linux's loopback interface")
def test_two_processes_pool_their_counts(tmp_path):
    ranks = [
        subprocess.Popen(
            [sys.executable, "-c", RANK, rank, (tmp_path / "store").as_uri()],
            stdout=subprocess.PIPE,
            env=os.environ | {"GLOO_SOCKET_IFNAME": "lo"},
        )
        for rank in "01"
    ]
    assert [float(rank.communicate(timeout=120)[0].split()[-1]) for rank in ranks] == [0.25, 0.25]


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
