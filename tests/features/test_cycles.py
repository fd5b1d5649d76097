import torch

from kineseg.data.synthetic import perform
from kineseg.features.cycles import cycle_pose


def test_the_mirror_matrix_gives_the_pose_of_the_mirrored_body():
    motion = perform([("kick", 2)], fps=30).motion
    swapped = [
        name.replace("Left", "Right") if "Left" in name else name.replace("Right", "Left")
        for name in motion.joints
    ]
    positions = motion.positions[:, [motion.joints.index(name) for name in swapped]]
    mirrored = motion.with_samples(positions * torch.tensor([-1, 1, 1]))
    pose = cycle_pose(motion)
    torch.testing.assert_close(pose.values @ pose.mirror, cycle_pose(mirrored).values)
