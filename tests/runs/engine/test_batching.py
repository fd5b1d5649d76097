"""Running out of memory, and what the reading workers are sent."""

import csv
import pickle
from pathlib import Path

import pytest
import torch

import kineseg
from kineseg.cli import main
from kineseg.data.synthetic import perform
from kineseg.errors import KinesegError
from kineseg.io import write_labels, write_npz
from kineseg.runs.engine import engine
from kineseg.runs.engine.batching import MemoryLimit, choose_device, is_out_of_memory
from kineseg.runs.engine.building import build_segmenter, segmenter_config
from kineseg.segmenters import AutoSegmenter
from kineseg.segmenters.effort.rating import EffortRater

pytestmark = pytest.mark.usefixtures("in_empty_folder")

CPU = torch.device("cpu")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("takes")
    for number in range(3):
        take = perform([("walk", 3), ("squat", 3 + number)], fps=20, seed=number)
        write_npz(root / f"{number}.npz", take.motion)
        write_labels(root / f"{number}.labels.csv", take.truth)
    return root


def cramp(monkeypatch, seconds):
    """Let `auto` hold only so many seconds of recording, and list the batch sizes that it tries."""
    forward = AutoSegmenter.forward
    tried = []

    def cramped(self, motions):
        tried.append(len(motions))
        if sum(motion.duration for motion in motions) > seconds:
            raise RuntimeError("Invalid buffer size: 14.40 GB")
        return forward(self, motions)

    monkeypatch.setattr(AutoSegmenter, "forward", cramped)
    return tried


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize(
    "message",
    [
        "DefaultCPUAllocator: can't allocate memory: you tried to allocate 8 bytes.",
        "DefaultCPUAllocator: not enough memory: you tried to allocate 8 bytes.",
        "MPS backend out of memory (MPS allocated: 9.0 GB)",
        "Invalid buffer size: 14.40 GB",
        "CUDA error: CUBLAS_STATUS_ALLOC_FAILED when calling `cublasCreate(handle)`",
        "std::bad_alloc",
    ],
)
def test_each_platform_s_message_is_known(message):
    assert is_out_of_memory(RuntimeError(message))


def test_other_errors_are_raised():
    def work(batch):
        raise RuntimeError("CUDA error: CUBLAS_STATUS_INVALID_VALUE")

    with pytest.raises(RuntimeError, match="INVALID_VALUE"):
        list(MemoryLimit().run(work, [1, 2], float, CPU))


def test_short_takes_still_share_a_batch_after_long_ones_did_not_fit():
    tried = []

    def work(batch):
        tried.append(len(batch))
        if sum(batch) > 1000:
            raise MemoryError
        return batch

    limit = MemoryLimit()
    assert list(limit.run(work, [600, 600], float, CPU)) == [600, 600]
    assert list(limit.run(work, [10] * 120, float, CPU)) == [10] * 120
    assert tried == [2, 1, 1, 60, 60]


def test_the_library_call_recovers(folder, monkeypatch):
    expected = [result.segments for result in kineseg.segment(folder)]
    tried = cramp(monkeypatch, seconds=10)
    assert [result.segments for result in kineseg.segment(folder)] == expected
    assert tried == [3, 1, 1, 1]
    cramp(monkeypatch, seconds=7.5)
    with pytest.raises(KinesegError, match=r"2\.npz: does not fit in the memory of cpu"):
        kineseg.segment(folder, device="cpu")


def test_evaluate_batches_and_recovers(folder, monkeypatch, capsys):
    command = ["evaluate", f"data.root={folder}"]
    assert main([*command, "output=a"]) == 0
    tried = cramp(monkeypatch, seconds=10)
    assert main([*command, "output=b"]) == 0
    assert tried == [3, 1, 1, 1]
    for roomy, cramped in zip(rows_of("a/scores.csv"), rows_of("b/scores.csv"), strict=True):
        assert roomy | {"seconds": 0} == cramped | {"seconds": 0}
    cramp(monkeypatch, seconds=7.5)
    assert main([*command, "output=c"]) != 0
    assert "does not fit in the memory" in capsys.readouterr().err


def test_effort_goes_on_past_a_take_that_does_not_fit(folder, monkeypatch, capsys):
    rate_all = EffortRater.rate_all
    sizes = []

    def cramped(self, pairs):
        sizes.append(len(pairs))
        if any(motion.source == "1.npz" for motion, _ in pairs):
            raise torch.OutOfMemoryError("CUDA out of memory")
        return rate_all(self, pairs)

    monkeypatch.setattr(EffortRater, "rate_all", cramped)
    assert main(["effort", str(folder), "plot=false"]) == 1
    assert sizes[0] == 3
    assert "1.npz: does not fit in the memory" in capsys.readouterr().err
    assert {row["file"] for row in rows_of("out/effort.csv")} == {"0.npz", "2.npz"}


def test_workers_are_not_sent_the_segmenter(folder, monkeypatch):
    sent = []

    def spawning_loader(jobs, batch_size, collate_fn, **options):
        sent.append(pickle.dumps(collate_fn))
        return map(pickle.loads(sent[0]), jobs)

    monkeypatch.setattr(engine, "DataLoader", spawning_loader)
    assert main(["segment", str(folder), "plot=false", "workers=2"]) == 0
    assert b"kineseg.segmenters" not in sent[0]
    assert len(list(Path("out").glob("*.segments.json"))) == 3


@pytest.mark.parametrize(
    ("name", "device", "expected"),
    [("auto", "auto", "cuda"), ("kmeans", "auto", "cpu"), ("kmeans", "meta", "meta")],
)
def test_only_auto_keeps_a_stepwise_method_off_the_gpu(monkeypatch, name, device, expected):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert choose_device(device, build_segmenter(segmenter_config(name))).type == expected


def test_a_stepwise_method_runs_on_the_cpu_beside_a_gpu(folder, monkeypatch):
    # There may be no GPU, so any use of it would fail.
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert len(kineseg.segment(folder, "pca")) == 3
    assert main(["segment", str(folder), "segmenter=pca", "plot=false"]) == 0
