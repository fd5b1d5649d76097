from dataclasses import replace

import pytest
import torch
from matplotlib.image import imread

import kineseg
from kineseg.body import prepare
from kineseg.report import timeline, write_timeline
from kineseg.report.plots.timeline import TimelineRenderer


def test_shows_labels_and_the_four_limbs(take):
    _, band, curves = timeline(take.motion, take.truth).axes
    assert [text.get_text() for text in band.texts] == ["walk", "jump", "punch", "walk"]
    assert len(curves.lines) == 4


def test_other_scales_are_strips_named_by_their_setting(take):
    scales = [{"duration": 12.0, "cuts_s": [9.0]}, {"duration": 1.5, "cuts_s": [2.0, 4.0, 9.0]}]
    _, band, _ = timeline(take.motion, replace(take.truth, details={"other_scales": scales})).axes
    assert [text.get_text() for text in band.texts][-2:] == ["duration=12", "duration=1.5"]
    for strip, scale in zip(band.collections[-2:], scales, strict=True):
        assert [path.vertices[:, 0].min() for path in strip.get_paths()] == [0, *scale["cuts_s"]]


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


def channels(values, names, fps=10):
    """Return a recording of plain channels, and a result with two segments."""
    half = len(values) // 2
    result = kineseg.Segmentation.from_frame_labels("A" * half + "B" * half, fps=fps)
    return kineseg.Motion(fps=fps, values=values, channels=tuple(names)), result


@pytest.mark.filterwarnings("error")
def test_a_renderer_leaves_no_trace_of_one_recording_on_the_next(tmp_path, take):
    start = take.motion[kineseg.Segment(0, 90)]
    recordings = [
        (take.motion, take.truth),
        (start, kineseg.Segmentation.from_frame_labels("X" * 90, fps=start.fps)),
        channels(1e7 * torch.rand(400, 2), "ab"),
        channels(torch.rand(60, 2), "a舞"),
        channels(torch.full((60, 1), torch.nan), "a"),
        channels(torch.rand(40, 20), "abcdefghijklmnopqrst"),
        channels(torch.rand(400, 1), "a", fps=1),
        channels(-torch.rand(500, 1), "a", fps=1),
    ]
    renderer = TimelineRenderer()
    for motion, result in recordings:
        (tmp_path / "reused.png").write_bytes(renderer.png(motion, result))
        write_timeline(tmp_path / "fresh.png", motion, result)
        fresh = imread(tmp_path / "fresh.png")[..., :3]
        assert (imread(tmp_path / "reused.png") == fresh).all(), motion
