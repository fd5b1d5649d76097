"""Pose estimators' JSON: who is who, and OpenPose's file for each frame."""

import json

import numpy as np
import pytest

import kineseg
from kineseg.body.identify.layouts import LAYOUTS
from kineseg.cli import main
from kineseg.io.discovery import find_recordings

COCO = LAYOUTS["coco"][17]


@pytest.fixture
def pixels(arranged):
    def in_picture(names):
        return (arranged(names)[..., :2] * [2, -2] + [300, 500]).astype(float)

    return in_picture


def save(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(content))
    return path


def write_frames(folder, points, video="clip"):
    for frame, pose in enumerate(points):
        triples = np.pad(pose, ((0, 0), (0, 1)), constant_values=0.9).ravel().tolist()
        people = [{"person_id": [-1], "pose_keypoints_2d": triples, "pose_keypoints_3d": []}]
        content = {"version": 1.3, "people": [] if frame == 3 else people}
        save(folder / f"{video}_{frame:012}_keypoints.json", content)
    return folder


@pytest.mark.parametrize("place_key", ["place", "id"])
def test_people_are_followed_whatever_their_place_in_the_list(tmp_path, pixels, place_key):
    points = pixels(COCO)
    frames = []
    for frame, pose in enumerate(points):
        poses = [pose, pose + np.array([400, 0])][:: 1 if frame % 7 < 4 else -1]
        frames.append(
            {
                "instances": [
                    {place_key: n, "keypoints": one.tolist()} for n, one in enumerate(poses)
                ]
            }
        )
    path = save(tmp_path / "two.json", frames)
    with pytest.raises(kineseg.FileError, match="holds 2 people"):
        kineseg.load(path, fps=30)
    for person in (0, 1):
        motion = kineseg.load(path, fps=30, person=person, layout="coco")
        np.testing.assert_allclose(
            motion.positions[..., 0], points[..., 0] + 400 * person, atol=1e-3
        )


def test_a_trackers_identities_and_stamps_in_text_are_used(tmp_path, pixels):
    points = pixels(COCO)
    frames = [
        {
            "time_ms": str(frame * 40),
            "instances": [
                {"track_id": person, "keypoints": (pose + person).tolist()}
                for person in ((7, 3) if frame % 2 else (3, 7))
            ],
        }
        for frame, pose in enumerate(points)
    ]
    motion = kineseg.load(save(tmp_path / "a.json", frames), person=7, layout="coco")
    assert motion.fps == 25
    np.testing.assert_allclose(motion.positions[..., :2], points + 7, atol=1e-3)


def test_ultralytics_with_a_passer_by(tmp_path, pixels):
    def person(pose):
        keypoints = {"x": pose[:, 0].tolist(), "y": pose[:, 1].tolist(), "visible": [0.9] * 17}
        return {"name": "person", "class": 0, "box": {"x1": 0}, "keypoints": keypoints}

    points = pixels(COCO)
    frames = [[person(pose)] for pose in points]
    for frame in range(20, 26):
        frames[frame].insert(0, person(points[0] + 600))
    motion = kineseg.load(save(tmp_path / "a.json", frames), fps=30)
    assert motion.joints == COCO
    np.testing.assert_allclose(motion.positions[..., :2], points, atol=1e-3)
    assert "Person 0 is used" in motion.notes[0]


def test_one_image_of_several_people_is_one_frame(tmp_path, pixels):
    content = {
        "meta_info": {"keypoint_id2name": dict(enumerate(COCO))},
        "instance_info": [{"keypoints": (pixels(COCO)[0] + 300 * n).tolist()} for n in range(3)],
    }
    motion = kineseg.load(save(tmp_path / "a.json", content), fps=30, person=2)
    assert (motion.frames, motion.joints, motion.notes) == (1, COCO, ())


