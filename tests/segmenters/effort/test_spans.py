"""Effort is given only for time that was recorded."""

from dataclasses import replace

import pytest

import kineseg
from kineseg import KinesegError, Segment


def test_a_list_of_segments_is_rated_like_a_result(take):
    expected = kineseg.rate_effort(take.motion, take.truth)
    for segments in (list(take.truth), iter(take.truth)):
        rated = kineseg.rate_effort(take.motion, segments)
        assert [s.to_dict() for s in rated] == [s.to_dict() for s in expected]
    assert kineseg.rate_effort(take.motion, expected).notes == expected.notes
    with pytest.raises(KinesegError, match="list of Segment"):
        kineseg.rate_effort(take.motion, [(0, 30)])


@pytest.mark.parametrize("seconds", [(30, 60), (10, 21)])
def test_a_segment_past_the_end_is_refused(take, seconds):
    late = Segment(*(round(time * take.motion.fps) for time in seconds))
    for segments in ([late], replace(take.truth, segments=(late,))):
        with pytest.raises(KinesegError, match=r"ends after the recording's \d+ frames \(20 s\)"):
            kineseg.rate_effort(take.motion, segments)


def test_another_recordings_result_is_refused(take):
    other = kineseg.Segmentation(segments=(Segment(30, 60),), fps=1, frames=60)
    with pytest.raises(KinesegError, match="60 frames at 1 Hz"):
        kineseg.rate_effort(take.motion, other)


def test_only_recorded_time_is_measured(take):
    measured = kineseg.measure_effort(take.motion)
    assert measured.between(-5, 60) == measured.between(0, 20) != measured.between(19, 20)
    for span in [(30, 60), (20, 21), (-9, -1), (5, 2), (float("nan"), 2)]:
        with pytest.raises(KinesegError, match="the recording lasts 20 s"):
            measured.between(*span)
