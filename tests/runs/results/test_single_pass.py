"""A run walks each folder, reads each earlier result and hashes each skeleton once."""

import hashlib
import os
import shutil
from collections import Counter
from pathlib import Path

import pytest

from kineseg import Segment
from kineseg.cli import main
from kineseg.data.patterns import PatternLibrary
from kineseg.io import write_labels
from kineseg.io.annotations import results
from kineseg.io.discovery import FileFinder

ASF = """:root
order TX TY TZ
position 0 0 0
orientation 0 0 0
:bonedata
begin
name arm
direction 1 0 0
length {length}
axis 0 0 0 XYZ
dof rz
end
:hierarchy
begin
root arm
end
"""
AMC = "".join(f"{frame}\nroot {frame} 0 0\narm {frame % 50}\n" for frame in range(1, 241))


@pytest.fixture
def takes(bvh_file, monkeypatch):
    monkeypatch.chdir(bvh_file.parent)
    Path("takes").mkdir()
    for stem in "ab":
        shutil.copy(bvh_file, f"takes/{stem}.bvh")
        write_labels(f"takes/{stem}.labels.csv", [Segment(10, 60, "walk")])
    return Path("takes")


@pytest.fixture
def count_calls(monkeypatch):
    """Count a function's calls by the name of the file or folder that it is given."""

    def watch(module, name):
        calls = Counter()
        original = getattr(module, name)

        def counting(target, *arguments, **options):
            calls[Path(getattr(target, "name", target)).name] += 1
            return original(target, *arguments, **options)

        monkeypatch.setattr(module, name, counting)
        return calls

    return watch


@pytest.mark.parametrize("find", [lambda root: FileFinder().labelled(root), PatternLibrary.load])
def test_a_labelled_folder_is_walked_once(takes, count_calls, find):
    walks = count_calls(os, "walk")
    assert len(find(takes)) == 2
    assert walks["takes"] == 1


@pytest.mark.parametrize(
    ("command", "folders"),
    [
        (["segment", "takes"], ["takes"]),
        (["export", "out"], ["out"]),
        (["export", "takes", "out"], ["takes", "out"]),
        (["export", "takes", "result=out", "same_labels=true"], ["takes"]),
    ],
)
def test_earlier_results_are_found_and_read_once(takes, count_calls, command, folders):
    assert main(["segment", "takes", "plot=false"]) == 0
    walks = count_calls(os, "walk")
    reads = count_calls(results, "read_text")
    assert main([*command, "plot=false"]) == 0
    assert [walks[folder] for folder in folders] == [1] * len(folders)
    assert reads == {"a.segments.json": 1, "b.segments.json": 1}


def test_a_skeleton_is_hashed_once_and_a_change_to_it_is_seen(tmp_path, count_calls, capsys):
    (tmp_path / "s.asf").write_text(ASF.format(length=2))
    for number in range(3):
        (tmp_path / f"s_{number}.amc").write_text(AMC)
    command = ["segment", str(tmp_path), f"output={tmp_path / 'out'}", "plot=false"]
    hashes = count_calls(hashlib, "file_digest")
    assert main(command) == 0
    assert hashes == {"s.asf": 1, "s_0.amc": 1, "s_1.amc": 1, "s_2.amc": 1}
    assert main(command) == 0
    assert "3 unchanged" in capsys.readouterr().out
    (tmp_path / "s.asf").write_text(ASF.format(length=3))
    assert main(command) == 0
    assert "unchanged" not in capsys.readouterr().out
