import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import torch
import yaml
from joblib.externals.loky import get_reusable_executor

from kineseg.cli import main

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def command(*words):
    done = subprocess.run(
        [sys.executable, "-m", "kineseg", *words], capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_training_sweep_gives_the_same_table_with_any_launcher(train, rows, capsys):
    settings = ["-m", "seed=0,1", "data.hold_out=[p2_a]"]
    assert train(*settings) == 0
    assert "The best val_loss is" in capsys.readouterr().out
    table = rows("out/comparison.csv")
    assert [row["run"] for row in table] == ["seed=0", "seed=1"]
    made = {"0-seed=0", "1-seed=1", "comparison.csv", "multirun.yaml", ".kineseg"}
    assert set(os.listdir("out")) == made
    for seed, row in enumerate(table):
        record = torch.load(Path(row["folder"], "model.ckpt"), weights_only=True)["kineseg"]
        assert record["seed"] == seed
        assert float(row["val_loss"]) == round(record["scores"]["val_loss"], 3)
        assert 0 < float(row["test_frame_accuracy"]) <= 1

    assert train(*settings, "hydra/launcher=joblib", "output=in parallel") == 0
    get_reusable_executor(reuse=True).shutdown()  # Or joblib's workers would outlive the test.
    for one, other in zip(table, rows("in parallel/comparison.csv"), strict=True):
        assert float(other["val_loss"]) == pytest.approx(float(one["val_loss"]), abs=0.002)

    job = ["--config-path", "in parallel/1-seed=1/.hydra", "--config-name", "config"]
    assert main(["train", *job, "output=again"]) == 0
    assert torch.load("again/model.ckpt", weights_only=True)["kineseg"]["seed"] == 1


def test_submitit_runs_a_users_own_segmenter(labelled, rows):
    Path("mine/segmenter").mkdir(parents=True)
    Path("mine/segmenter/counted.yaml").write_text("_target_: swept_own.Counted\ncount: 2")
    Path("mine/swept_own.py").write_text(
        "from kineseg.segmenters import AutoSegmenter\n"
        "def Counted(count): return AutoSegmenter(count=count, min_duration=1, detail=1)\n"
    )
    settings = ["-cd", "mine", "segmenter=counted", "segmenter.count=2,3", "plot=false"]
    assert main(["segment", str(labelled), "-m", *settings, "hydra/launcher=submitit_local"]) == 0
    assert [row["segments"] for row in rows("out/comparison.csv")] == ["6", "9"]


@pytest.mark.parametrize(
    ("words", "column", "best"),
    [
        (
            ["train", "trainer.max_epochs=2", "model.learning_rate=tag(log,interval(1e-4,0.1))"],
            "val_loss",
            min,
        ),
        (["evaluate", "segmenter.count=range(1,9)"], "f1_1s", max),
        (["evaluate", "segmenter.count=range(1,9)", "optimise=count_error"], "count_error", min),
    ],
)
def test_optuna_seeks_the_better_end_of_the_score(labelled, rows, words, column, best):
    search = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=4", "hydra.sweeper.sampler.seed=0"]
    assert main([*words, f"data.root={labelled}", "-m", *search]) == 0
    scores = [float(row[column]) for row in rows("out/comparison.csv")]
    assert len(scores) == 4
    assert min(scores) < max(scores)
    found = yaml.safe_load(Path("out/optimization_results.yaml").read_text())
    assert found["best_value"] == pytest.approx(best(scores), abs=0.001)


def test_a_glob_sweeps_the_matching_options(segment, rows):
    assert segment("-m", "segmenter=glob(pc*)") == 0
    assert [row["run"] for row in rows("out/comparison.csv")] == ["pca", "pca_gmm"]


def test_the_slurm_launcher_without_slurm_gets_one_line(segment, monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    assert segment("-m", "hydra/launcher=submitit_slurm") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "srun was not found" in line


def test_a_failed_job_stops_no_other(segment, rows, capsys):
    assert segment("-m", "segmenter.count=0,2") == 2
    failed, done = rows("out/comparison.csv")
    assert "count" in failed["error"]
    assert (done["segments"], done["error"]) == ("6", "")
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("kineseg: segmenter.count=0: ")


def test_keys_of_swept_options_and_lists_of_paths_can_be_set(labelled, rows):
    for name in "ab":
        shutil.copytree(labelled, name)
    settings = ["segmenter=arma_paper,kmeans", "segmenter.rate=10", "data.root=a,b"]
    assert main(["evaluate", "-m", *settings, "hydra.sweep.subdir=job${hydra.job.num}"]) == 0
    assert [Path(row["folder"]).name for row in rows("out/comparison.csv")] == [
        f"job{number}" for number in range(4)
    ]


@pytest.mark.parametrize(
    ("settings", "name"),
    [(["-m", "segmenter=pca,kmeans"], "comparison.csv"), (["segmenter=pca"], "scores.csv")],
)
def test_an_edited_table_is_kept(labelled, rows, capsys, settings, name):
    evaluate = ["evaluate", f"data.root={labelled}", *settings]
    table, spare = Path("out", name), Path("out", f"kineseg.{name}")
    assert main(evaluate) == main(evaluate) == 0
    assert not spare.exists()
    count = len(rows(table))
    table.write_text("my notes")
    capsys.readouterr()
    assert main(evaluate) == 0
    assert table.read_text() == "my notes"
    assert len(rows(spare)) == count
    printed = capsys.readouterr().out
    assert spare.name in printed
    assert str(table.resolve()) not in printed
    assert (f"The comparison is {spare.resolve()}" in printed) == ("-m" in settings)


def test_a_sweep_of_nothing_is_a_plain_evaluation(labelled):
    assert main(["evaluate", "-m", "segmenter=auto", f"data.root={labelled}"]) == 0
    assert Path("out/scores.csv").exists()


def test_two_processes_sweep_in_step_into_one_timed_folder(labelled, rows):
    settings = ["-m", "segmenter.count=2,3", "trainer=ddp_cpu", "output=at/${now:%S-%f}"]
    command("segment", str(labelled), "plot=false", *settings)
    (table,) = Path("at").glob("*/comparison.csv")
    assert [row["segments"] for row in rows(table)] == ["6", "9"]
    assert len(list(table.parent.glob("*/*.segments.json"))) == 6
