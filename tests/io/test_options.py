"""No argument of `load` is ignored in silence."""

import numpy as np
import pytest

import kineseg
from kineseg.nn import LANDMARKS


def test_fps_replaces_a_rate_with_a_note_and_default_fps_only_fills_one_in(bvh_file, tmp_path):
    retimed = kineseg.load(bvh_file, fps=30)
    assert retimed.fps == 30
    assert "fps=30 replaces the recording's own 20 Hz" in retimed.notes[0]
    assert kineseg.load(bvh_file, fps=20).notes == ()
    assert kineseg.load(bvh_file, default_fps=30).fps == 20

    np.save(tmp_path / "bare.npy", np.ones((9, 2)))
    assert kineseg.load(tmp_path / "bare.npy", default_fps=30).fps == 30
    with pytest.raises(kineseg.FileError, match="give default_fps="):
        kineseg.load(tmp_path / "bare.npy")
    with pytest.raises(kineseg.KinesegError, match="default_fps must be"):
        kineseg.load(bvh_file, default_fps=0)


@pytest.mark.parametrize(
    "option",
    [{"layout": "coco"}, {"person": "Ann"}, {"skeleton": "a.asf"}, {"part": 1}, {"joints": ["a"]}],
)
def test_an_option_that_cannot_apply_gets_a_note(bvh_file, option):
    (key,) = option
    (note,) = kineseg.load(bvh_file, **option).notes
    assert note.startswith(f"{key}= is not used")


def test_a_layout_on_named_joints_or_landmarks_on_channels_get_a_note(body):
    named = kineseg.load(body, fps=30, joints=LANDMARKS, layout="mediapipe")
    assert named.notes[0].startswith("layout= is not used")
    channels = kineseg.load(body[:, 0], fps=30, landmarks={"head": "channel0"})
    assert channels.notes[0].startswith("landmarks= is not used")


def test_a_loaded_motion_takes_the_options_that_it_can_and_notes_the_rest(bvh_file):
    motion = kineseg.load(bvh_file)
    result = kineseg.segment(motion, fps=40, layout="coco")
    assert result.fps == 40
    assert "layout= is not used on a loaded recording" in result.notes[0]
    assert "fps=40 replaces" in result.notes[1]
    with pytest.raises(kineseg.KinesegError, match="there is no joint 'Nowhere'"):
        kineseg.segment([motion], landmarks={"head": "Nowhere"})
