"""Loggers, callbacks, resuming, and the Trainer's settings, through the command."""

import os
import shutil
import sys
from pathlib import Path

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from kineseg.cli import main
from kineseg.io import read_result
from kineseg.models import effort_design

pytestmark = pytest.mark.usefixtures("in_empty_folder")

EFFORT = [
    "train",
    "experiment=effort",
    "data=synthetic_efforts",
    "data.performers=1",
    "model.markers=right_arm",
    "model.inputs=[16]",
    "model.shift=0",
    "trainer.enable_progress_bar=false",
]


def saved(path):
    return torch.load(path, weights_only=True)


def test_the_logger_is_chosen_or_added(train, monkeypatch, capsys):
    assert train("logger=tensorboard") == 0
    assert len(EventAccumulator("out/logs/version_0").Reload().Scalars("val_loss")) == 2
    for number, setting in enumerate(["logger=null", "+trainer.logger=false", "~logger"]):
        assert train(setting, f"output={number}") == 0
        assert set(os.listdir(str(number))) == {".hydra", "last.ckpt", "model.ckpt"}
    extra = "{_target_:lightning.pytorch.loggers.CSVLogger,name:more}"
    assert train(f"+trainer.logger={extra}", "output=both") == 0
    assert len(list(Path("both").glob("*/version_0/metrics.csv"))) == 2

    module = sys.modules["lightning.fabric.loggers.tensorboard"]
    monkeypatch.setattr(module, "_TENSORBOARD_AVAILABLE", False)
    monkeypatch.setattr(module, "_TENSORBOARDX_AVAILABLE", False)
    assert train("logger=tensorboard") == 2
    assert "kineseg[tensorboard]" in capsys.readouterr().err


@pytest.mark.parametrize(
    "setting",
    [
        "callbacks=[early_stopping,lr_monitor]",
        "+trainer.callbacks=[{_target_:lightning.pytorch.callbacks.LearningRateMonitor}]",
        "+callbacks.mine._target_=lightning.pytorch.callbacks.LearningRateMonitor",
    ],
)
def test_callbacks_are_added(train, rows, setting):
    assert train(setting) == 0
    assert "lr-AdamW" in rows("out/logs/version_0/metrics.csv")[0]


def test_without_callbacks_training_does_not_stop_early(train, capsys):
    assert (
        train("callbacks=null", "model.learning_rate=1e-30", "patience=0", "trainer.max_epochs=4")
        == 0
    )
    assert saved("out/last.ckpt")["epoch"] == 3
    assert "patience has no effect" in capsys.readouterr().err


def test_the_monitored_score_picks_the_best_epoch(train, rows, capsys):
    assert train("monitor=train_accuracy", "trainer.max_epochs=5") == 0
    logged = [row["train_accuracy"] for row in rows("out/logs/version_0/metrics.csv")]
    best = max(map(float, filter(None, logged)))
    assert saved("out/model.ckpt")["kineseg"]["scores"]["train_accuracy"] == pytest.approx(best)
    for callbacks in ("early_stopping", "null"):
        assert train("monitor=absent", f"callbacks={callbacks}") == 2
        assert "absent" in capsys.readouterr().err


def test_with_no_validation_batches_the_training_loss_is_monitored(train):
    assert train("+trainer.limit_val_batches=0") == 0
    assert saved("out/model.ckpt")["kineseg"]["monitor"] == "train_loss"


@pytest.mark.parametrize(
    ("setting", "status"),
    [
        ("+trainer.fast_dev_run=true", 0),
        ("trainer.max_epochs=0", 2),
        ("+trainer.check_val_every_n_epoch=9", 2),
    ],
)
def test_an_earlier_model_is_never_announced(train, capsys, setting, status):
    assert train() == 0
    before = [Path("out", name).read_bytes() for name in ("model.ckpt", ".hydra/config.yaml")]
    capsys.readouterr()
    assert train(setting) == status
    out, err = capsys.readouterr()
    assert "The model is" not in out
    assert "no model" in err
    assert Path("out/model.ckpt").read_bytes() == before[0]
    assert Path("out/.hydra/config.yaml").read_bytes() == before[1]


