import pytest
import torch

import kineseg
from kineseg import Motion
from kineseg.data.synthetic import Performer, perform
from kineseg.metrics import SegmentalF1
from kineseg.segmenters.actions.shared_labels import SharedLabels


def performed(actions, performer):
    script = [(action, 7) for action in actions]
    return perform(script, performer=Performer.random(performer), fps=30).motion


def shared(motions, segmenter="auto"):
    labels = SharedLabels()
    results = kineseg.segment(motions, segmenter)
    return [[s.label for s in labels.relabel(*pair)] for pair in zip(motions, results, strict=True)]


def test_clips_of_one_action_each_are_grouped_by_action():
    actions = ["walk", "squat", "run", "punch", "toe_touch", "jumping_jack", "twist"]
    clips = [performed([action], performer) for performer in (1, 2) for action in actions]
    assert shared(clips) == [[letter] for letter in "ABCDEFG"] * 2


def test_other_files_do_not_spoil_a_match():
    pair = [performed(["walk", "squat"], 1), performed(["squat", "wave", "walk"], 2)]
    others = [performed(["run", "punch"], 3), performed(["jump", "toe_touch"], 4)]
    assert shared(pair) == [["A", "B"], ["B", "C", "A"]]
    assert shared([*others, *pair])[2:] == [["E", "F"], ["F", "G", "E"]]


def test_holds_keep_their_name(once_each):
    takes = [once_each(actions, 1).motion for actions in (["squat"], ["toe_touch", "squat"])]
    assert shared(takes, "moves") == [["hold", "A", "hold"], ["hold", "B", "hold", "A", "hold"]]


@pytest.mark.parametrize("count", [3, 90])
def test_channels(count):
    axes = torch.randn(3, count)
    wave = torch.arange(240)[:, None].div(5).sin()

    def take(*order):
        values = torch.cat([(wave + 2) * axes[index] for index in order])
        return Motion(fps=30, values=values, channels=tuple(map(str, range(count))))

    assert shared([take(0, 1), take(2, 0)]) == [["A", "B"], ["C", "A"]]


def test_real_takes(segment_real):
    named = segment_real("actions/mocap6", "same_labels=true").with_true_names()
    assert named.in_labelled_time().score(SegmentalF1(labelled=True)) >= 0.85
