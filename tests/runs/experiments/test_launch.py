"""One Hydra job: its saved config, its folder, and Hydra's flags and keys."""

import logging
import os
import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
import torch
import yaml
from hydra.core.hydra_config import HydraConfig

from kineseg.cli import main
from kineseg.cli.commands import COMMANDS
from kineseg.io import read_result

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def repeat(command, run, *settings):
    return main([command, "--config-path", f"{run}/.hydra", "--config-name", "config", *settings])


def saved(path):
    return yaml.safe_load(Path(path).read_text())


def test_a_training_is_repeated_from_its_saved_config(train, labelled):
    assert train("seed=3", "model.hidden=5", "data.hold_out=[p1_a]", "output=run") == 0
    assert saved("run/.hydra/config.yaml")["data"]["seed"] == 3
    assert "model.hidden=5" in saved("run/.hydra/overrides.yaml")
    assert saved("run/.hydra/versions.yaml")["torch"] == torch.__version__
    assert repeat("train", "run", "output=again") == 0
    first, again = (torch.load(f"{run}/model.ckpt", weights_only=True) for run in ("run", "again"))
    torch.testing.assert_close(first["state_dict"], again["state_dict"], rtol=0, atol=0)
    assert first["kineseg"]["scores"] == again["kineseg"]["scores"]

    record = first["kineseg"]
    assert (record["seed"], record["data"]["root"]) == (3, str(labelled))
    assert list(record["split"]["held_out"]) == ["p1_a"]
    assert {*record["split"]["training"], *record["split"]["validation"]} == {"p0_a", "p2_a"}


@pytest.mark.parametrize(
    ("settings", "table"),
    [
        (["segmenter=bp", "cross_validate=true", "trainer.max_epochs=2", "seed=4"], "scores.csv"),
        (["+runs={a:[segmenter\\=pca],b:[segmenter\\=arma,segmenter.p\\=1]}"], "comparison.csv"),
    ],
)
def test_an_evaluation_is_repeated_from_its_saved_config(labelled, rows, settings, table):
    assert main(["evaluate", f"data.root={labelled}", *settings]) == 0
    assert repeat("evaluate", "out", "output=again") == 0
    first, again = (
        [row | {"seconds": 0} for row in rows(f"{n}/{table}")] for n in ("out", "again")
    )
    assert first == again


def test_a_segmentation_is_repeated_from_another_folder_and_can_be_varied(bvh_file, monkeypatch):
    bvh_file.rename("${a}.bvh")
    assert main(["segment", "${a}.bvh", "segmenter=arma", "segmenter.p=1", "plot=false"]) == 0
    os.mkdir("elsewhere")
    monkeypatch.chdir("elsewhere")
    assert repeat("segment", "../out", "output=again") == 0
    assert read_result("again/${a}.segments.json") == read_result("../out/${a}.segments.json")
    assert repeat("segment", "../out", "output=other", "segmenter=auto", "segmenter.count=3") == 0
    result = read_result("other/${a}.segments.json")
    assert (result.segmenter, len(result)) == ("auto", 3)


def test_a_saved_config_survives_mistakes_and_other_commands(train, segment, capsys):
    assert train() == 0
    record = Path("out/.hydra/config.yaml").read_text()
    assert train("model.hidden=0") == 2
    assert train("model.hidden=0", "output=new/run") == 2
    assert Path("out/.hydra/config.yaml").read_text() == record
    assert not Path("new").exists()
    assert repeat("segment", "out") == 2
    assert "saved by kineseg train" in capsys.readouterr().err
    assert segment() == 0
    assert Path("out/.hydra/train/config.yaml").read_text() == record


def test_paths_take_interpolations(segment, monkeypatch, capsys):
    monkeypatch.setenv("PLACE", "here")
    output = "${oc.env:PLACE}/${hydra:runtime.choices.segmenter}-${segmenter.detail}-${now:%Y}"
    assert segment(f"output={output}") == 0
    assert Path(f"here/auto-1.0-{date.today().year}/summary.csv").exists()
    assert segment("output=${segmenter.detial}") == 2
    assert "segmenter.detial" in capsys.readouterr().err
    assert segment("output=${x}") == 0
    assert "part of the path" in capsys.readouterr().err
    assert Path("${x}/.hydra/config.yaml").exists()


