"""What a release stored opens whole."""

import json
import shutil
from pathlib import Path

import pytest

import kineseg
from kineseg.data.efforts import EffortDataModule
from kineseg.io import read_labels
from kineseg.io.annotations.corrections import is_marked, read_corrections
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


def test_a_result_keeps_its_repetitions_and_effort(release, expected):
    opened = kineseg.Segmentation.load(release / "take.segments.json")
    rows = [
        [
            *(s.start_frame, s.end_frame, s.label, s.confidence, s.effort.time),
            [[child.start_frame, dict(child.measures)] for child in s.children],
        ]
        for s in opened
    ]
    assert rows == expected["result"]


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


def stored_files(pattern):
    """Parametrise `path` over the releases that stored such a file."""
    paths = [path for folder in FOLDERS for path in folder.glob(pattern)]
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.parent.name)


def stored_with(path, key):
    return json.loads(path.with_name("api.json").read_text())["stored"][key]


@pytest.mark.parametrize(
    ("checkpoint", "recording", "segmenter", "action_frames"),
    [
        ("labeller", "take.bvh", "labeller", 120),
        ("labeller_points", "points.npz", "labeller", 120),
        ("kinds", "moves.bvh", "discover", 48),
    ],
)
@stored_files("labeller.ckpt")
def test_a_learned_model_gives_its_labels(path, checkpoint, recording, segmenter, action_frames):
    result = kineseg.segment(
        path.with_name(recording), segmenter, checkpoint=path.with_stem(checkpoint)
    )
    middles = result.to_frame_labels()[action_frames // 2 :: action_frames]
    assert middles == stored_with(path, checkpoint)


@stored_files("corrected.labels.csv")
def test_corrections(path):
    assert is_marked(path)
    rows = [[s.start_frame, s.end_frame, s.label] for s in read_corrections(path)]
    assert rows == stored_with(path, "corrected")
