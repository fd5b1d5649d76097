"""Our models and DataModules in a user's own Trainer, and a user's own models in our command."""

import ast
import re
import subprocess
import sys
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import pytest
import torch
from lightning import LightningModule, Trainer

import kineseg
from kineseg.cli import main
from kineseg.data.efforts import SyntheticEffortDataModule
from kineseg.data.modules import SyntheticDataModule
from kineseg.data.synthetic import EFFORT_MOTIONS, Performer, perform_effort
from kineseg.data.take import Take
from kineseg.effort import FACTORS, Effort
from kineseg.io import read_result
from kineseg.metrics import FrameAccuracy
from kineseg.runs.config.composing import build, compose

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "own_network"
SMALL = [
    "data=synthetic",
    "data.performers=2",
    "data.takes=1",
    "data.actions=3",
    "data.validation=0",
]
SMALL_MODELS = {
    "bp": [],
    "labeller": ["model.channels=8", "model.layers=2"],
    "effort": ["model.markers=right_arm", "model.inputs=[16]", "model.shift=0"],
}
SUBCLASSES = """
from torch import nn
from kineseg.models import BPNet

open("imported", "w").close()

class Deeper(BPNet):
    def __init__(self, *arguments, extra=4, **settings):
        super().__init__(*arguments, **settings)
        self.save_hyperparameters()
        classes = len(self.classes)
        self.after = nn.Sequential(nn.Linear(classes, extra), nn.Linear(extra, classes))

    def forward(self, features):
        return self.after(super().forward(features))

class Negated(BPNet):
    def forward(self, features):
        return -super().forward(features)
"""

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(many workers|LeafSpec|log_every_n_steps)", "error:.*overridden"
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def actions():
    return SyntheticDataModule(
        performers=3, takes=2, actions=3, hold_out=["performer0"], batch_size=16
    )


