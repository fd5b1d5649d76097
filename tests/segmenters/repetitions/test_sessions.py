import csv
import math
from dataclasses import replace

import pytest
import torch

import kineseg
from kineseg import Motion, Segment
from kineseg.data.synthetic import Performer, perform
from kineseg.metrics import SegmentalF1


def performed(*script):
    return perform(script, performer=Performer(variation=0.3), fps=30).motion


def summary(motion, **settings):
    return [(s.label, len(s.children)) for s in kineseg.segment(motion, "full", **settings)]


def lifts(count, axis, period=2.0):
    """A synthetic wrist accelerometer, with gravity along the axis that moves."""
    phase = 2 * math.pi * torch.arange(round(30 * count * period)) / (30 * period)
    return torch.eye(3)[axis] * (13 - 3 * phase.cos())[:, None]


def fidgeting(seconds):
    """The wrist turns to a new attitude every few seconds."""
    attitudes = 10 * torch.nn.functional.normalize(torch.randn(seconds // 4, 3), dim=1)
    return attitudes.repeat_interleave(120, dim=0)


@pytest.fixture
def gym():
    parts = [lifts(6, 0), fidgeting(20), lifts(7, 1), fidgeting(24), lifts(8, 0, period=2.3)]
    values = torch.cat(parts)
    values = values + 0.05 * torch.randn_like(values)
    return Motion(fps=30, values=values, channels=("acc_x", "acc_y", "acc_z"))


def test_a_rest_is_one_segment_and_sets_of_an_exercise_share_a_label(gym):
    result = kineseg.segment(gym, "full")
    assert summary(gym) == [("A", 6), ("rest", 0), ("B", 7), ("rest", 0), ("A", 8)]
    assert result.boundaries == pytest.approx([360, 960, 1380, 2100], abs=30)
    assert any("segmenter.rests=false" in note for note in result.notes)


def test_rests_can_be_left_in_their_parts(gym):
    found = summary(gym, rests=False)
    assert len(found) > 7
    assert [count for _, count in found if count] == [6, 7, 8]
    assert "rest" not in dict(found)


def test_a_given_count_is_kept(gym):
    assert len(summary(gym, count=9)) == 9


def test_a_cut_within_a_set_is_undone():
    values = torch.cat([lifts(6, 0), lifts(6, 0) + torch.tensor([0, 4.0, 0])])
    motion = Motion(fps=30, values=values, channels=("acc_x", "acc_y", "acc_z"))
    assert len(kineseg.segment(motion)) > 1
    assert summary(motion) == [("A", 12)]


def test_a_pause_between_two_sets_of_a_body():
    motion = performed(("squat", 7.2), ("stand", 8), ("squat", 9.6), ("jumping_jack", 6.6))
    assert summary(motion) == [("A", 3), ("rest", 0), ("A", 4), ("B", 6)]


def test_with_no_sets_there_are_no_rests_and_a_note_says_so():
    result = kineseg.segment(performed(("stand", 6)), "full")
    assert [s.label for s in result] == ["A"]
    assert any(note.startswith("No repetitions") for note in result.notes)


def test_a_setting_chooses_the_joints():
    (action,) = kineseg.segment(performed(("squat", 7.2)), "full", measure=["knee"])
    ranges = {name for name in action.children[0].measures if name.startswith("range")}
    assert ranges == {"range_left_knee", "range_right_knee"}


def test_sets_with_long_pauses(real_data):
    motion = kineseg.load(real_data / "cases/pauses.csv")
    assert summary(motion) == [("A", 2), ("rest", 0), ("A", 3)]


def overlap(first, second):
    """Return the intersection over union of two segments."""
    a, b = (set(range(s.start_frame, s.end_frame)) for s in (first, second))
    return len(a & b) / len(a | b)


def test_real_gym_sessions(real_data, segment_real):
    sessions = segment_real("wild/ulift_sessions", "segmenter=full", takes=slice(1, 4))
    f1 = SegmentalF1()
    is_near = []
    for found, true in sessions.pairs:
        # A set runs from its first repetition to its last.
        counts = {
            Segment(cycles[0].start_frame, cycles[-1].end_frame): len(cycles)
            for _, cycles in found.repetition_sets
        }
        f1.update(replace(found, segments=tuple(counts)), true)
        table = (real_data / "wild/ulift_sessions" / found.source).with_suffix(".labels.csv")
        for span, row in zip(true, csv.DictReader(table.read_text().splitlines()), strict=True):
            count = next((counts[one] for one in counts if overlap(one, span) >= 0.5), 0)
            is_near.append(abs(count - int(row["count"])) <= 1)
    assert f1.compute() >= 0.85
    assert sum(is_near) / len(is_near) >= 0.85
    assert sum(len(found) for found, _ in sessions.pairs) <= 3 * len(is_near)
