import random

import numpy as np
import pytest
import torch

import kineseg
from kineseg.animation import Animation, Skeleton
from kineseg.io import write_bvh
from kineseg.io.discovery import find_recordings

CHANNELS = {"values": np.ones((5, 2)), "channels": ["a", "b"], "fps": 20}


def test_npz_of_a_body(tmp_path, take):
    motion = take.motion
    np.savez(tmp_path / "a.npz", positions=motion.positions, joints=motion.joints, fps=motion.fps)
    found = kineseg.load(tmp_path / "a.npz")
    assert torch.equal(found.positions, motion.positions)
    assert (found.fps, found.landmarks, found.source) == (60, motion.landmarks, "a.npz")


def test_npz_of_plain_channels_has_no_body(tmp_path):
    np.savez(tmp_path / "a.npz", **CHANNELS)
    motion = kineseg.load(tmp_path / "a.npz", fps=10)
    assert (motion.fps, motion.frames, motion.channels, motion.joints) == (10, 5, ("a", "b"), ())
    with pytest.raises(kineseg.KinesegError, match="no landmark 'head'"):
        motion.landmark("head")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fps": "fast"}, "fps="),
        ({"fps": 0}, "positive"),
        ({"channels": ["a"]}, "does not fit"),
        ({"channels": np.array(["a", "b"], object)}, "never loaded"),
        ({"values": np.ones((0, 2))}, "no valid samples"),
        ({"values": np.full((5, 2), np.nan)}, "no valid samples"),
    ],
)
def test_bad_npz_is_refused(tmp_path, change, message):
    np.savez(tmp_path / "a.npz", **CHANNELS | change)
    with pytest.raises(kineseg.FileError, match=message):
        kineseg.load(tmp_path / "a.npz")


def test_end_sites_serve_as_wrists_on_a_rig_without_hands(tmp_path):
    turns = ("Zrotation",)
    offsets = torch.tensor([[0.0, 0, 0], [2, 5, 0], [3, 0, 0]])
    joints = ("Hips", "LeftUpperArm", "LeftForeArm")
    skeleton = Skeleton(joints, (-1, 0, 1), offsets, (turns,) * 3, {2: (2.5, 0, 0)})
    write_bvh(tmp_path / "a.bvh", Animation(skeleton, torch.zeros(1, 3)), 30)
    assert kineseg.load(tmp_path / "a.bvh").landmark("left_wrist").tolist() == [[7.5, 5, 0]]


@pytest.mark.parametrize("suffix", [".bvh", ".npz"])
def test_damage_gives_a_result_or_one_line(tmp_path, take, suffix):
    path, draw = tmp_path / f"a{suffix}", random.Random(0)
    animation = take.motion.animation
    write_bvh(tmp_path / "a.bvh", Animation(animation.skeleton, animation.values[:2]), 30)
    np.savez_compressed(tmp_path / "a.npz", **CHANNELS)
    clean, errors = path.read_bytes(), []
    for _ in range(150):
        place = draw.randrange(len(clean))
        tail = draw.choice([b"", draw.randbytes(1) + clean[place + 1 :], clean[place + 9 :]])
        path.write_bytes(clean[:place] + tail)
        try:
            kineseg.load(path)
        except kineseg.FileError as error:
            errors.append(str(error))
    assert len(errors) > 50
    assert all(error.startswith(str(path)) and "\n" not in error for error in errors)


def test_discovery_skips_companions_and_keeps_outputs_apart(tmp_path):
    names = ["a/x.bvh", "a/x.npz", "a/sub/y.v2.amc", "a/y.asf", "a/._z.bvh", "b/X.bvh", "c/n.txt"]
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    found, errors = find_recordings(
        tmp_path / name for name in ("a", "b", "c", "a/x.bvh", "a/y.asf")
    )
    assert [r.stem.as_posix() for r in found] == ["x.bvh", "x.npz", "sub/y.v2", "X.bvh-2"]
    assert [error.path for error in errors] == [tmp_path / "c"]
