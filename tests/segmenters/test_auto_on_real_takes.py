import csv
from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.optimize import linear_sum_assignment

import kineseg
from kineseg.body import prepare
from kineseg.io.discovery import find_recordings
from kineseg.nn import euler_to_matrix

TILT = euler_to_matrix(torch.tensor([0.6, 0.7, 0.5]), "XYZ")


@pytest.mark.parametrize(
    ("name", "target"),
    [("cmu86", 0.93), ("cmu86_25hz", 0.93), ("mocap6", 0.9), ("limb_angles", 0.87)],
)
def test_boundaries_are_right_and_survive_halving_and_tilting(real_data, name, target):
    hits = cuts = 0
    for recording in find_recordings([real_data / "actions" / name])[0]:
        motion = kineseg.load(recording.path)
        halved = replace(
            motion,
            positions=motion.positions[::2] @ TILT,
            values=motion.values[::2],
            fps=motion.fps / 2,
        )
        result, coarse = kineseg.segment([motion, prepare(halved)])
        assert [s.start_s for s in coarse] == pytest.approx([s.start_s for s in result], abs=0.2)
        with recording.path.with_suffix(".labels.csv").open() as file:
            truth = [int(row["start_frame"]) for row in csv.DictReader(file)][1:]
        near = abs(np.subtract.outer(result.boundaries, truth)) <= motion.fps
        hits += near[linear_sum_assignment(near, maximize=True)].sum()
        cuts += sum(near.shape)
    assert 2 * hits / cuts >= target
