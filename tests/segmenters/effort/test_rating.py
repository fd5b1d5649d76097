from dataclasses import replace

import torch

from kineseg import Segment, Segmentation
from kineseg.data.synthetic import perform
from kineseg.segmenters.effort.rating import EffortRater


def probabilities(result):
    return torch.tensor(
        [segment.effort.to_dict()["probabilities"]["time"]["sudden"] for segment in result]
    )


def test_a_batch_is_rated_as_its_recordings_are_alone(assert_same_result):
    slow = perform([("side_bend", 7)], fps=30).motion
    quick = perform([("punch", 6)], fps=30).motion
    stamped = replace(quick, times=torch.arange(quick.frames, dtype=torch.float64) ** 1.02 / 30)
    halves = Segmentation(segments=(Segment(0, 80), Segment(80, 180)), fps=30, frames=180)
    nothing = Segmentation(segments=(), fps=30, frames=210)
    pairs = [(quick, halves), (slow, None), (stamped, halves), (slow, nothing), (quick, None)]
    rater = EffortRater()
    together = rater.rate_all(pairs)
    assert [len(result) for result in together] == [2, 1, 2, 0, 1]
    assert_same_result(together, [rater(*pair) for pair in pairs])
    assert probabilities(together[4]) > probabilities(together[1]) + 0.1
