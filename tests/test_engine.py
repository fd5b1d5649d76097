"""The command, Python, `evaluate` and the studio give one result, whatever the segmenter."""

import inspect
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import torch

import kineseg
from kineseg.cli import main
from kineseg.cli.settings import reading_settings
from kineseg.data.synthetic import Performer, perform
from kineseg.errors import UntrainedError
from kineseg.io import read_result, write_labels, write_npz
from kineseg.runs.config.composing import build, compose, plain, target_of
from kineseg.runs.config.loader import options
from kineseg.runs.training.evaluation import predict
from kineseg.segmenters import AutoSegmenter, Findings
from kineseg.studio.workspace import Workspace

RELEASED = Path(__file__).parent / "released" / "7fb1cd9"
SEGMENTERS = options("segmenter")
SCRIPT = [("walk", 3), ("squat", 5)]


def write_take(folder, name, script, seed):
    take = perform(script, performer=Performer.random(seed), fps=20, seed=seed)
    write_npz(folder / f"{name}.npz", take.motion)
    write_labels(folder / f"{name}.labels.csv", take.truth)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """A labelled synthetic take to segment, and another performer's as the templates."""
    root = tmp_path_factory.mktemp("engine")
    write_take(root / "takes", "take", SCRIPT, seed=0)
    write_take(root / "templates", "other", SCRIPT, seed=1)
    return root


def needed_by(name, root):
    """Return the settings without which a segmenter cannot be built."""
    if name in ("examples", "svd", "svd_paper"):
        return {"templates": str(root / "templates")}
    if name == "trained":
        return {"checkpoint": str(RELEASED / "bp.ckpt"), "model": "kineseg.models.BPNet"}
    return {"checkpoint": str(RELEASED / f"{name}.ckpt")} if name in ("bp", "labeller") else {}


def content(result):
    return json.loads(json.dumps(result.to_dict()))


@pytest.mark.parametrize("name", SEGMENTERS)
def test_every_entry_point_gives_the_same_whole_result(name, root, tmp_path):
    takes, settings = root / "takes", needed_by(name, root)
    words = [f"segmenter={name}", *(f"segmenter.{key}={value}" for key, value in settings.items())]
    expected = content(kineseg.segment(takes / "take.npz", name, **settings))
    assert expected["segments"]

    assert main(["segment", str(takes), f"output={tmp_path}", "plot=false", *words]) == 0
    assert content(read_result(tmp_path / "take.segments.json")) == expected

    config = compose("evaluate", [f"data.root={takes}", *words])
    (prediction,) = predict(config, build(config.data), tmp_path)
    assert content(prediction.found) == expected

    config = compose("studio", words)
    workspace = Workspace(takes, config, reading_settings(config))
    (recording,) = workspace.folder.takes.values()
    assert content(workspace.open(recording).result) == expected
    workspace.close()

    from_class = target_of(config.segmenter)(**settings)
    assert content(kineseg.segment(takes / "take.npz", from_class)) == expected


@pytest.mark.parametrize("name", SEGMENTERS)
def test_a_class_has_its_configs_defaults(name, root):
    config = compose("segment", [f"segmenter={name}"]).segmenter
    parameters = inspect.signature(target_of(config).__init__).parameters
    assert {key: parameters[key].default for key in plain(config)} == plain(config)
    if needed_by(name, root):
        with pytest.raises(UntrainedError, match=f"{name} needs"):
            target_of(config)()


@pytest.mark.parametrize("name", SEGMENTERS)
def test_left_handed_axes_give_the_same_result(name, root, assert_same_result):
    motion = kineseg.load(root / "takes" / "take.npz")
    mirrored = motion.with_samples(motion.positions * torch.tensor([1, 1, -1]))
    assert (motion.handedness, mirrored.handedness) == (1, -1)
    found, expected = (
        kineseg.segment(m, name, **needed_by(name, root)) for m in (mirrored, motion)
    )
    assert_same_result(found, expected)


def test_same_labels_is_the_same_in_python_and_the_command(tmp_path):
    write_take(tmp_path / "in", "a", [("walk", 5), ("squat", 6), ("punch", 5)], seed=0)
    write_take(tmp_path / "in", "b", [("punch", 5), ("walk", 5), ("squat", 7)], seed=0)
    command = ["segment", str(tmp_path / "in"), f"output={tmp_path}", "plot=false"]
    assert main([*command, "same_labels=true"]) == 0
    written = [read_result(tmp_path / f"{name}.segments.json") for name in "ab"]
    assert [[segment.label for segment in result] for result in written] == [[*"ABC"], [*"CAB"]]

    loaded = (kineseg.load(tmp_path / "in" / f"{name}.npz") for name in "ab")
    for source in (tmp_path / "in", loaded):
        results = kineseg.segment(source, same_labels=True)
        assert list(map(content, results)) == list(map(content, written))
    with pytest.raises(kineseg.KinesegError, match="hold across recordings"):
        kineseg.segment(tmp_path / "in", "repetitions", same_labels=True)


class Counting(AutoSegmenter):
    """A user's own segmenter, which names its segments after the number of recordings."""

    learns_from = "recordings"
    recordings = 0

    @property
    def needs_fitting(self):
        return not self.recordings

    def fitted(self, motions):
        fitted = Counting()
        fitted.name, fitted.settings = self.name, self.settings
        fitted.recordings = len(list(motions))
        return fitted

    def forward(self, motions):
        return [r.relabel(lambda _: f"of {self.recordings}") for r in super().forward(motions)]

    def finish(self, folder):
        (folder / "count.txt").write_text(str(self.recordings))
        return Findings(["They are counted."])


def test_any_segmenter_can_fit_before_a_run_and_finish_after_it(
    root, tmp_path, monkeypatch, capsys
):
    for name in "abc":
        shutil.copy(root / "takes" / "take.npz", tmp_path / f"{name}.npz")
    assert {s.label for result in kineseg.segment(tmp_path, Counting()) for s in result} == {"of 3"}

    monkeypatch.setattr(kineseg.segmenters, "Counting", Counting, raising=False)
    command = ["segment", str(tmp_path), f"output={tmp_path / '.out'}", "plot=false"]
    command += ["segmenter._target_=kineseg.segmenters.Counting", "batch_seconds=1"]
    for count in (3, 2):
        assert main(command) == 0
        assert read_result(tmp_path / ".out/a.segments.json")[0].label == f"of {count}"
        assert (tmp_path / ".out/count.txt").read_text() == str(count)
        assert "They are counted." in capsys.readouterr().out
        (tmp_path / "c.npz").unlink(missing_ok=True)


def test_results_keep_the_order_of_their_sources(take):
    clips = [replace(take.motion[:frames], source=str(frames)) for frames in (90, 300, 60, 200)]
    for sources in (clips, iter(clips)):
        assert [result.source for result in kineseg.segment(sources)] == ["90", "300", "60", "200"]


def test_a_segmenter_that_cannot_stream_says_so(root, take):
    with pytest.raises(kineseg.KinesegError, match="examples cannot work live"):
        kineseg.stream(root / "templates", take.motion, "examples")
