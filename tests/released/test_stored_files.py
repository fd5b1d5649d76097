"""What a release stored opens whole."""

import json
import shutil
from pathlib import Path

import pytest

import kineseg
from kineseg.data.efforts import EffortDataModule
from kineseg.io import read_labels
from kineseg.models import BPNet, EffortNet

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/api.json"))


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def expected(release):
    return json.loads((release / "api.json").read_text())["stored"]


def test_a_result_loses_nothing(release):
    stored = json.loads((release / "take.segments.json").read_text())
    opened = kineseg.Segmentation.load(release / "take.segments.json").to_dict()
    for key in stored.keys() - {"format", "fingerprint", "recording"}:
        assert opened[key] == stored[key], key


def test_a_label_table(release, expected):
    segments = read_labels(release / "take.labels.csv")
    assert [[s.start_frame, s.end_frame, s.label] for s in segments] == expected["labels"]


def test_an_effort_table(release, tmp_path):
    shutil.copy(release / "take.bvh", tmp_path)
    (tmp_path / "efforts.csv").write_text(
        "file,performer,space,time,weight,flow,start_frame,end_frame\n"
        "take.bvh,p1,direct,sudden,neutral,,100,240\n"
    )
    (take,) = EffortDataModule(tmp_path).takes
    (clip,) = take.truth
    assert (take.group, clip.start_frame, clip.end_frame) == ("p1", 100, 240)
    assert clip.effort.words == ("direct", "sudden", "neutral", "")


def test_a_bp_checkpoint(release, expected):
    result = kineseg.segment(release / "take.bvh", "bp", checkpoint=release / "bp.ckpt")
    assert [segment.label for segment in result] == expected["bp"]
    assert set(expected["bp"]) <= set(BPNet.load_from_checkpoint(release / "bp.ckpt").classes)


def test_an_effort_checkpoint(release, expected):
    segments = kineseg.Segmentation.load(release / "take.segments.json")
    rated = kineseg.rate_effort(release / "take.bvh", segments, checkpoint=release / "effort.ckpt")
    assert [bool(segment.effort.time) for segment in rated] == expected["effort"]
    assert EffortNet.load_from_checkpoint(release / "effort.ckpt").kind == "effort"


def test_a_pattern_library(release):
    result = kineseg.segment(release / "take.bvh", "svd", templates=release / "library.patterns")
    assert {"walk", "squat"} <= {segment.label for segment in result}
