import csv
import re

import pytest
import torch

import kineseg
from kineseg import KinesegError, Motion, Segment
from kineseg.cli import main
from kineseg.io import write_labels, write_npz

SEGMENTER = """
from kineseg import Segment
from kineseg.segmenters import Segmenter


class Level(Segmenter):
    def __init__(self, reading=None):
        super().__init__()
        self.reading = reading

    def forward(self, motions):
        results = []
        for motion in motions:
            level = round(float(motion.values.mean()), 2)
            segments = [Segment(0, 10, "a", confidence=level)] if level else []
            details = {"confidence": level, "fps": self.reading["fps"]}
            results.append(self.result(motion, segments, details=details))
        return results
"""


def constant(level, channel="x"):
    return Motion(fps=20, values=torch.full((40, 1), level), channels=(channel,))


@pytest.fixture
def takes(tmp_path):
    for name, level in {"a": 0.9, "b": 0.0, "more/a": 0.4}.items():
        write_npz(tmp_path / f"takes/{name}.npz", constant(level))
    return tmp_path / "takes"


def summary(folder):
    with (folder / "summary.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_least_certain_take_comes_first_on_every_run(takes, tmp_path, capsys):
    (tmp_path / "segmenter").mkdir()
    (tmp_path / "segmenter/level.yaml").write_text("_target_: level_segmenter.Level")
    (tmp_path / "level_segmenter.py").write_text(SEGMENTER)
    (takes / "a0.bvh").write_text("broken")
    out = tmp_path / "out"
    command = ["segment", str(takes), "--config-dir", str(tmp_path), "segmenter=level"]
    command += [f"output={out}", "html=true", "plot=false", "fps=10"]
    order = ["b.npz", "more/a.npz", "a.npz", "a0.bvh"]
    for counts in ("3 segmented,", "3 unchanged"):
        assert main(command) == 1
        shown = capsys.readouterr().out
        assert counts in shown
        assert "Label b.npz next" in shown
        assert re.findall(r"^ +(\S+) +0\.\d0 ", shown, re.MULTILINE) == ["b", "more/a", "a"]
        assert [row["file"] for row in summary(out)] == order
        assert [row["confidence"] for row in summary(out)] == ["0.0", "0.4", "0.9", ""]
        page = (out / "index.html").read_text(encoding="utf-8")
        assert re.findall(r">([\w/]+\.(?:npz|bvh))<", page) == order
        assert "Confidence" in page
    assert kineseg.Segmentation.load(out / "a.segments.json").details["fps"] == 10

    write_labels(takes / "b.labels.csv", [Segment(0, 10, "a")])
    main(command)
    assert "Label more/a.npz next" in capsys.readouterr().out


def test_a_run_with_no_confidence_keeps_its_order_and_columns(takes, tmp_path, capsys):
    assert main(["segment", str(takes), f"output={tmp_path}", "plot=false", "html=false"]) == 0
    assert [row["file"] for row in summary(tmp_path)] == ["a.npz", "b.npz", "more/a.npz"]
    assert "confidence" not in summary(tmp_path)[0]
    assert "next" not in capsys.readouterr().out


def test_a_folder_in_python_gives_a_list_in_the_same_order(takes, tmp_path):
    assert [r.source for r in kineseg.segment(takes)] == ["a.npz", "b.npz", "more/a.npz"]
    mixed = kineseg.segment([takes / "b.npz", str(takes / "more")])
    assert [result.source for result in mixed] == ["b.npz", "a.npz"]
    (tmp_path / "empty").mkdir()
    with pytest.raises(KinesegError, match="holds no recordings"):
        kineseg.segment(tmp_path / "empty")


def test_a_fault_among_several_recordings_names_its_file(takes):
    write_npz(takes / "more/odd.npz", constant(1.0, "y"))
    ramp = constant(0.0).with_samples(torch.arange(40.0)[:, None])
    with pytest.raises(KinesegError, match=r"^more/odd.npz: lacks the templates' x"):
        kineseg.segment(takes, "svd", templates=(ramp, "ramp"))
