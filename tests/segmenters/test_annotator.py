"""The same cuts give the same repetitions, measures and Effort, whoever made them."""

from dataclasses import replace

import pytest
import torch

import kineseg
from kineseg import Segment
from kineseg.body.timing import as_result
from kineseg.cli import main
from kineseg.cli.settings import reading_settings
from kineseg.data.synthetic import perform
from kineseg.io import read_result, write_npz
from kineseg.runs.config.composing import compose
from kineseg.segmenters import FullSegmenter, RepetitionSegmenter
from kineseg.segmenters.annotator import Annotator
from kineseg.studio.workspace import Workspace


@pytest.fixture(scope="module")
def workout():
    script = [("squat", 8), ("stand", 6), ("jumping_jack", 6), ("stand", 5), ("squat", 7)]
    return perform(script, fps=25).motion


def bare(segments):
    return [Segment(s.start_frame, s.end_frame, s.label) for s in segments]


def annotations(result):
    return [(s.start_frame, s.effort, [child.to_dict() for child in s.children]) for s in result]


@pytest.mark.parametrize("is_uneven", [False, True])
def test_a_results_own_cuts_give_its_annotations(workout, is_uneven):
    if is_uneven:
        jittered = torch.arange(workout.frames) + 0.9 * torch.rand(workout.frames)
        workout = replace(workout, times=(jittered - jittered[0]).double() / workout.fps)
    full = FullSegmenter()
    (result,) = full([workout])
    assert len(result.repetition_sets) == 3
    again = full.describe_cuts(workout, as_result(workout, bare(result)))
    assert annotations(again) == annotations(result)
    assert full.describe_cuts(workout, result).notes == result.notes


@pytest.mark.parametrize("label", ["hold", "Hold", "rest", "untracked"])
def test_a_label_plays_no_part(workout, label):
    cuts = [as_result(workout, [Segment(0, 200, name)]) for name in (label, "squat")]
    named, squats = Annotator()([workout, replace(workout)], cuts)
    assert len(squats[0].children) > 1
    assert annotations(named) == annotations(squats)


def test_a_segmenters_own_settings_are_used(workout):
    cuts = as_result(workout, [Segment(0, 200, "squat")])
    (result,) = Annotator.like(RepetitionSegmenter(measure="knee"))([workout], [cuts])
    assert "range_left_knee" in result[0].children[0].measures
    assert "range_left_hip" not in result[0].children[0].measures


def test_cuts_past_the_end_are_refused(workout):
    with pytest.raises(kineseg.KinesegError, match="ends after the recording's 800 frames"):
        FullSegmenter().describe_cuts(workout, as_result(workout, [Segment(700, 900)]))


def check_accepted_counts_are_exported(motion, folder):
    write_npz(folder / "take.npz", motion)
    config = compose("studio")
    workspace = Workspace(folder, config, reading_settings(config))
    (recording,) = workspace.folder.takes.values()
    opened = workspace.open(recording)
    workspace.save(recording, bare(opened.result), opened.base, [])
    workspace.close()
    assert main(["export", str(folder), f"output={folder / '.out'}", "clips=false"]) == 0
    exported = read_result(folder / ".out" / "take.segments.json")
    assert exported.segmenter == "corrected"
    assert opened.result.repetition_sets
    assert [(s, s.children) for s in exported] == [(s, s.children) for s in opened.result]


def test_counts_that_are_accepted_in_the_studio_are_exported(workout, tmp_path):
    check_accepted_counts_are_exported(workout, tmp_path)


def test_so_are_those_of_a_real_gym_session(real_data, tmp_path):
    motion = kineseg.load(real_data / "wild/ulift_sessions/s105.npz")
    check_accepted_counts_are_exported(motion, tmp_path)


def test_a_rest_never_has_repetitions(real_data):
    result = kineseg.segment(real_data / "wild/therapy_sessions/s1_e8.npz", "full")
    assert "rest" in {segment.label for segment in result}
    assert "rest" not in dict(result.repetition_sets)
