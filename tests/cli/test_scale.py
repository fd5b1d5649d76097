"""Many files, reruns, several processes and users' own configs."""

import csv
import errno
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
import torch

from kineseg.cli import main
from kineseg.data.synthetic import perform, random_script
from kineseg.io import read_result, write_labels, write_npz
from kineseg.runs.config.composing import build, compose
from kineseg.runs.config.loader import options
from kineseg.segmenters import AutoSegmenter

COMMAND = [sys.executable, "-m", "kineseg"]


@pytest.fixture(scope="module")
def takes(tmp_path_factory):
    root = tmp_path_factory.mktemp("takes")
    for number in range(5):
        take = perform(random_script(number, steps=2 + number % 2), fps=20, seed=number)
        write_npz(root / f"{number}.npz", take.motion)
        write_labels(root / f"{number}.labels.csv", take.truth)
    return root


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def run(*arguments):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_workers_and_batch_sizes_change_nothing(takes):
    for name, settings in {"a": [], "b": ["workers=2", "batch_megabytes=0.2"]}.items():
        assert main(["segment", str(takes), "plot=false", f"output={name}", *settings]) == 0
    assert contents("a") == contents("b")


def test_a_rerun_redoes_only_what_changed(takes, capsys):
    shutil.copytree(takes, "in")

    def report(*settings):
        assert main(["segment", "in", "plot=false", *settings]) == 0
        return capsys.readouterr().out

    assert "unchanged" not in report()
    assert "(5 unchanged" in report()
    shutil.copy("in/0.npz", "in/1.npz")
    Path("out/2.labels.csv").unlink()
    Path("out/3.segments.json").write_text(Path("out/3.segments.json").read_text()[:-9])
    assert "(2 unchanged" in report()
    for setting in ("overwrite=true", "segmenter.detail=2", "fps=21", "html=true"):
        assert "unchanged" not in report(setting)