def test_effort_resumes_without_designing_again(monkeypatch, capsys):
    assert main([*EFFORT, "trainer.max_epochs=1"]) == 0
    monkeypatch.setattr(effort_design.Designer, "__call__", None)
    assert main([*EFFORT, "trainer.max_epochs=2", "resume=true"]) == 0
    assert saved("out/last.ckpt")["epoch"] == 1
    assert main([*EFFORT, "resume=true", "model.inputs=[8]"]) == 2
    assert "give model.inputs=[16]" in capsys.readouterr().err


def test_resuming_checks_the_labels_and_remembers_all_its_takes(train, labelled, capsys):
    assert train("data.validation=0") == 0
    assert (
        train("data.validation=0", "data.hold_out=[p0_a]", "resume=true", "trainer.max_epochs=3")
        == 0
    )
    assert "other takes" in capsys.readouterr().err
    assert "p0_a" in saved("out/last.ckpt")["kineseg"]["split"]["training"]
    shutil.copytree(labelled, "renamed")
    for table in Path("renamed").glob("*.csv"):
        table.write_text(table.read_text().replace("walk", "stroll"))
    assert train("data.root=renamed", "resume=true") == 2
    assert "other labels" in capsys.readouterr().err


def test_mixed_precision_is_only_for_training(segment, capsys):
    mixed = "+trainer.precision=bf16-mixed"
    assert segment("segmenter=full", "output=a") == 0
    assert (
        segment("segmenter=full", "output=b", "trainer=cpu", mixed, "+trainer.fast_dev_run=true")
        == 0
    )
    assert "Only training uses trainer.precision" in capsys.readouterr().err
    assert read_result("a/p0_a.segments.json") == read_result("b/p0_a.segments.json")
    for name, settings in {"c": [], "d": [mixed]}.items():
        assert main([*EFFORT, "trainer.max_epochs=1", f"output={name}", *settings]) == 0
    assert saved("c/model.ckpt")["hyper_parameters"] == saved("d/model.ckpt")["hyper_parameters"]


def test_only_a_requeued_job_goes_on_from_its_slurm_checkpoint(train, segment, monkeypatch, capsys):
    assert train("output=earlier", "trainer.max_epochs=4", "model.hidden=3") == 0
    for folder in (".", "out", "out/.slurm-41"):
        os.makedirs(folder, exist_ok=True)
        shutil.copy("earlier/last.ckpt", f"{folder}/hpc_ckpt_1.ckpt")
    slurm = {"NTASKS": "1", "PROCID": "0", "LOCALID": "0", "NODEID": "0", "JOB_ID": "42"}
    for key, value in slurm.items():
        monkeypatch.setenv(f"SLURM_{key}", value)

    assert segment("trainer=cpu") == 0
    assert train() == 0
    assert saved("out/last.ckpt")["epoch"] == 1
    monkeypatch.setenv("SLURM_JOB_ID", "41")
    assert train("trainer.max_epochs=6", "model.hidden=3", "logger.name=requeued") == 0
    assert "before it was requeued" in capsys.readouterr().err
    assert Path("out/requeued/version_0/metrics.csv").read_text().splitlines()[1].startswith("4,")
    assert not Path("out/.slurm-41").exists()


@pytest.mark.parametrize(
    ("settings", "tasks", "message"),
    [
        (["trainer=gpu", "device=cpu"], "1", "name different devices"),
        (["trainer=cpu", "device=meta"], "1", "name different devices"),
        (["trainer=cpu"], "2", "SLURM started 2 tasks"),
        (["trainer=ddp_cpu"], "3", "--ntasks-per-node=3"),
    ],
)
def test_devices_that_do_not_fit_get_one_line(
    train, segment, monkeypatch, capsys, settings, tasks, message
):
    slurm = {"NTASKS": tasks, "PROCID": "0", "LOCALID": "0", "NODEID": "0"}
    # Set first, so that what the command sets it to is undone.
    for key, value in {"NTASKS_PER_NODE": "", **slurm}.items():
        monkeypatch.setenv(f"SLURM_{key}", value)
    monkeypatch.delenv("SLURM_NTASKS_PER_NODE")
    for run in (train, segment):
        assert run(*settings) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert message in line
