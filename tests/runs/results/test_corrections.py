"""A person's corrections are never overwritten, and are used."""

import csv
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pympi
import pytest
import torch

import kineseg
from kineseg import Segment
from kineseg.cli import main
from kineseg.data.examples import read_examples
from kineseg.io import read_labels, read_result, write_labels
from kineseg.io.annotations.corrections import is_marked, read_corrections, write_corrections
from kineseg.io.annotations.eaf_reading import read_eaf
from kineseg.runs.results.saved import given_cuts
from kineseg.segmenters import FullSegmenter

MINE = (Segment(0, 75, "stroll"), Segment(80, 180, "squats"))


@pytest.fixture(autouse=True)
def beside_the_take(bvh_file, monkeypatch):
    monkeypatch.chdir(bvh_file.parent)


def exported(stem="take"):
    """Return the labels of the clips that the last export listed."""
    with open(f"out/{stem}.clips.csv", encoding="utf-8") as file:
        return [row["label"] for row in csv.DictReader(file)]


def write_elan(path, **tiers):
    document = pympi.Eaf()
    for name, annotations in tiers.items():
        document.add_tier(name)
        for annotation in annotations:
            document.add_annotation(name, *annotation)
    document.to_file(path)


@pytest.mark.parametrize("has_receipts", [True, False])
def test_an_edited_table_is_kept_and_used(capsys, has_receipts):
    assert main(["view", "take.bvh"]) == 0
    if not has_receipts:
        shutil.rmtree("out/.kineseg")
    write_labels("out/take.labels.csv", MINE)
    mine = Path("out/take.labels.csv").read_bytes()
    for command in (["view"], ["segment", "overwrite=true", "plot=false"], ["export"]):
        capsys.readouterr()
        assert main([*command, "take.bvh"]) == 0
        assert Path("out/take.labels.csv").read_bytes() == mine
        assert "Kept your edited take.labels.csv" in capsys.readouterr().out
    assert exported() == ["stroll", "squats"]


def test_an_earlier_releases_untouched_table_is_replaced():
    assert main(["segment", "take.bvh", "plot=false"]) == 0
    shutil.rmtree("out/.kineseg")
    assert main(["segment", "take.bvh", "plot=false", "segmenter.count=3"]) == 0
    assert len(read_labels("out/take.labels.csv")) == 3


def test_every_changed_output_is_kept():
    assert main(["export", "."]) == main(["effort", "take.bvh"]) == 0
    names = ["take.clips/001_A.bvh", "take.repetitions.csv", "take.segments.json"]
    names += ["summary.csv", "repetitions.csv", "effort.csv"]
    mine = {Path("out", name): Path("out", name).read_bytes() + b"\r\n" for name in names}
    for path, content in mine.items():
        path.write_bytes(content)
    for settings in (["overwrite=true"], ["segmenter=auto", "level=repetitions"]):
        assert main(["export", ".", *settings]) == main(["effort", "take.bvh"]) == 0
    assert {path: path.read_bytes() for path in mine} == mine
    assert read_result("out/kineseg.take.segments.json").segmenter == "auto"


def test_saved_corrections_get_repetitions_measures_and_effort(capsys):
    write_corrections("take.labels.csv", MINE)
    assert main(["export", "take.bvh", "level=repetitions"]) == 0
    assert "Your corrections" in capsys.readouterr().out
    result = read_result("out/take.segments.json")
    assert result.segments == MINE
    assert all(segment.effort is not None for segment in result)
    assert exported().count("squats") == len(result[1].children) > 1
    assert result[1].children[0].measures["range_left_knee"] > 30

    assert main(["effort", "take.bvh"]) == 0
    assert ",80,180," in Path("out/effort.csv").read_text()
    assert main(["export", "take.bvh", "corrections=false"]) == 0
    assert exported() == ["A", "B"]


def test_placed_repetitions_are_measured_where_they_are():
    placed = (Segment(85, 120, "repetition"), Segment(130, 171, "repetition"))
    write_corrections("take.labels.csv", [replace(MINE[1], children=placed)])
    assert main(["view", "take.bvh", "segmenter=auto"]) == 0
    (squats,) = read_result("out/take.segments.json")
    assert squats.children == placed
    assert all(child.measures for child in squats.children)


