import csv
import shutil
import subprocess
import sys

import pytest

from kineseg import Segmentation
from kineseg.cli import main
from kineseg.data.modules import FolderDataModule
from kineseg.data.synthetic import Performer, perform
from kineseg.data.take import Take
from kineseg.io import write_bvh, write_labels
from kineseg.runs.config.composing import compose
from kineseg.runs.training import cross_validation, evaluation
from kineseg.runs.training.evaluation_report import remove_confusion, write_confusion

NAMES = ["p0_a", "p0_b", "p1_a", "p2_a"]
RELEASED_COLUMNS = (
    "recording f1_1s f1_half_s precision recall error_s segmental_f1 ari nmi ri grid_ri cuts "
    "true_cuts seconds word_accuracy labelled_f1 alpha exact off_by_one count_error"
)


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.reader(file))


def scored(output):
    return [row[0] for row in rows(output / "scores.csv")[1:-1]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("labelled")
    for seed, name in enumerate(NAMES):
        performer = Performer.random(int(name[1]))
        take = perform([("walk", 3), ("squat", 3)], performer=performer, fps=15, seed=seed)
        write_bvh(root / f"{name}.bvh", take.motion.animation, 15)
        write_labels(root / f"{name}.labels.csv", take.truth)
    return root


@pytest.fixture
def evaluate(folder, tmp_path, capsys):
    def run(*settings, status=0):
        assert main(["evaluate", f"data.root={folder}", f"output={tmp_path}", *settings]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


@pytest.fixture
def templates(monkeypatch):
    """The names of each fold's templates."""
    names = []
    build_segmenter = cross_validation.build_segmenter

    def spy(config, **settings):
        names.append([take.name for take in settings["templates"]])
        return build_segmenter(config, **settings)

    monkeypatch.setattr(cross_validation, "build_segmenter", spy)
    return names


@pytest.mark.parametrize("segmenter", ["svd", "examples"])
def test_templates_come_from_the_other_groups(evaluate, templates, folder, tmp_path, segmenter):
    settings = [f"segmenter={segmenter}", f"segmenter.templates={folder}", "data.split=performer"]
    printed = evaluate(*settings, "cross_validate=true")
    assert templates == [["p1_a", "p2_a"], ["p0_a", "p0_b", "p2_a"], ["p0_a", "p0_b", "p1_a"]]
    assert scored(tmp_path) == NAMES
    assert "segmenter.templates is not used" in printed
    assert "too high" not in printed


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (["cross_validate=true"], [["p0_a", "p0_b", "p2_a"], ["p0_a", "p0_b", "p1_a"]]),
        (["cross_validate=true", "folds=1"], [["p0_a", "p0_b"]]),
        ([], [["p0_a", "p0_b"]]),
    ],
)
def test_only_held_out_takes_are_scored(evaluate, templates, tmp_path, settings, expected):
    evaluate("segmenter=svd", "data.hold_out=[p1_a,p2_a]", *settings)
    assert templates == expected
    assert scored(tmp_path) == ["p1_a", "p2_a"]


def test_folds_hold_each_group_once(folder):
    data = FolderDataModule(folder, split="performer")
    deals = [cross_validation.group_folds(data, 2, seed) for seed in range(8)]
    for first, second in deals:
        assert (len(first), sorted(first + second)) == (2, ["p0", "p1", "p2"])
    assert deals[0] == cross_validation.group_folds(data, 2, 0)
    assert any(deal != deals[0] for deal in deals)


def test_a_model_is_trained_for_each_fold(evaluate, tmp_path, monkeypatch):
    held_out = []
    train = cross_validation.train

    def spy(config, data, output):
        held_out.extend(take.name for take in data.split()[2])
        return train(config, data, output)

    monkeypatch.setattr(cross_validation, "train", spy)
    settings = ["experiment=bp", "segmenter.checkpoint=old.ckpt", "trainer.max_epochs=1"]
    printed = evaluate(*settings, "cross_validate=true", "folds=2")
    assert "segmenter.checkpoint is not used" in printed
    assert sorted(path.parent.name for path in tmp_path.glob("*/model.ckpt")) == ["fold0", "fold1"]
    assert sorted(held_out) == scored(tmp_path) == NAMES


@pytest.mark.parametrize("segmenter", ["pca", "full", "lma", "lma_paper"])
def test_what_learns_no_labels_is_scored_with_a_line(evaluate, tmp_path, segmenter):
    printed = evaluate(f"segmenter={segmenter}", "cross_validate=true", "data.hold_out=[p1_a]")
    assert f"cross_validate has no effect: {segmenter} learns" in printed
    assert not (tmp_path / "fold0").exists()


def test_an_effort_model_can_still_be_cross_validated():
    config = compose("evaluate", ["segmenter=lma", "experiment=effort"])
    assert cross_validation.learned_setting(config) == "checkpoint"


def test_folds_alone_get_a_line(evaluate):
    assert "folds has no effect" in evaluate("segmenter=pca", "folds=2")


def test_a_label_of_one_fold_is_named(folder, evaluate, tmp_path_factory):
    root = shutil.copytree(folder, tmp_path_factory.mktemp("rare") / "takes")
    table = root / "p1_a.labels.csv"
    table.write_text(table.read_text().replace("squat", "curtsy"))
    printed = evaluate(f"data.root={root}", "segmenter=svd", "cross_validate=true")
    assert "cannot be learned for it: curtsy." in printed


def test_scoring_a_copy_of_a_template_is_warned_of(evaluate, folder, tmp_path_factory):
    examples = tmp_path_factory.mktemp("examples")
    for ending in (".bvh", ".labels.csv"):
        shutil.copy(folder / f"p1_a{ending}", examples / f"renamed{ending}")
    settings = ["segmenter=svd", f"segmenter.templates={examples}"]
    assert "1 of the 4 scored takes (p1_a)" in evaluate(*settings)
    assert "too high" not in evaluate(*settings, "data.hold_out=[p2_a]")


