import torch

from kineseg import Motion
from kineseg.motion import moved_together


def test_a_batch_moves_with_its_shapes_and_dtypes():
    body = Motion(fps=30, positions=torch.randn(5, 2, 3), joints=("a", "b"))
    channels = Motion(fps=50, values=torch.randn(7, 1, dtype=torch.float64), channels=("c",))
    motions = [body, channels, body[:2], body]
    moved = moved_together(motions, "meta")
    assert len(set(moved)) == 4
    for found, given in zip(moved, motions, strict=True):
        assert found.positions.is_meta
        assert found.values.is_meta
        assert (found.samples.shape, found.samples.dtype) == (
            given.samples.shape,
            given.samples.dtype,
        )


def test_recordings_that_are_there_already_are_not_copied():
    body = Motion(fps=30, positions=torch.randn(5, 2, 3), joints=("a", "b"))
    assert moved_together([body], "cpu")[0].positions is body.positions
