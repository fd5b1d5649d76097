import shutil

import pytest

from kineseg import KinesegError, Segment
from kineseg.data import efforts
from kineseg.data.modules import FolderDataModule, SyntheticDataModule
from kineseg.io import write_labels


def test_splits_never_share_a_performer():
    data = SyntheticDataModule(performers=5, takes=2, actions=2, fps=10, hold_out=["performer1"])
    train, validation, held_out = ({take.group for take in part} for part in data.split())
    assert (len(train), len(validation), held_out) == (3, 1, {"performer1"})
    assert len(train | validation | held_out) == 5


def test_a_folder_groups_by_take_or_performer(tmp_path, bvh_file):
    for name in ("p1_a", "p1_b", "p2/x"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(bvh_file, tmp_path / f"{name}.bvh")
        write_labels(tmp_path / f"{name}.labels.csv", [Segment(0, 80, "walk")])
    assert FolderDataModule(tmp_path).groups == ["p1_a", "p1_b", "p2/x"]
    assert FolderDataModule(tmp_path, split="performer").groups == ["p1", "p2"]
    with pytest.raises(KinesegError, match="no 'p3' among"):
        FolderDataModule(tmp_path, hold_out=["p3"]).split()
    (tmp_path / "p1_b.bvh").unlink()
    with pytest.raises(KinesegError, match=r"p1_b\.labels\.csv, line 1: has no recording"):
        FolderDataModule(tmp_path).read()


def test_synthetic_effort_clips_are_grouped_by_performer(monkeypatch, take):
    monkeypatch.setattr(efforts, "effort_repertoire", lambda *_, **__: [take] * 3)
    takes = efforts.SyntheticEffortDataModule(performers=2).takes
    assert [clip.group for clip in takes] == ["performer0"] * 3 + ["performer1"] * 3
    assert len({clip.name for clip in takes}) == 6
