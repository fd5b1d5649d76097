"""Every method agrees on what is a body, and on the handedness of its axes."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

import kineseg
from kineseg import PatternLibrary
from kineseg.data.synthetic import Performer, effort_repertoire
from kineseg.features.cycles import cycle_poses
from kineseg.models import EffortNet
from kineseg.motion import moved_together, with_handedness
from kineseg.nn import LANDMARKS
from kineseg.runs.config.composing import compose, plain

RELEASED = Path(__file__).parents[1] / "released" / "7fb1cd9"


def mirrored(motion):
    return motion.with_samples(motion.positions * torch.tensor([1, 1, -1]))


def only(motion, names):
    points = motion.landmark_positions()[:, [LANDMARKS.index(name) for name in names]]
    return kineseg.load(points, fps=motion.fps, joints=names)


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        ("left_shoulder left_elbow left_wrist", "points"),
        ("left_hip right_hip left_shoulder right_shoulder", "points"),
        ("left_shoulder right_shoulder left_elbow", "a body"),
        ("left_hip right_hip right_knee right_ankle", "a body"),
    ],
)
def test_a_body_has_a_limb_bone_and_a_heading(take, names, kind):
    assert only(take.motion, names.split()).kind == kind


def test_one_arm_is_points_to_every_method(take):
    arm = only(take.motion, ["left_shoulder", "left_elbow", "left_wrist"])
    unnamed = replace(arm, landmarks={})
    np.testing.assert_array_equal(*(pose.values for pose in cycle_poses([arm, unnamed])))
    for name in ("auto", "moves", "repetitions"):
        assert kineseg.segment(arm, name).segments == kineseg.segment(unnamed, name).segments


def test_straight_limbs_and_flat_poses_show_no_handedness(take):
    flat = take.motion.with_samples(take.motion.positions * torch.tensor([1, 1, 0]))
    assert flat.handedness == 0
    assert with_handedness(flat, -1) is flat


def test_clips_and_copies_keep_the_whole_takes_handedness(take):
    positions = mirrored(take.motion).positions.clone()
    positions[:10, :, 2] = 0
    motion = take.motion.with_samples(positions)
    assert motion.with_samples(positions[:10]).handedness == 0
    copies = [motion[:10], motion.to("meta"), *moved_together([motion], "meta")]
    assert [copy.handedness for copy in copies] == [-1, -1, -1]


def test_mirroring_keeps_the_vertical_and_turns_the_handedness(take):
    turned = with_handedness(take.motion, -1)
    assert turned.up == take.motion.up
    assert replace(turned).handedness == -1


@pytest.mark.parametrize("is_stored_by_0_1_0", [False, True])
def test_a_left_handed_library_finds_patterns_in_either_axes(take, tmp_path, is_stored_by_0_1_0):
    right, left = PatternLibrary(), PatternLibrary()
    right.add(take.motion, take.truth)
    left.add(mirrored(take.motion), take.truth)
    left.save(path := tmp_path / "left.patterns")
    if is_stored_by_0_1_0:
        arrays = {key: value for key, value in np.load(path).items() if key != "handedness"}
        np.savez(archive := io.BytesIO(), **arrays)
        path.write_bytes(archive.getvalue())
    expected = kineseg.segment(take.motion, "svd", templates=right).segments
    assert len(expected) >= 3
    for motion in (take.motion, mirrored(take.motion)):
        assert kineseg.segment(motion, "svd", templates=path).segments == expected


def test_a_library_has_one_handedness(take):
    library, other = PatternLibrary(), PatternLibrary()
    library.add(take.motion, "walk")
    library.add(mirrored(take.motion), "walk")
    other.add(mirrored(take.motion), "walk")
    library.extend(other)
    first, *others = (pattern.values for pattern in library)
    for values in others:
        torch.testing.assert_close(values, first)


def test_shared_labels_match_across_handedness(take):
    first, second = kineseg.segment([take.motion, mirrored(take.motion)], same_labels=True)
    assert first.segments == second.segments


def test_an_effort_model_trains_on_one_handedness():
    takes = effort_repertoire(Performer())[:12]
    mixed = [replace(t, motion=mirrored(t.motion)) if n < 3 else t for n, t in enumerate(takes)]
    assert [take.motion.handedness for take in mixed[:3]] == [-1, -1, -1]
    config = compose("train", ["experiment=effort_paper", "model.inputs=[12]", "model.shift=0"])
    model = EffortNet.for_takes(takes, **plain(config.model))
    assert model.hparams["design"]["handedness"] == 1
    inputs, expected = (model.examples(given).tensors[0] for given in (mixed, takes))
    torch.testing.assert_close(inputs, expected, atol=1e-3, rtol=1e-3)


def test_a_released_effort_checkpoint_gets_recordings_as_they_are(take):
    ratings = [
        kineseg.rate_effort(motion, checkpoint=RELEASED / "effort.ckpt")[0].effort.probabilities
        for motion in (take.motion, mirrored(take.motion))
    ]
    assert ratings[0] != ratings[1]