@pytest.mark.parametrize(
    ("settings", "made"),
    [
        (["hydra.run.dir=a b"], ["a b/summary.csv", "a b/.hydra/hydra.yaml"]),
        (["hydra.run.dir=a", "output=b"], ["b/summary.csv", "a/.hydra/config.yaml"]),
        (["hydra.run.dir=a", "output=${hydra:runtime.output_dir}/b"], ["a/b/summary.csv"]),
        (["hydra.output_subdir=saved"], ["out/saved/config.yaml"]),
        (["hydra.job_logging.handlers.file.filename=a.log"], ["a.log", "out/summary.csv"]),
        (["output=${hydra:run.dir}"], ["outputs"]),
        (["hydra/job_logging=default", "hydra.job.name=mine"], ["out/mine.log"]),
        (["hydra.verbose=kineseg"], ["out/segment.log"]),
        (["output=~/results"], ["home/results/summary.csv"]),
    ],
)
def test_hydras_keys_are_obeyed(segment, settings, made, monkeypatch):
    monkeypatch.setenv("HOME", os.path.abspath("home"))
    handlers = list(logging.getLogger().handlers)
    assert segment(*settings) == 0
    assert all(map(os.path.exists, made))
    assert set(os.listdir()) == {path.split("/")[0] for path in made}
    assert logging.getLogger().handlers == handlers
    assert not HydraConfig.initialized()


def test_a_job_gets_its_folder_and_environment_and_paths_still_hold(bvh_file):
    Path("spying.py").write_text(
        "import os\n"
        "from kineseg.segmenters import AutoSegmenter\n"
        "def spy(**settings):\n"
        "    open(os.environ['MARK'], 'w').close()\n"
        "    return AutoSegmenter(**settings)\n"
    )
    hydra = ["hydra.job.chdir=true", "+hydra.job.env_set.MARK=seen", "hydra.output_subdir=null"]
    assert main(["segment", "take.bvh", "segmenter._target_=spying.spy", "plot=false", *hydra]) == 0
    assert set(os.listdir("out")) == {".kineseg", "seen", "take.segments.json", "take.labels.csv"}


def test_hydras_callbacks_are_called_in_order_and_may_fail(bvh_file, capsys):
    Path("hooks.py").write_text(
        "class Printer:\n"
        "    def __init__(self, name): self.name = name\n"
        "    def __getattr__(self, hook):\n"
        "        return lambda config, **rest: print('called', self.name, hook)\n"
    )
    both = "+hydra.callbacks={a:{_target_:hooks.Printer,name:a},b:{_target_:hooks.Printer,name:b}}"
    segment = ["segment", "take.bvh", "plot=false", "segmenter=pca"]
    for flags, mode in ([], "run"), (["-m"], "multirun"):
        assert main([*segment, both, *flags]) == 0
        assert re.findall("called (.*)", capsys.readouterr().out) == [
            *(f"{name} on_{stage}_start" for stage in (mode, "job") for name in "ab"),
            *(f"{name} on_{stage}_end" for stage in ("job", mode) for name in "ba"),
        ]
    with pytest.warns(UserWarning, match="Callback Fraction.on_"):
        assert main([*segment, "+hydra.callbacks.broken._target_=fractions.Fraction"]) == 0


