import torch

from kineseg import Motion, Segmentation
from kineseg.features.learning import FeatureSpace
from kineseg.segmenters.discovery.descriptors import describe_moves


def test_a_move_is_its_thirds_less_most_of_its_performers_mean_pose():
    """Two synthetic performers make one movement, about poses on either side of the mean."""
    ramp = torch.linspace(-1, 1, 90)[:, None]
    motions = [Motion(fps=15, values=ramp + habit, channels=("x",)) for habit in (-2, 2)]
    space = FeatureSpace.of(motions)
    for motion in motions:
        series = space.series(motion)[:, 0]
        thirds = torch.stack([move.view(3, -1).mean(1) for move in series.split([30, 60])])
        moves = Segmentation.from_frame_labels(["a"] * 30 + ["b"] * 60, fps=15)
        pose, *_, duration = describe_moves(space, motion, moves)
        assert series.mean().abs() > 0.5
        torch.testing.assert_close(pose, (thirds - 0.75 * series.mean()) / 3**0.5)
        torch.testing.assert_close(duration.exp(), torch.tensor([[30.0], [60]]))