def test_templates_are_read_like_the_takes(evaluate, folder, monkeypatch):
    readings = []
    build_segmenter = evaluation.build_segmenter

    def spy(config, reading):
        readings.append(reading)
        return build_segmenter(config, reading)

    monkeypatch.setattr(evaluation, "build_segmenter", spy)
    printed = evaluate("segmenter=svd", f"segmenter.templates={folder}", "data.fps=20")
    assert readings[0]["fps"] == 20
    assert "a rate of their own" in printed


@pytest.mark.parametrize(
    ("settings", "chosen"),
    [
        ("segmenter=labeller model.layers=2", ("labeller", "labeller", "labeller")),
        ("experiment=labeller segmenter.detail=2", ("labeller", "labeller", "labeller")),
        ("experiment=labeller segmenter=auto", ("auto", "labeller", "labeller")),
        ("segmenter=labeller experiment=null", ("labeller", None, "bp")),
        ("segmenter=bp model=effort", ("bp", "bp", "effort")),
        ("segmenter=svd", ("svd", None, "bp")),
        ("experiment=effort", ("auto", "effort", "effort")),
    ],
)
def test_namesakes_go_together_unless_chosen_otherwise(settings, chosen):
    choices = compose("evaluate", settings.split()).choices
    assert (choices.segmenter, choices.experiment, choices.model) == chosen


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("cross_validate=true data.split=performer data.performer=p", "at least two"),
        ("cross_validate=true folds=5", "more than the 4"),
        ("cross_validate=true folds=1", "nothing to learn from"),
        ("cross_validate=true folds=2.5", "whole number"),
        ("cross_validate=true data.hold_out=[nobody]", "no 'nobody'"),
        ("cross_validate=3", "folds=3"),
        ("data.split=performer data.hold_out=[p0,p1,p2]", "no labels to learn from"),
        ("", "or give cross_validate=true"),
        ("cross_validate=true segmenter=labeller experiment=bp", "give experiment=labeller"),
    ],
)
def test_mistakes_get_one_line(evaluate, settings, message):
    (line,) = evaluate("segmenter=svd", *settings.split(), status=2).splitlines()
    assert message in line


def test_the_terminal_shows_what_suits_and_the_table_has_all(evaluate, tmp_path):
    printed = evaluate("-m", "segmenter=svd,pca,repetitions", "cross_validate=true", "folds=2")
    headers = [line.split() for line in printed.splitlines() if line.endswith("seconds ")]
    assert [header[1] for header in headers] == ["f1_iou10", "f1_1s", "exact", "f1_iou10"]
    new_columns = ["frame_accuracy", "edit_score", "f1_iou10", "f1_iou25", "f1_iou50"]
    new_columns.append("relative_error")
    assert rows(tmp_path / "1-pca" / "scores.csv")[0] == RELEASED_COLUMNS.split() + new_columns
    assert (tmp_path / "0-svd" / "confusion.png").exists()
    assert not (tmp_path / "1-pca" / "confusion.png").exists()


def test_two_processes_give_the_confusion_of_one(evaluate, folder, tmp_path):
    settings = ["segmenter=svd", "cross_validate=true", "folds=2"]
    evaluate(*settings)
    settings += [f"data.root={folder}", "output=shared", "trainer=ddp_cpu"]
    arguments = [sys.executable, "-m", "kineseg", "evaluate", *settings]
    subprocess.run(arguments, cwd=tmp_path, check=True, timeout=120)
    assert rows(tmp_path / "shared" / "confusion.csv") == rows(tmp_path / "confusion.csv")


def test_confusion_keeps_unlabelled_time_apart_from_any_label(take, tmp_path):
    true = Segmentation.from_frame_labels(["(unlabelled)"] * 4 + ["a"] * 2, fps=1)
    found = Segmentation.from_frame_labels(["(unlabelled)", None, None, None, "a", "0"], fps=1)
    write_confusion([evaluation.Prediction(Take(take.motion, true), found, 0)], "", tmp_path)
    assert rows(tmp_path / "confusion.csv") == [
        ["true \\ found", "(unlabelled)", "a", "0", "((unlabelled))"],
        ["(unlabelled)", "0.25", "0.0", "0.0", "0.75"],
        ["a", "0.0", "0.5", "0.5", "0.0"],
        ["((unlabelled))", "", "", "", ""],
    ]
    remove_confusion(tmp_path)
    assert not list(tmp_path.iterdir())


def test_another_confusion_file_is_left_alone(tmp_path):
    (tmp_path / "confusion.csv").write_text("mine")
    (tmp_path / "confusion.png").write_text("mine")
    remove_confusion(tmp_path)
    assert len(list(tmp_path.iterdir())) == 2


def test_validation_takes_count_as_learned(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # A checkpoint knows a take by its length and labels, so these differ.
    for number, name in enumerate(NAMES):
        take = perform([("walk", 2), ("squat", 2 + number)], fps=15)
        write_bvh(f"in/{name}.bvh", take.motion.animation, 15)
        write_labels(f"in/{name}.labels.csv", take.truth)
    data = ["data.root=in", "data.validation=0.3", "data.hold_out=[p2_a]"]
    assert main(["train", "experiment=bp", *data, "trainer.max_epochs=1", "output=run"]) == 0
    assert "Trained on 2 takes, validated on 1" in capsys.readouterr().out
    trained = ["segmenter=bp", "segmenter.checkpoint=run/model.ckpt"]
    assert main(["evaluate", "data.root=in", *trained]) == 0
    assert "trained on 3 of the 4 scored takes" in capsys.readouterr().out
