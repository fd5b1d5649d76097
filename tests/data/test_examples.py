import json
from dataclasses import replace

import numpy as np
import pytest
import torch

import kineseg
from kineseg import KinesegError, Motion, PatternLibrary, Segment, Segmentation
from kineseg.data.examples import example_files, read_examples
from kineseg.data.take import Take
from kineseg.io import write_labels, write_npz

SEGMENTS = (Segment(0, 40, "up"), Segment(40, 80, "down"))
TRUTH = Segmentation(segments=SEGMENTS, fps=20, frames=80)


@pytest.fixture
def motion():
    phase = torch.linspace(0, 2 * torch.pi, 80)
    values = torch.stack([-phase.cos(), phase.sin(), (2 * phase).sin()], 1)
    return Motion(fps=20, values=values, channels=("a", "b", "c"))


@pytest.fixture
def folder(tmp_path, motion):
    write_npz(tmp_path / "takes/one.npz", motion)
    write_labels(tmp_path / "takes/one.labels.csv", SEGMENTS)
    return tmp_path / "takes"


def test_every_form_gives_the_same_take(motion, folder, tmp_path):
    recording = folder / "one.npz"
    table = folder / "one.labels.csv"
    TRUTH.save(tmp_path / "one.segments.json")
    for examples in (
        folder,
        str(recording),
        table,
        [recording, table],
        Take(motion, TRUTH),
        (motion, TRUTH),
        [[motion, list(SEGMENTS)]],
        (str(recording), str(table)),
        (recording, tmp_path / "one.segments.json"),
        {motion: table},
        {str(recording): TRUTH},
        zip([motion], [iter(SEGMENTS)], strict=True),
    ):
        (take,) = read_examples(examples)
        assert take.name in ("one.npz", "example 1")
        assert take.truth.segments == SEGMENTS
        assert torch.equal(take.motion.values, motion.values)
    assert example_files(str(recording)) == [recording, table]


def test_whole_clips_take_one_label(motion, tmp_path):
    clip = tmp_path / "bow/1.npz"
    write_npz(clip, motion)
    for examples in (tmp_path, (str(clip), "bow"), {"bow": [motion]}, {"bow": clip.parent}):
        (take,) = read_examples(examples)
        assert take.truth.segments == (Segment(0, 80, "bow"),)


def test_two_examples_are_no_pair(motion, folder):
    write_npz(folder / "two.npz", motion)
    write_labels(folder / "two.labels.csv", SEGMENTS)
    assert len(read_examples((folder / "one.npz", folder / "two.npz"))) == 2
    assert len(read_examples((folder / "one.npz", (motion, "bow")))) == 2
    assert len(read_examples(((motion, "bow"), (motion, "nod")))) == 2


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([Segment(0, 50, "a"), Segment(40, 80, "b")], "'b' in frames 40 to 80 overlaps 'a'"),
        ([Segment(0, 81, "a")], "passes the recording's end at 80"),
        (replace(TRUTH, frames=90), "made for 90 frames, and it has 80"),
        ([Segment(0, 80)], "has no label"),
        ([], "hold no segment"),
        (["a"] * 80, "from_frame_labels"),
        ("missing.labels.csv", "cannot be read"),
    ],
)
def test_faulty_labels_are_explained(motion, labels, message):
    with pytest.raises(KinesegError, match=message):
        read_examples([(motion, labels)])


def test_what_is_no_example_is_explained(motion, folder):
    (folder / "one.labels.csv").rename(folder / "other.labels.csv")
    for examples, message in (
        ([], "there are no examples"),
        (None, "not None"),
        ([motion, motion], "without labels"),
        (TRUTH, "without their recording"),
        (folder / "a.patterns", "only svd and svd_paper"),
        (folder / "typo", "does not exist"),
        (folder / "one.npz", "put a one.labels.csv beside it"),
        (folder / "other.labels.csv", "has no recording"),
    ):
        with pytest.raises(KinesegError, match=message):
            read_examples(examples)


def test_reading_options_apply_where_they_can(bvh_file, motion, tmp_path):
    np.save(tmp_path / "bare.npy", motion.values)
    examples = [(bvh_file, "a"), (tmp_path / "bare.npy", "a")]
    reading = {"fps": 50, "layout": "coco", "landmarks": {"head": "Hips"}}
    body, bare = (take.motion for take in read_examples(examples, reading))
    assert (body.fps, bare.fps) == (20, 50)
    assert list(body.landmarks["head"]) == ["Hips"]
    (take,) = read_examples(examples[:1], {"landmarks": {"head": "OtherRig"}})
    assert "head" in take.motion.landmarks
    forced = read_examples([*examples, (motion, TRUTH)], reading, fps=10)
    assert {rate for take in forced for rate in (take.motion.fps, take.truth.fps)} == {10}
    with pytest.raises(KinesegError, match="give fps="):
        read_examples(examples, {"layout": "coco"})


@pytest.mark.parametrize("name", ["svd", "svd_paper"])
def test_recognisers_take_every_form(name, motion, folder, assert_same_result):
    reading = {"fps": 20, "joints": motion.channels}
    expected = kineseg.segment(motion, name, templates=folder, **reading)
    assert len(expected) == 2
    once = (pair for pair in [(motion.values, TRUTH)])
    for templates in ([(motion, TRUTH)], {motion: TRUTH}, folder / "one.npz", [folder], once):
        found = kineseg.segment(motion, name, templates=templates, **reading)
        assert_same_result(replace(found, settings=expected.settings), expected)
        json.dumps(found.to_dict())


def test_spans_that_are_no_pattern_are_left_out_with_a_note(motion, folder, tmp_path):
    write_labels(folder / "one.labels.csv", [SEGMENTS[0], Segment(50, 51, "tap")])
    PatternLibrary.load(folder).save(tmp_path / "saved.patterns")
    for templates in (folder, [folder], tmp_path / "saved.patterns"):
        (note,) = kineseg.segment(motion, "svd", templates=templates).notes
        assert "'tap' in frames 50 to 51 of one.npz" in note
    with pytest.raises(KinesegError, match="every labelled span is untracked or a single frame"):
        kineseg.segment(motion, "svd", templates=(motion, [Segment(3, 4, "tap")]))


def test_a_pattern_with_uneven_stamps_keeps_its_duration(motion):
    kept = torch.cat([torch.arange(0, 40, 2), torch.arange(40, 80)])
    uneven = replace(motion, values=motion.values[kept], times=kept.double() / 20)
    library = PatternLibrary()
    library.add(uneven, [Segment(0, 20, "up")])
    torch.testing.assert_close(library.patterns[0].values, motion.values[:40], atol=0.02, rtol=0)