def test_cuts_keep_their_frames_under_uneven_time_stamps(bvh_file):
    motion = kineseg.load(bvh_file)
    motion = replace(motion, times=(torch.arange(180.0) + 0.45 * torch.rand(180)).double() / 20)
    cuts = given_cuts(motion, [*MINE, Segment(77, 78, "blink")], "corrected")
    result = FullSegmenter().describe_cuts(motion, cuts)
    assert result.segments == cuts.segments
    assert result[2].start_s == motion.time_of(80)
    assert len(result[2].children) > 1


def test_any_other_table_is_a_reference_until_asked_for(capsys):
    write_labels("take.labels.csv", MINE)
    assert main(["export", "take.bvh"]) == 0
    assert exported() == ["A", "B"]
    assert "only a reference; to use them, give result=." in capsys.readouterr().out
    assert main(["export", "take.bvh", "result=."]) == 0
    assert exported() == ["stroll", "squats"]


def test_a_partly_corrected_folder_goes_recording_by_recording(capsys):
    Path("in").mkdir()
    for stem in "abc":
        shutil.copy("take.bvh", f"in/{stem}.bvh")
    assert main(["segment", "in", "plot=false", "output=old", "segmenter.count=3"]) == 0
    write_labels("old/a.labels.csv", MINE)
    for path in Path("old").glob("c.*"):
        path.unlink()
    assert main(["export", "in", "result=old"]) == 0
    assert [len(exported(stem)) for stem in "abc"] == [2, 3, 2]
    assert exported("a") == ["stroll", "squats"]
    assert "c: There is nothing for it in old" in capsys.readouterr().out


def test_the_newest_corrections_win_and_a_named_file_outranks_them(capsys):
    write_corrections("out/take.labels.csv", [Segment(0, 50, "older")])
    os.utime("out/take.labels.csv", (0, 0))
    write_corrections("take.labels.csv", MINE)
    assert main(["export", "take.bvh"]) == 0
    assert exported() == ["stroll", "squats"]
    assert "out/take.labels.csv are not used" in capsys.readouterr().out
    assert main(["export", "take.bvh", "result=out/take.labels.csv"]) == 0
    assert exported() == ["older"]


def test_corrections_do_not_pass_to_another_recording_of_that_name():
    assert main(["export", "take.bvh"]) == 0
    write_labels("out/take.labels.csv", MINE)
    Path("day2").mkdir()
    shutil.copy("take.bvh", "day2")
    for _ in range(2):
        assert main(["export", "day2/take.bvh"]) == 0
        assert exported() == ["A", "B"]


def test_faulty_corrections_are_reported_and_empty_ones_stand(capsys):
    table = Path("take.labels.csv")
    table.write_text("start_frame,end_frame,label,corrected\n0,9,a,yes,more\n")
    assert is_marked(table)
    assert main(["view", "take.bvh"]) == 1
    assert "take.labels.csv, line 2" in capsys.readouterr().err
    write_corrections(table, [])
    assert read_corrections(table) == ()
    assert main(["view", "take.bvh"]) == 0
    assert len(read_result("out/take.segments.json")) == 0


def test_an_export_that_was_edited_in_elan_is_kept_and_used():
    assert main(["export", "take.bvh"]) == 0
    edited = Path("out/take.eaf").read_text().replace(">B<", ">squats<")
    Path("out/take.eaf").write_text(edited)
    before = read_result("out/take.segments.json")
    assert main(["export", "take.bvh"]) == 0
    assert Path("out/take.eaf").read_text() == edited
    after = read_result("out/take.segments.json")
    assert after.segments == before.relabel({"B": "squats"}).segments
    assert after[1].children == before[1].children


def test_elan_tiers_are_chosen_and_checked(bvh_file, capsys):
    moves = [(0, 3750, "stroll"), (4000, 9020, "squats")]
    write_elan("mine.eaf", moves=moves, late=[(0, 20_000, "x")])
    assert main(["export", "take.bvh", "result=mine.eaf"]) == 1
    assert "choose one with tier=NAME" in capsys.readouterr().err
    assert main(["export", "take.bvh", "result=mine.eaf", "tier=moves"]) == 0
    assert read_result("out/take.segments.json").segments == MINE
    with pytest.raises(kineseg.FileError, match="past the recording's 9 s"):
        read_eaf(Path("mine.eaf"), kineseg.load(bvh_file), "late")
    with pytest.raises(kineseg.FileError, match="is not an ELAN file"):
        read_eaf(bvh_file, kineseg.load(bvh_file))
    write_elan("one.eaf", moves=moves)
    assert read_examples([(bvh_file, "one.eaf")])[0].truth.segments == MINE