def test_azure_kinect(tmp_path, arranged):
    names = LAYOUTS["azure_kinect"][32]
    frames = [
        {
            "frame_id": n,
            "timestamp_usec": n * 66667,
            "bodies": [{"body_id": 4, "joint_positions": p}],
        }
        for n, p in enumerate((arranged(names) * [10, -10, 10]).tolist())
    ]
    content = {"k4abt_sdk_version": "1.1", "joint_names": names, "frames": frames}
    motion = kineseg.load(save(tmp_path / "a.json", content))
    assert (motion.joints, motion.units, motion.up) == (names, "mm", (0, -1, 0))
    assert motion.fps == pytest.approx(15, rel=1e-4)


@pytest.mark.parametrize("count", [18, 25])
def test_an_openpose_folder_is_one_recording(tmp_path, pixels, count):
    points = pixels(LAYOUTS["openpose"][count])
    points[0] += 40  # A tracker's first guess is no calibration pose.
    folder = write_frames(tmp_path / "clip", points)
    motion = kineseg.load(folder, fps=30)
    assert (motion.frames, len(motion.landmarks), motion.notes) == (len(points), 15, ())
    np.testing.assert_allclose(motion.positions[4:, :, :2], points[4:], atol=1e-3)
    assert kineseg.segment(folder, fps=30).frames == len(points)
    for paths in ([tmp_path], [folder], folder.iterdir()):
        assert [(r.path, r.name) for r in find_recordings(paths)[0]] == [(folder, "clip")]


def test_videos_that_share_a_folder_stay_apart(tmp_path, pixels):
    points = pixels(LAYOUTS["openpose"][25])
    write_frames(tmp_path / "in", points[:9], "take1")
    write_frames(tmp_path / "in", points[:12], "take2")
    recordings, _ = find_recordings([tmp_path / "in"])
    assert [kineseg.load(found.path, fps=30).frames for found in recordings] == [9, 12]
    with pytest.raises(kineseg.FileError, match="holds the frames of 2 videos"):
        kineseg.load(tmp_path / "in", fps=30)
    (tmp_path / "in" / "take1_000000000005_keypoints.json").write_text('{"people": [')
    with pytest.raises(kineseg.FileError, match=r"take1_0+5_keypoints.json, line 1: is not valid"):
        kineseg.load(recordings[0].path, fps=30)


def test_a_run_takes_an_openpose_folder_and_counts_what_it_passes_over(tmp_path, pixels, capsys):
    (tmp_path / "in").mkdir()
    write_frames(tmp_path / "in" / "clip", pixels(LAYOUTS["openpose"][25]))
    for name in ("a.mp4", "b.MP4", "c.fbx", "clip.labels.csv"):
        (tmp_path / "in" / name).write_text("x")
    assert main(["segment", str(tmp_path / "in"), "default_fps=30", f"output={tmp_path}/out"]) == 0
    assert "Skipped 3 files: 2 .mp4, 1 .fbx." in capsys.readouterr().out
    assert (tmp_path / "out" / "clip.segments.json").exists()


def test_holistic_arrays_are_read_with_the_face_first_too(body, arranged):
    face = body[:, 2:3] + np.random.default_rng(0).normal(0, 3, (468, 3))
    hand = np.full((len(body), 21, 3), np.nan)
    points = np.concatenate([face, hand, arranged(LAYOUTS["mediapipe"][33]), hand], 1)
    motion = kineseg.load(points, fps=30, layout="mediapipe")
    np.testing.assert_allclose(motion.landmark_positions()[:, 3:], body[:, 3:], atol=1e-3)


def test_a_hand_is_named_and_other_points_are_not():
    digits = [[2 * digit, 8 + 2.5 * joint, 0.1] for digit in range(5) for joint in range(4)]
    hand = np.array([[4, 0, 0.1], *digits])[None].repeat(9, 0)
    assert kineseg.load(hand, fps=30).joints[:2] == ("wrist", "thumb_cmc")
    cloud = np.random.default_rng(0).normal(size=(9, 21, 3))
    assert kineseg.load(cloud, fps=30).joints[0] == "point0"