@pytest.fixture(scope="module")
def efforts():
    """Twelve synthetic clips by each performer, in which each factor has each of its words."""
    takes = []
    for number in range(36):
        person, clip = divmod(number, 12)
        words = [
            words[(clip // (1 + at % 2) + at) % 3] for at, words in enumerate(FACTORS.values())
        ]
        take = perform_effort(
            EFFORT_MOTIONS[clip], Effort(*words), performer=Performer.random(person), seed=number
        )
        takes.append(replace(take, name=f"clip{number}", group=f"performer{person}"))
    data = SyntheticEffortDataModule(performers=3, hold_out=["performer0"])
    data.takes = takes
    return data


@pytest.fixture(scope="module", params=SMALL_MODELS)
def built(request):
    data = request.getfixturevalue("efforts" if request.param == "effort" else "actions")
    config = compose("train", [f"model={request.param}", *SMALL_MODELS[request.param]])
    torch.manual_seed(0)
    return build(config.model, takes=data.split()[0]), data


@pytest.fixture
def model_and_data(built):
    model, data = built
    data.trainer = None
    return deepcopy(model), data


def quiet_trainer(**settings):
    limits = {"max_epochs": 2, "limit_train_batches": 2, "limit_val_batches": 1}
    return Trainer(accelerator="cpu", logger=False, enable_progress_bar=False, **limits, **settings)


@pytest.mark.parametrize("precision", ["32-true", "bf16-mixed"])
def test_every_stage_runs_and_agrees_with_the_checkpoint(
    model_and_data, precision, assert_same_result
):
    model, data = model_and_data
    trainer = quiet_trainer(precision=precision)
    trainer.fit(model, data)
    assert trainer.validate(model, data)[0]["val_loss"] > 0
    (tested,) = trainer.test(model, data)
    predicted = [result for batch in trainer.predict(model, data) for result in batch]
    trainer.save_checkpoint("model.ckpt")

    held_out = data.split()[2]
    assert tested == pytest.approx(model.score(held_out), nan_ok=True)
    accuracy = FrameAccuracy()
    for take, result in zip(held_out, predicted, strict=True):
        if model.kind == "effort":
            expected = kineseg.rate_effort(take.motion, take.truth, checkpoint="model.ckpt")
        else:
            expected = kineseg.segment(take.motion, model.kind, checkpoint="model.ckpt")
            accuracy.update(expected, take.truth)
        # A result also records how its segmenter was asked for.
        expected = replace(expected, segmenter=result.segmenter, settings=result.settings)
        assert_same_result(result, expected)
    if model.kind != "effort":
        assert tested["test_frame_accuracy"] == pytest.approx(float(accuracy.compute()))
    split = torch.load("model.ckpt", weights_only=True)["kineseg"]["split"]
    assert list(split["held_out"]) == [take.name for take in held_out]
    assert (
        type(model).load_from_checkpoint("model.ckpt", weights_only=True).hparams == model.hparams
    )


def test_loaders_need_no_trainer(model_and_data):
    model, data = model_and_data
    loaders = [data.train_dataloader(), data.val_dataloader(), data.test_dataloader()]
    for loader, takes in zip(loaders, data.split(), strict=True):
        assert sorted(take.name for batch in loader for take in batch) == sorted(
            t.name for t in takes
        )
    assert torch.is_tensor(next(iter(data.train_dataloader(model)))[0])
    with pytest.warns(UserWarning, match="whole takes"):
        quiet_trainer().fit(model, *loaders[:2])


def test_any_lightning_module_gets_lists_of_takes(actions):
    class Plain(LightningModule):
        def validation_step(self, takes):
            assert all(isinstance(take, Take) for take in takes)
            self.log("takes", len(takes), batch_size=1)

    assert quiet_trainer().validate(Plain(), actions) == [{"takes": 2}]


def test_training_takes_are_never_tested():
    data = SyntheticDataModule(performers=2, takes=1, actions=1)
    with pytest.warns(UserWarning, match="validation takes are tested"):
        (batch,) = data.test_dataloader()
    assert batch == data.split()[1]
    data.validation = 0
    with pytest.raises(kineseg.KinesegError, match="hold_out"):
        data.test_dataloader()


def test_a_subclass_runs_only_when_the_user_names_it(bvh_file, capsys):
    Path("own_bp.py").write_text(SUBCLASSES)
    for name, settings in {"Deeper": ["+model.extra=6"], "Negated": []}.items():
        target = f"model._target_=own_bp.{name}"
        assert (
            main(["train", *SMALL, target, *settings, "trainer.max_epochs=3", f"output={name}"])
            == 0
        )
    del sys.modules["own_bp"]
    Path("imported").unlink()

    def segment(run, *settings):
        checkpoint = f"segmenter.checkpoint={run}/model.ckpt"
        return main(["segment", "take.bvh", "-cd", ".", "plot=false", *settings, checkpoint])

    for name in ("bp", "trained"):
        assert segment("Deeper", f"segmenter={name}") == 2
        assert "segmenter=trained segmenter.model=own_bp.Deeper" in capsys.readouterr().err
    assert segment("Negated", "segmenter=bp") == 0
    plain = read_result("out/take.segments.json")
    assert "The code of own_bp.Negated was not run" in plain.notes[-1]
    assert not Path("imported").exists()

    assert segment("Negated", "segmenter=trained", "segmenter.model=own_bp.Negated") == 0
    assert read_result("out/take.segments.json")[0].label != plain[0].label
    assert segment("Deeper", "segmenter=trained", "segmenter.model=own_bp.Deeper") == 0
    assert segment("Deeper", "segmenter=trained", "segmenter.model=own_bp.Negated") == 2
    assert "cannot be built from a checkpoint of own_bp.Deeper" in capsys.readouterr().err


def test_the_example_trains_in_its_own_trainer_and_segments_through_the_command():
    script = EXAMPLE / "recurrent.py"
    done = subprocess.run([sys.executable, "-B", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert ast.literal_eval(done.stdout.splitlines()[-1])["accuracy"] > 0.7

    words = re.search(r"kineseg (segment .*?\.ckpt)", script.read_text(), re.DOTALL)[1].split()
    words = [str(EXAMPLE) if word.startswith("docs/") else word for word in words if word != "\\"]
    assert main([*words, "plot=false"]) == 0
    found = read_result("out/take.segments.json")
    true = SyntheticDataModule(performers=1, takes=1).takes[0].truth
    assert FrameAccuracy()(found, true) > 0.7


def test_the_examples_network_trains_and_cross_validates_by_config():
    own = ["-cd", str(EXAMPLE), "model=recurrent", *SMALL, "trainer.max_epochs=1"]
    assert main(["evaluate", *own, "segmenter=trained", "cross_validate=true"]) == 0
    assert Path("out/confusion.csv").exists()
