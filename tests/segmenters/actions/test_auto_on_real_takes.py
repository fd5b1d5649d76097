from dataclasses import replace

import pytest
import torch

import kineseg
from kineseg.body import prepare
from kineseg.data.modules import FolderDataModule
from kineseg.metrics import BoundaryF1, SegmentalF1
from kineseg.nn import euler_to_matrix

TILT = euler_to_matrix(torch.tensor([0.6, 0.7, 0.5]), "XYZ")


@pytest.mark.parametrize(
    ("name", "target"),
    [("cmu86", 0.93), ("cmu86_25hz", 0.93), ("mocap6", 0.9), ("limb_angles", 0.82)],
)
def test_boundaries_are_right_and_survive_halving_and_tilting(real_data, name, target):
    f1 = BoundaryF1()
    for take in FolderDataModule(real_data / "actions" / name).takes:
        motion = take.motion
        halved = replace(
            motion,
            positions=motion.positions[::2] @ TILT,
            values=motion.values[::2],
            fps=motion.fps / 2,
        )
        result, coarse = kineseg.segment([motion, prepare(halved)])
        assert [s.start_s for s in coarse] == pytest.approx([s.start_s for s in result], abs=0.2)
        f1.update(result, take.truth)
    assert f1.compute() >= target


@pytest.mark.parametrize(
    ("name", "every", "target"),
    [
        ("everyday/tst_tug", 3, 0.7),
        ("patterns/precog/streams", 1, 0.7),
        ("everyday/hapt", 3, 0.815),
    ],
)
def test_everyday_movement(segment_real, name, every, target):
    found = segment_real(name, takes=slice(None, None, every))
    assert found.in_labelled_time().score(SegmentalF1()) >= target


@pytest.mark.parametrize(
    ("name", "every", "duration", "default", "told"),
    [
        ("everyday/shrec21", 3, 1, 0.6, 0.75),
        ("everyday/gesture_phases", 2, 0.6, 0.25, 0.5),
        ("everyday/swimming", 2, 20, 0.6, 0.6),
    ],
)
def test_any_time_scale(segment_real, name, every, duration, default, told):
    for settings, target in (((), default), ((f"segmenter.duration={duration}",), told)):
        found = segment_real(name, *settings, takes=slice(None, None, every))
        assert found.in_labelled_time().score(SegmentalF1()) >= target
