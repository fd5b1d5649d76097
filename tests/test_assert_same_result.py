"""The fixture by which other tests compare whole results."""

import math
import re
from dataclasses import replace

import pytest

from kineseg import Effort, Segment, Segmentation

EFFORT = Effort(time="sudden", probabilities={"time": {"sudden": 0.7}})
SEGMENT = Segment(
    0,
    2000,
    "A",
    confidence=0.5,
    effort=EFFORT,
    measures={"range": 90.0, "deviation": math.nan},
    children=(Segment(0, 20, "repetition", measures={"range": 80.0}),),
)
RESULT = Segmentation(
    segments=(SEGMENT,),
    fps=30,
    frames=3000,
    source="a.bvh",
    segmenter="full",
    settings={"detail": 1.0},
    notes=("A note.",),
    details={"cuts": [2000], "confidence": 0.5},
)


def with_segment(**changes):
    return replace(RESULT, segments=(replace(SEGMENT, **changes),))


CHANGED = {
    "fps": replace(RESULT, fps=30.001),
    "frames": replace(RESULT, frames=3001),
    "source": replace(RESULT, source="b.bvh"),
    "segmenter": replace(RESULT, segmenter="auto"),
    "settings.detail": replace(RESULT, settings={"detail": 1.0001}),
    "notes[0]": replace(RESULT, notes=("Another.",)),
    "details": replace(RESULT, details={}),
    "details.cuts[0]": replace(RESULT, details=RESULT.details | {"cuts": [2001]}),
    "details.confidence": replace(RESULT, details=RESULT.details | {"confidence": 0.503}),
    "segments": replace(RESULT, segments=(SEGMENT, Segment(2000, 3000))),
    "segments[0].start_frame": with_segment(start_frame=1),
    "segments[0].end_frame": with_segment(end_frame=2001),
    "segments[0].start_s": with_segment(seconds=(0.001, 2000 / 30)),
    "segments[0].end_s": with_segment(seconds=(0, 66.668)),
    "segments[0].stamped": with_segment(seconds=(0, 2000 / 30)),
    "segments[0].label": with_segment(label="B"),
    "segments[0].confidence": with_segment(confidence=0.503),
    "segments[0].effort": with_segment(effort=None),
    "segments[0].effort.time": with_segment(effort=replace(EFFORT, time="neutral")),
    "segments[0].effort.probabilities.time.sudden": with_segment(
        effort=replace(EFFORT, probabilities={"time": {"sudden": 0.703}})
    ),
    "segments[0].measures.range": with_segment(measures=SEGMENT.measures | {"range": 90.2}),
    "segments[0].measures.deviation": with_segment(measures=SEGMENT.measures | {"deviation": 0.0}),
    "segments[0].children": with_segment(children=2 * SEGMENT.children),
    "segments[0].children[0].measures.range": with_segment(
        children=(replace(SEGMENT.children[0], measures={"range": 81.0}),)
    ),
}


@pytest.mark.parametrize("field", CHANGED)
def test_a_change_in_any_field_is_named(assert_same_result, field):
    for pair in ((CHANGED[field], RESULT), (RESULT, CHANGED[field])):
        with pytest.raises(AssertionError, match=re.escape(f"result.{field} ")):
            assert_same_result(*pair)


def test_lists_are_compared_in_order_and_in_length(assert_same_result):
    other = with_segment(confidence=0.9)
    assert_same_result([RESULT, other], [RESULT, other])
    for wrong in ([other, RESULT], [RESULT], [], RESULT):
        with pytest.raises(AssertionError):
            assert_same_result(wrong, [RESULT, other])


def test_one_step_of_rounding_is_no_change(assert_same_result):
    rounded = with_segment(confidence=0.501, measures=SEGMENT.measures | {"range": 90.01})
    assert_same_result(rounded, RESULT)
