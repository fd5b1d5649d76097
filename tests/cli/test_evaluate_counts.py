import csv

import pytest

from kineseg.cli import main
from kineseg.data.modules import FolderDataModule
from kineseg.data.synthetic import Performer, perform
from kineseg.io import write_npz

COUNTS = "file,count\na.npz,4\nb.npz,5\nc.npz,0\n"
# Each take holds 4 squats. The relative error leaves out the count of 0.
SCORES = {"exact": 0.333, "off_by_one": 0.667, "count_error": 1.667, "relative_error": 0.1}
HEADER = "start_frame,end_frame,label\n"


@pytest.fixture
def folder(tmp_path):
    motion = perform([("squat", 9.6)], performer=Performer(variation=0.3), fps=30).motion
    for name in ("a", "b", "c", "unlisted"):
        write_npz(tmp_path / f"takes/{name}.npz", motion)
    (tmp_path / "takes/counts.csv").write_text(COUNTS)
    return tmp_path / "takes"


def evaluate(root, output, segmenter="repetitions"):
    command = ["evaluate", f"data.root={root}", f"output={output}", f"segmenter={segmenter}"]
    assert main(command) == 0
    with (output / "scores.csv").open() as file:
        rows = {row.pop("recording"): row for row in csv.DictReader(file)}
    return {
        name: {key: float(cell) for key, cell in row.items() if cell and key != "seconds"}
        for name, row in rows.items()
    }


def refusal(capsys, *command):
    assert main(list(command)) != 0
    (line,) = capsys.readouterr().err.splitlines()
    return line


@pytest.mark.parametrize("segmenter", ["repetitions", "full"])
def test_counts_give_the_count_scores_and_no_others(folder, tmp_path, segmenter):
    scores = evaluate(folder, tmp_path / "out", segmenter)
    assert list(scores) == ["a", "b", "c", "overall"]
    assert scores["overall"] == SCORES
    assert not (tmp_path / "out/confusion.csv").exists()


def test_a_spreadsheets_table_gives_the_same_counts(folder):
    messy = "Count;File;Note\r\n0;c;\r\n\r\n4,0;A.NPZ;good\r\n 5 ;./b.npz\r\n"
    (folder / "counts.csv").write_text(messy, encoding="utf-8-sig")
    for root in (folder, folder.parent):
        assert [take.count for take in FolderDataModule(root).takes] == [4, 5, 0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("gone.npz,3", "is not a recording"),
        ("a,3", "a second time"),
        ("unlisted.npz,ten", "expected a number"),
        ("unlisted.npz,2.5", "expected a count"),
        ("unlisted.npz,-1", "expected a count"),
        ("unlisted.npz,", "has no count"),
        ("unlisted.npz,1e12", "more repetitions than"),
    ],
)
def test_a_faulty_row_is_refused_by_line(folder, tmp_path, capsys, row, message):
    (folder / "counts.csv").write_text(COUNTS + row)
    line = refusal(capsys, "evaluate", f"data.root={folder}", f"output={tmp_path}/out")
    assert "counts.csv, line 5" in line
    assert message in line


@pytest.mark.parametrize(
    "command",
    [
        "train experiment=labeller data.root={}",
        "evaluate segmenter=examples cross_validate=true data.root={}",
        "evaluate segmenter=bp cross_validate=true data.root={}",
        "segment {} segmenter=examples segmenter.templates={}",
    ],
)
def test_counts_cannot_be_learned_from(folder, tmp_path, capsys, command):
    words = [word.format(folder) for word in command.split()]
    assert "learning needs" in refusal(capsys, *words, f"output={tmp_path}/out")


def test_a_shared_frame_and_an_empty_table_get_notes(folder, tmp_path, capsys):
    (folder / "a.labels.csv").write_text(HEADER + "0,73,x\n72,144,x\n144,217,x\n216,288,x")
    (folder / "b.labels.csv").write_text(HEADER)
    scores = evaluate(folder, tmp_path / "out")
    shown = capsys.readouterr().out
    assert "a: Labels overlap by one frame" in shown
    assert "b: The label table has no rows" in shown
    assert [s.end_frame for s in FolderDataModule(folder).takes[0].truth] == [72, 144, 216, 288]
    assert "alpha" not in scores["b"]
    assert (scores["overall"]["exact"], scores["overall"]["true_cuts"]) == (0.5, 3)

    (folder / "a.labels.csv").write_text(HEADER + "0,74,x\n72,144,x")
    assert "overlaps" in refusal(capsys, "evaluate", f"data.root={folder}", f"output={tmp_path}")


def test_label_tables_give_the_count_scores_of_their_numbers_of_rows(folder, tmp_path):
    (folder / "counts.csv").unlink()
    for name, count in {"a": 4, "b": 5, "c": 2}.items():
        rows = [f"{50 * row},{50 * row + 50},x\n" for row in range(count)]
        (folder / f"{name}.labels.csv").write_text(HEADER + "".join(rows))
    scores = evaluate(folder, tmp_path / "out")["overall"]
    expected = {"exact": 1 / 3, "off_by_one": 2 / 3, "relative_error": (0 + 1 / 5 + 2 / 2) / 3}
    assert {key: scores[key] for key in expected} == pytest.approx(expected, abs=1e-3)
