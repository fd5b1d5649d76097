"""Each stage of the Laban paper's §4.2, with a classifier whose answers the test sets."""

import pytest
import torch

import kineseg
from kineseg.data.synthetic import perform
from kineseg.features.markers import effort_tracks
from kineseg.nn import EffortClassifier
from kineseg.segmenters import LMAPaperSegmenter

MOTION = perform([("stand", 8)], fps=30).motion
SETTINGS = {"checkpoint": None, "shortest": 0.667, "longest": 3.333, "peak_size": 0.5}


@pytest.fixture
def sure_of(monkeypatch):
    """Make the classifier sure only of spans whose ends are within 3 samples of the given ones."""

    def set_spans(*spans):
        def search(self, tracks, shortest, longest):
            starts = torch.arange(len(tracks.series) - shortest + 1)[:, None]
            ends = starts + torch.arange(shortest, longest + 1)
            misses = [(starts - a).abs() + (ends - b).abs() for a, b in spans]
            is_sure = torch.stack(misses).amin(0) <= 3
            sure = torch.tensor([0.9, 0.05, 0.05]).expand(4, 3)
            yield 0, sure.where(is_sure[..., None, None], 1 / 3)

        monkeypatch.setattr(EffortClassifier, "search", search)

    return set_spans


@pytest.mark.parametrize("peaks", ["thresholds", "extrema"])
def test_boundaries_are_the_ends_of_the_accepted_spans(sure_of, peaks):
    sure_of((40, 100), (150, 200))
    segmenter = LMAPaperSegmenter(acceptance=0.8, peaks=peaks, **SETTINGS)
    assert kineseg.segment(MOTION, segmenter).boundaries == [40, 100, 150, 200]


def test_each_accepted_span_votes_once_for_each_end(sure_of):
    sure_of((40, 100))
    segmenter = LMAPaperSegmenter(acceptance=0.8, peaks="extrema", **SETTINGS)
    histogram = segmenter.histogram(effort_tracks(MOTION, 30))
    assert histogram[37:44].tolist() == histogram[97:104].tolist() == [1, 3, 5, 7, 5, 3, 1]
    assert histogram.sum() == 50


def test_by_default_the_surer_half_is_accepted():
    segmenter = LMAPaperSegmenter(acceptance=None, peaks="extrema", **SETTINGS)
    certainty = torch.tensor([[0.4, 0.9, 0.5], [0.8, 0.7, torch.nan]])
    assert segmenter.votes(None, None, None, certainty).tolist() == [[0, 1, 0], [1, 1, 0]]


def test_only_the_thresholds_pass_over_a_bump_on_a_slope():
    histogram = torch.cat([torch.linspace(0, 100, 150), torch.linspace(100, 0, 150)])
    histogram[20:26] += torch.tensor([-14.0, 14, -14, 0, 0, 0])
    by_extrema, by_thresholds = (
        LMAPaperSegmenter(acceptance=None, peaks=peaks, **SETTINGS).boundaries(histogram)
        for peaks in ("extrema", "thresholds")
    )
    assert by_extrema == [21, 149]
    assert by_thresholds == [149]


def test_lma_makes_no_search(monkeypatch):
    monkeypatch.delattr(EffortClassifier, "search")
    motion = perform([("stand", 2), ("squat", 2.4), ("stand", 2)], fps=30).motion
    assert len(kineseg.segment(motion, "lma")) == 1