def test_a_killed_run_ends_like_an_unbroken_one(takes):
    Path("in").mkdir()
    for number in range(100):
        shutil.copy(takes / f"{number % 5}.npz", f"in/{number}.npz")
    settings = ["segment", "in", "plot=false", "batch_seconds=60", "workers=0"]
    with subprocess.Popen([*COMMAND, *settings, "output=a"], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not list(Path("a").glob("*.json")):
            time.sleep(0.005)
        process.kill()
    assert 0 < len(list(Path("a").glob("*.json"))) < 100
    assert main([*settings, "output=a"]) == main([*settings, "output=b"]) == 0
    assert contents("a") == contents("b")


def test_a_batch_that_runs_out_of_memory_is_halved(takes, monkeypatch, capsys):
    forward = AutoSegmenter.forward

    def cramped(self, motions):
        if len(motions) > 2 or motions[0].source == "4.npz" == motions[-1].source:
            raise torch.OutOfMemoryError("CUDA out of memory")
        return forward(self, motions)

    monkeypatch.setattr(AutoSegmenter, "forward", cramped)
    assert main(["segment", *(str(takes / f"{n}.npz") for n in range(4)), "plot=false"]) == 0
    assert len(list(Path("out").glob("*.json"))) == 4
    assert main(["segment", str(takes / "4.npz")]) == 1
    assert "4.npz: does not fit in the memory of cpu" in capsys.readouterr().err


def test_a_full_disk_or_a_bad_folder_gives_one_line_and_damages_nothing(takes, monkeypatch, capsys):
    assert main(["segment", str(takes), "plot=false"]) == 0
    before, write = contents("out"), Path.write_bytes

    def filling(path, content):
        write(path, content[:10] if content.startswith(b"{") else content)
        if content.startswith(b"{"):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", filling)
    for setting, cause in {
        "segmenter.count=7": "No space left",
        "output=out/summary.csv/x": "Not a dir",
    }.items():
        assert main(["segment", str(takes), "plot=false", setting]) == 1
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
    assert contents("out") == before


@pytest.mark.parametrize("name", ["", "0.npz"])
def test_two_processes_give_the_results_of_one(takes, name):
    assert main(["segment", str(takes / name), "plot=false", "output=a"]) == 0
    out = run("segment", takes / name, "plot=false", "output=b", "trainer=ddp_cpu")
    assert out.count("segmented") == 1
    assert "unchanged" not in out
    assert contents("a") == contents("b")


def test_two_processes_give_the_scores_of_one(takes):
    assert main(["evaluate", f"data.root={takes}", "output=a"]) == 0
    run("evaluate", f"data.root={takes}", "output=b", "trainer=ddp_cpu")
    one, two = (
        [
            row | {"seconds": 0}
            for row in csv.DictReader(Path(n, "scores.csv").read_text().splitlines())
        ]
        for n in "ab"
    )
    assert one == two


@pytest.mark.parametrize(
    "settings",
    [
        ["experiment=bp", "data=synthetic", "data.performers=3", "data.takes=1"],
        [
            "experiment=effort",
            "data=synthetic_efforts",
            "data.performers=1",
            "model.markers=right_arm",
            "model.inputs=[16]",
            "model.shift=0.04",
        ],
    ],
)
def test_two_processes_train(settings):
    assert (
        run("train", *settings, "trainer=ddp_cpu", "trainer.max_epochs=3").count("The model is")
        == 1
    )
    losses = [
        float(row["train_loss"])
        for row in csv.DictReader(Path("out/logs/version_0/metrics.csv").read_text().splitlines())
        if row["train_loss"]
    ]
    assert losses[-1] < losses[0]
    assert torch.load("out/model.ckpt", weights_only=True)["kineseg"]["format"] == 1


@pytest.mark.parametrize("name", options("trainer"))
def test_every_trainer_config_runs_or_says_why_not(takes, name, capsys):
    if name.startswith("ddp"):
        assert compose("segment", [f"trainer={name}"]).trainer.strategy == "ddp"
        return
    present = {"gpu": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}.get(
        name, True
    )
    assert main(["segment", str(takes / "0.npz"), "plot=false", f"trainer={name}"]) == (
        0 if present else 2
    )
    assert len(capsys.readouterr().err.splitlines()) == (not present)


def test_users_add_a_segmenter_and_a_data_module(takes, capsys):
    for group in ("segmenter", "data"):
        Path("my configs", group).mkdir(parents=True)
    Path("my configs/segmenter/opening.yaml").write_text("_target_: my_own.Opening\nlabel: x")
    Path("my configs/data/one.yaml").write_text("_target_: my_own.One")
    Path("my configs/my_own.py").write_text(
        "from kineseg import Segment\n"
        "from kineseg.data.modules import TakesDataModule\n"
        "from kineseg.data.synthetic import perform\n"
        "from kineseg.segmenters import Segmenter\n"
        "class Opening(Segmenter):\n"
        "    def __init__(self, label): super().__init__(); self.label = label\n"
        "    def forward(self, motions):\n"
        "        return [self.result(m, [Segment(0, 9, self.label)]) for m in motions]\n"
        "class One(TakesDataModule):\n"
        "    def read(self): return [perform([('walk', 2)])]\n"
    )
    own = ["--config-dir", "my configs", "segmenter=opening"]
    assert main(["segment", str(takes / "0.npz"), *own, "segmenter.label=y", "plot=false"]) == 0
    assert [s.label for s in read_result("out/0.segments.json")] == ["y"]
    assert main(["evaluate", *own, "data=one"]) == 0
    assert main(["segment", "x", "--config-dir=my configs", "segmenter=openin"]) == 2
    assert "did you mean 'opening'" in capsys.readouterr().err
    Path("my configs/segmenter/auto.yaml").touch()
    assert main(["segment", "x", *own]) == 2
    assert "would be ignored" in capsys.readouterr().err


def test_a_plain_run_imports_nothing_slow(takes):
    program = (
        f"import sys, kineseg.cli as c; c.main(['segment', {str(takes)!r}, 'plot=false']);"
        "sys.exit(' '.join({'lightning', 'matplotlib', 'scipy', 'PIL'} & set(sys.modules)) or None)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("name", sorted(set(options("segmenter")) - {"bp", "labeller", "trained"}))
def test_cuda_agrees_with_the_cpu(takes, take, name, assert_same_result):
    if not torch.cuda.is_available():
        pytest.skip("no CUDA device")
    config = compose("segment", [f"segmenter={name}"]).segmenter
    segmenter = build(config, **({"templates": takes} if "templates" in config else {}))
    expected = segmenter([take.motion])
    assert_same_result(segmenter.cuda()([take.motion.to("cuda")]), expected)
