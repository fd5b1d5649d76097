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


def test_a_long_take_is_wrapped_into_rows_in_minutes():
    motion = kineseg.Motion(fps=2, values=torch.rand(1400, 1), channels=("a",))
    result = kineseg.Segmentation.from_frame_labels("A" * 700 + "B" * 699 + "C", fps=2)
    figure = timeline(motion, result)
    bands, charts = figure.axes[::2], figure.axes[1::2]
    assert [axes.get_xlim() for axes in charts] == [(0, 240), (240, 480), (480, 720)]
    assert [[text.get_text() for text in axes.texts] for axes in bands] == [
        ["A"],
        ["A", "B"],
        ["B"],
    ]
    assert charts[1].xaxis.get_major_formatter()(270, 0) == "4:30"
    assert [text.get_text() for text in figure.legends[-1].texts] == ["A", "B", "C"]
