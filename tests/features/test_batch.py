from dataclasses import replace

import torch

from kineseg import Motion
from kineseg.features.batch import MotionBatch, motion_batches
from kineseg.nn.anatomy import LANDMARKS


def test_recordings_share_a_batch_only_with_their_own_rig_and_rate(take):
    body = take.motion
    motions = [body, replace(body, fps=50), replace(body, landmarks={}), body[10:]]
    groups = [set(batch.motions) for batch in motion_batches(motions)]
    assert groups == [{motions[0], motions[3]}, {motions[1]}, {motions[2]}]


def test_a_cpu_gets_small_batches_of_like_lengths():
    seconds = [100, 2, 100, 30, 100, 5]
    motions = [Motion(fps=1, values=torch.zeros(n, 1), channels=("x",)) for n in seconds]
    lengths = [batch.padding.lengths for batch in motion_batches(motions)]
    assert lengths == [[2, 5], [30], [100, 100], [100]]


def test_a_batch_has_the_landmarks_of_its_recordings(take):
    batch = MotionBatch([take.motion[:50], take.motion[100:120]])
    found = batch.padding.unstack(batch.landmarks(LANDMARKS))
    torch.testing.assert_close(found, [motion.landmark_positions() for motion in batch.motions])
