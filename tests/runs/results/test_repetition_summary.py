import csv
from dataclasses import replace

import numpy as np
import pytest
import torch

from kineseg import Segment, Segmentation
from kineseg.cli import main
from kineseg.data.synthetic import Performer, perform
from kineseg.io import write_labels, write_npz
from kineseg.io.annotations.repetition_tables import (
    repetition_sets,
    write_repetitions_table,
    write_sets_table,
)
from kineseg.io.discovery import recordings_under
from kineseg.segmenters.repetitions.measures import measured_sets


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def squats():
    return perform([("squat", 9.6)], performer=Performer(variation=0.3), fps=30).motion


@pytest.fixture
def takes(tmp_path, squats):
    write_npz(tmp_path / "takes/=a.npz", squats)
    write_npz(tmp_path / "takes/more/b.npz", squats[:216])
    return tmp_path / "takes"


def segment(path, output, segmenter="repetitions"):
    command = ["segment", str(path), f"segmenter={segmenter}", f"output={output}", "plot=false"]
    assert main(command) == 0


@pytest.mark.parametrize("segmenter", ["repetitions", "full"])
def test_a_folder_leaves_every_repetition_and_set(takes, tmp_path, capsys, segmenter):
    out = tmp_path / "out"
    segment(takes, out, segmenter)
    table = rows(out / "repetitions.csv")
    assert [row["file"] for row in table] == ["'=a.npz"] * 4 + ["more/b.npz"] * 3
    assert [row["repetition"] for row in table] == list("1234123")
    assert float(table[1]["start_s"]) == pytest.approx(int(table[1]["start_frame"]) / 30, abs=1e-3)
    assert [row["repetitions"] for row in rows(out / "sets.csv")] == ["4", "3"]

    (out / "repetitions.csv").unlink()
    segment(takes, out, segmenter)
    shown = capsys.readouterr().out
    assert "2 unchanged" in shown
    assert "sets.csv" in shown
    assert rows(out / "repetitions.csv") == table

    segment(takes, out, "auto")
    assert not [*out.rglob("*repetitions.csv"), *out.rglob("*sets.csv")]


def test_one_recording_shows_a_few_measures_and_leaves_no_outdated_table(takes, tmp_path, capsys):
    segment(takes, tmp_path)
    capsys.readouterr()
    segment(takes / "=a.npz", tmp_path)
    shown = capsys.readouterr().out
    assert "knee" in shown
    assert "peak" not in shown
    assert (tmp_path / "sets.csv").exists()
    segment(takes / "=a.npz", tmp_path, "auto")
    assert not (tmp_path / "sets.csv").exists()


def test_a_users_files_are_spared_and_ours_are_no_recordings(takes):
    recording = "time,x\n" + "".join(f"{k / 30},{k}\n" for k in range(60))
    (takes / "sets.csv").write_text(recording)
    segment(takes, takes)
    assert len(rows(takes / "kineseg.sets.csv")) == 2
    resaved = (takes / "repetitions.csv").read_text().replace(",", ";")
    (takes / "repetitions.csv").write_text(resaved, encoding="utf-8-sig")
    assert [found.name for found in recordings_under(takes)] == ["=a.npz", "sets.csv", "more/b.npz"]
    segment(takes, takes, "auto")
    assert (takes / "sets.csv").read_text() == recording
    assert not (takes / "kineseg.sets.csv").exists()


def test_every_body_has_the_same_header(tmp_path, squats):
    legs = {name: parts for name, parts in squats.landmarks.items() if "wrist" not in name}
    headers = set()
    for motion in (squats, replace(squats, landmarks=legs)):
        segments = tuple(measured_sets([(motion, [(0, 72), (72, 144)])])[0])
        result = Segmentation(segments=segments, fps=30, frames=motion.frames)
        write_labels(tmp_path / "a.csv", result)
        write_repetitions_table(tmp_path / "b.csv", repetition_sets("a", result))
        own, shared = rows(tmp_path / "a.csv")[0], rows(tmp_path / "b.csv")[0]
        headers.add((*own, *shared))
    assert len(headers) == 1
    assert own["range_left_elbow"] == shared["range_left_elbow"] == ""


def test_means_and_trends_are_numpys_and_pass_over_blanks(tmp_path):
    depths = dict(zip((0, 1, 3, 4), (100 * torch.rand(4)).tolist(), strict=True))
    children = tuple(
        Segment(k, k + 1, measures={"depth": depths[k]} if k in depths else {"rare": 1})
        for k in range(5)
    )
    action = Segment(0, 9, "+squat", children=children)
    result = Segmentation(segments=(action,), fps=2, frames=9)
    write_sets_table(tmp_path / "sets.csv", repetition_sets("a", result))
    (row,) = rows(tmp_path / "sets.csv")
    slope, _ = np.polyfit(list(depths), list(depths.values()), 1)
    assert float(row["trend_depth"]) == pytest.approx(slope, rel=1e-3)
    assert float(row["mean_depth"]) == pytest.approx(np.mean(list(depths.values())), rel=1e-3)
    assert (row["label"], row["end_s"], row["trend_rare"]) == ("'+squat", "2.5", "")
