import csv
from pathlib import Path

import pytest

from kineseg.cli import main
from kineseg.data.synthetic import Performer, perform
from kineseg.io import write_labels, write_npz


@pytest.fixture(scope="session")
def labelled(tmp_path_factory):
    """Three synthetic performers' takes, in a folder with an awkward name."""
    root = tmp_path_factory.mktemp("it's labelled, [x]")
    for person in range(3):
        script = [("walk", 3), ("squat", 4), ("wave", 3)]
        take = perform(script, performer=Performer.random(person), fps=20, seed=person)
        write_npz(root / f"p{person}_a.npz", take.motion)
        write_labels(root / f"p{person}_a.labels.csv", take.truth)
    return root


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def quick_training(labelled):
    """The words of a command that trains in a fraction of a second."""
    return [
        "train",
        f"data.root={labelled}",
        "trainer.max_epochs=2",
        "trainer.enable_progress_bar=false",
    ]


@pytest.fixture
def train(quick_training):
    return lambda *settings: main([*quick_training, *settings])


@pytest.fixture
def segment(labelled):
    return lambda *settings: main(["segment", str(labelled), "plot=false", *settings])


@pytest.fixture
def rows():
    return lambda path: list(csv.DictReader(Path(path).read_text().splitlines()))
