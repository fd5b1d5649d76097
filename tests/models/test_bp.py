import pytest
import torch

from kineseg import Motion, Segment, Segmentation
from kineseg.data.take import Take
from kineseg.models import BPNet


@pytest.mark.parametrize("fps", [5, 10, 50])
def test_each_labelled_sample_is_an_example_of_its_own_frames_class(fps):
    """A synthetic take of 6 s: 1 s of "b", 2 s unlabelled, 2 s of "a", and 1 s unlabelled."""
    motion = Motion(fps=fps, values=torch.randn(6 * fps, 1), channels=("x",))
    segments = (Segment(0, fps, "b"), Segment(3 * fps, 5 * fps, "a"))
    takes = [Take(motion, Segmentation(segments=segments, fps=fps, frames=6 * fps))]
    settings = {"windows": [0.5], "hidden": 4, "learning_rate": 0.01, "weight_decay": 0}
    features, targets = BPNet.for_takes(takes, rate=10, **settings).examples(takes).tensors
    assert targets.tolist() == [1] * 10 + [0] * 20
    assert features.shape == (30, 3)
