from dataclasses import replace

import pytest

from kineseg import Effort, KinesegError, Segment, Segmentation

SUDDEN = Effort(time="sudden")
RESULT = Segmentation(
    segments=(
        Segment(0, 10, "A", children=(Segment(0, 5),), effort=SUDDEN, measures={"fit": 1}),
        Segment(10, 40, "B", children=(Segment(10, 20),), effort=SUDDEN, confidence=0.5),
        Segment(45, 60, "A", confidence=0.9),
    ),
    fps=10,
    frames=60,
)


def labels(result):
    return [segment.label for segment in result]


def test_relabel_by_label_place_or_function():
    assert labels(RESULT.relabel({"A": "B", "B": "A"})) == ["B", "A", "B"]
    assert labels(RESULT.relabel({2: "run", "A": "walk", "B": None})) == ["walk", "run"]
    assert labels(RESULT.relabel(str.lower)) == ["a", "b", "a"]
    assert RESULT.relabel({"A": "walk"})[0].to_dict() == RESULT[0].to_dict() | {"label": "walk"}


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"b": "x"}, "did you mean 'B'"),
        ({"walk": "A"}, "choose from A, B$"),
        ({3: "x"}, "no segment 3"),
        ({"A": 1}, "must be a string"),
        (["x", "y"], "takes a mapping"),
    ],
)
def test_relabel_explains_a_wrong_mapping(mapping, message):
    with pytest.raises(KinesegError, match=message):
        RESULT.relabel(mapping)


def test_merging_joins_only_segments_that_touch():
    joined, apart = RESULT.relabel({"B": "A"}, merge=True)
    assert (joined, apart) == (Segment(0, 40, "A"), RESULT[2])
    assert (len(joined.children), joined.effort, joined.measures) == (2, SUDDEN, {})


def test_merging_averages_the_confidence_of_labels_and_keeps_that_of_a_boundary():
    result = replace(RESULT, segments=(replace(RESULT[0], confidence=0.9), RESULT[1]))
    assert result.relabel({"B": "A"}, merge=True)[0].confidence == 0.9
    labelled = replace(result, details={"confidence": 0.6})
    assert labelled.relabel({"B": "A"}, merge=True)[0].confidence == 0.6
