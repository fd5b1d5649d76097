from dataclasses import replace
from itertools import pairwise

import pytest

import kineseg
from kineseg.data.synthetic import perform
from kineseg.metrics import BoundaryF1


@pytest.mark.parametrize("peaks", ["extrema", "thresholds"])
def test_each_squat_is_a_stroke_and_standing_is_none(peaks, assert_same_result):
    motion = perform([("stand", 2), ("squat", 4.8), ("stand", 2)], fps=50).motion
    result = kineseg.segment(motion, "lma", peaks=peaks)
    assert [(s.start_s + s.end_s) / 2 for s in result] == pytest.approx([3.2, 5.6], abs=0.4)
    assert all(s.label == s.effort.time for s in result)
    assert_same_result(kineseg.Segmentation.from_dict(result.to_dict()), result)


def test_the_papers_segments_tile_the_take():
    motion = perform([("punch", 5)], fps=50).motion
    result = kineseg.segment(motion, "lma_paper")
    assert len(result) > 1
    assert (result[0].start_frame, result[-1].end_frame) == (0, motion.frames)
    assert all(a.end_frame == b.start_frame for a, b in pairwise(result))


@pytest.mark.parametrize(("name", "count"), [("lma", 0), ("lma_paper", 1)])
def test_a_take_shorter_than_any_span(take, name, count):
    assert (
        len(kineseg.segment(replace(take.motion, positions=take.motion.positions[:3]), name))
        == count
    )


def test_real_strokes(segment_real):
    strokes = segment_real("patterns/precog/streams", "segmenter=lma")
    assert strokes.with_gaps_as_segments().score(BoundaryF1(0.3)) >= 0.65
