import pytest
import torch
from matplotlib.image import imread

import kineseg
from kineseg.body import prepare
from kineseg.report import timeline, write_timeline


def test_shows_labels_and_the_four_limbs(take):
    _, band, curves = timeline(take.motion, take.truth).axes
    assert [text.get_text() for text in band.texts] == ["walk", "jump", "punch", "walk"]
    assert len(curves.lines) == 4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        {"values": torch.ones(1, 1), "channels": ("$\\x$",)},
        {"positions": torch.rand(50, 2, 3), "joints": ("a", "b")},
    ],
)
def test_draws_any_recording_under_any_name(tmp_path, content):
    motion = prepare(kineseg.Motion(fps=10, source="舞 $\\oops$.npz", **content))
    write_timeline(tmp_path / "a.png", motion, kineseg.segment(motion))
    assert imread(tmp_path / "a.png").std() > 0
