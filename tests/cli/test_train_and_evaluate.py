import csv

import pytest
import torch

import kineseg
from kineseg.cli import main
from kineseg.data.synthetic import Performer, perform
from kineseg.io import write_bvh, write_labels
from kineseg.models import BPNet
from kineseg.runs.config.composing import build, compose
from kineseg.runs.config.loader import options

SCRIPT = [("walk", 4), ("squat", 5), ("wave", 4)]
QUICK = ["experiment=bp", "trainer.max_epochs=8", "trainer.enable_progress_bar=false"]


def table(path):
    with path.open() as file:
        return {next(iter(row.values())): row for row in csv.DictReader(file)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("labelled, [x]")
    for person in range(3):
        take = perform(SCRIPT, performer=Performer.random(person), fps=20, seed=person)
        write_bvh(root / f"p{person}_a.bvh", take.motion.animation, 20)
        write_labels(root / f"p{person}_a.labels.csv", take.truth)
    return root


@pytest.fixture
def train(folder, tmp_path):
    def run(name, *settings):
        assert (
            main(["train", f"data.root={folder}", f"output={tmp_path / name}", *QUICK, *settings])
            == 0
        )
        return tmp_path / name

    return run


def saved(path):
    return torch.load(path, weights_only=True)


def test_a_trained_network_labels_a_new_performer_at_another_rate(train):
    output = train("run")
    take = perform(SCRIPT[::-1], performer=Performer.random(9), fps=50)
    result = kineseg.segment(take.motion, "bp", checkpoint=output / "model.ckpt")
    assert [segment.label for segment in result] == ["wave", "squat", "walk"]
    assert result.boundaries == pytest.approx(take.truth.boundaries, abs=40)
    assert result.settings["checkpoint"] == str(output / "model.ckpt")
    assert "val_loss" in (output / "logs" / "version_0" / "metrics.csv").read_text()
    assert (
        BPNet.load_from_checkpoint(output / "model.ckpt", weights_only=True).classes[0] == "squat"
    )
    other = kineseg.Motion(fps=9, values=torch.ones(9, 1), channels=("x",))
    with pytest.raises(kineseg.KinesegError, match="lacks right_leg"):
        kineseg.segment(other, "bp", checkpoint=output / "model.ckpt")


def test_the_seed_decides_the_weights(train):
    first, again, other = (
        saved(train(name, f"seed={seed}") / "model.ckpt")["state_dict"]["network.layers.0.weight"]
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    assert torch.equal(first, again)
    assert not torch.equal(first, other)


def test_resuming_goes_on_from_the_last_epoch(train):
    train("run", "data.validation=0")
    output = train("run", "data.validation=0", "resume=true", "trainer.max_epochs=10")
    assert saved(output / "last.ckpt")["epoch"] == 9
    assert list(table(output / "logs" / "version_1" / "metrics.csv")) == ["8", "9"]


def test_training_stops_when_the_loss_does(train):
    output = train("run", "model.learning_rate=1e-30", "patience=2")
    assert saved(output / "last.ckpt")["epoch"] == 2


def test_a_checkpoint_is_scored_on_held_out_takes_or_with_a_warning(train, folder, capsys):
    output = train("run", "data.hold_out=[p1_a]")
    checkpoint = f"segmenter.checkpoint={output / 'model.ckpt'}"
    command = ["evaluate", "segmenter=bp", checkpoint, f"data.root={folder}", f"output={output}"]
    assert main([*command, "data.hold_out=[p1_a]"]) == 0
    assert list(table(output / "scores.csv")) == ["p1_a", "overall"]
    assert "trained on" not in capsys.readouterr().out
    assert main(command) == 0
    assert "trained on" in capsys.readouterr().out


def test_a_sweep_ends_with_a_comparison(folder, tmp_path, capsys):
    assert (
        main(
            [
                "evaluate",
                "-m",
                "segmenter=auto,arma_paper",
                f"data.root={folder}",
                f"output={tmp_path}",
            ]
        )
        == 0
    )
    rows = table(tmp_path / "comparison.csv")
    assert float(rows["arma_paper"]["precision"]) < 0.5 < float(rows["auto"]["precision"])
    assert list(table(tmp_path / "0-auto" / "scores.csv")) == ["p0_a", "p1_a", "p2_a", "overall"]
    assert "Comparison" in capsys.readouterr().out


def test_the_papers_tables_on_synthetic_takes(tmp_path):
    small = ["data=synthetic", "data.performers=2", "data.takes=1", "trainer.max_epochs=2"]
    assert main(["evaluate", "experiment=arma_tables", *small, f"output={tmp_path}"]) == 0
    assert list(table(tmp_path / "comparison.csv")) == [
        "ARMA-PSO",
        "ARMA",
        "BP-net",
        "PCA",
        "K-means",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["segment", "x.bvh", "segmenter=bp"], "kineseg train experiment=bp"),
        (
            ["segment", "x.bvh", "segmenter=bp", f"segmenter.checkpoint={__file__}"],
            "not a complete checkpoint",
        ),
        (["train"], "give data.root="),
        (["evaluate", "data=synthetic", "segmenter=auto,pca"], "-m"),
    ],
)
def test_mistakes_get_one_line(capsys, arguments, message):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize("name", sorted(set(options("segmenter")) - {"bp", "labeller", "trained"}))
def test_every_segmenter_config_builds(name, folder):
    config = compose("segment", [f"segmenter={name}"]).segmenter
    assert build(config, **({"templates": folder} if "templates" in config else {})).name == name


@pytest.mark.parametrize(
    ("name", "settings", "column", "target"),
    [
        ("limb_angles", ["segmenter=arma_paper"], "ri", 0.91),
        ("limb_angles", ["segmenter=arma"], "f1_1s", 0.85),
        ("cmu86", ["segmenter=arma"], "f1_1s", 0.88),
        ("limb_angles", ["segmenter=bp", "cross_validate=true"], "f1_1s", 0.8),
    ],
)
def test_scores_on_real_takes(real_data, tmp_path, name, settings, column, target):
    assert (
        main(
            [
                "evaluate",
                f"data.root={real_data / 'actions' / name}",
                f"output={tmp_path}",
                *settings,
            ]
        )
        == 0
    )
    assert float(table(tmp_path / "scores.csv")["overall"][column]) >= target