def test_users_have_primary_configs_of_their_own(labelled, rows):
    os.mkdir("conf")
    Path("conf/coarse.yaml").write_text(
        "defaults: [segment, {override segmenter: arma}, _self_]\n"
        "plot: false\n"
        "hydra: {run: {dir: runs/coarse}}\n"
    )
    Path("conf/grid.yaml").write_text(
        "defaults: [segment, _self_]\n"
        "plot: false\n"
        "hydra: {mode: MULTIRUN, sweeper: {params: {segmenter.count: '2,4'}}}\n"
    )
    Path("conf/segment.yaml").write_text("plot: false\noutput: flat\n")
    assert main(["segment", str(labelled), "--config-dir=conf", "-cn", "coarse"]) == 2
    assert main(["segment", str(labelled), "-cp", "conf"]) == 0
    assert read_result("flat/p0_a.segments.json").segmenter == "auto"
    os.remove("conf/segment.yaml")
    assert main(["segment", str(labelled), "--config-dir=conf", "-cn", "coarse"]) == 0
    assert read_result("runs/coarse/p0_a.segments.json").segmenter == "arma"
    assert main(["segment", str(labelled), "-cp", "conf", "-cn", "grid.yaml"]) == 0
    assert [row["segments"] for row in rows("out/comparison.csv")] == ["6", "12"]


def test_cfg_shows_the_config_and_runs_nothing(capsys):
    assert main(["train", "experiment=labeller", "seed=7", "--cfg", "job", "--resolve"]) == 0
    config = yaml.safe_load(capsys.readouterr().out)
    assert (config["data"]["seed"], config["model"]["layers"]) == (7, 6)
    assert "hydra" not in config
    assert main(["effort", "-c", "hydra", "-p", "hydra.job.name"]) == 0
    assert capsys.readouterr().out.endswith("\neffort\n")
    assert not os.listdir()


def test_info_shows_the_users_folder_and_the_chosen_options(capsys):
    os.mkdir("mine")
    assert main(["train", "-cd", "mine", "experiment=labeller", "logger=null", "--info"]) == 0
    text = capsys.readouterr().out
    assert f"file://{Path('mine').resolve()}" in text
    assert "model/labeller" in text
    assert "logger/csv" not in text


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_its_own_help(command, capsys):
    assert main([command, "--help"]) == 0
    text = capsys.readouterr().out
    assert text.startswith(f"usage: kineseg {command}")
    assert ("resume=false" in text) == (command == "train")
    assert ("cross_validate=false" in text) == (command == "evaluate")


def test_help_follows_the_chosen_options_and_imports_no_torch():
    program = (
        "import sys, kineseg.cli as c; c.main(['segment', 'segmenter=examples', '-h']);"
        "sys.exit('torch' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert "segmenter.tolerance=1.1           Motion farther" in done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("train seed=0,1", "seed=0,1, add -m"),
        ("train model=bp,effort", "add -m"),
        ("train seed=range(2)", "seed=range(2), add -m"),
        ("train hydra/launcher=joblib", "is for sweeps: add -m"),
        ("train -m hydra.run.dir=x", "hydra.sweep.dir"),
        ("train -m hydra/launcher=joblb", "did you mean 'joblib'"),
        ("train -m seed=interval(0,1)", "does not support"),
        ("train hydra.job.chdri=true", "did you mean 'hydra.job.chdir'"),
        ("train logger=[csv,tensorboard]", "takes one option"),
        ("train callbacks=[lr_monitr]", "did you mean 'lr_monitor'"),
        ("train --config-name absent", "no config 'absent'"),
        ("train --config-path absent", "not a folder"),
        ("train --cfg jobs", "job or hydra or all"),
        ("train --resolve", "goes with --cfg"),
        ("effort x hydra.run.dir=x", "are for train, evaluate"),
        ("info x -m", "are for train, evaluate"),
        ("segment x -m hydra/sweeper=optuna", "have a score"),
        ("train -m hydra/launcher=joblib trainer=ddp_cpu seed=0,1", "one device"),
    ],
)
def test_mistakes_get_one_line(words, message, capsys):
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_slurm_tasks_that_do_not_match_the_devices_get_one_line(segment, monkeypatch, capsys):
    slurm = {"NTASKS": "3", "NTASKS_PER_NODE": "3", "NODEID": "0", "PROCID": "0", "LOCALID": "0"}
    for name, value in slurm.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert segment("trainer=ddp_cpu") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("kineseg: trainer: You set `devices=2`")
