"""What is written must be true, and fit for the programs that read it."""

import os
import re
import time

import numpy as np
import pympi
import pytest

import kineseg
from kineseg import Effort, Segment, Segmentation
from kineseg.io import write_clips, write_eaf, write_trc
from kineseg.io.discovery import find_recordings
from kineseg.nn import LANDMARKS


@pytest.mark.parametrize(("factor", "units"), [(1, "cm"), (10, "mm"), (0.01, "m"), (3, "unknown")])
def test_trc_has_every_cell_that_opensim_counts(tmp_path, body, factor, units):
    points = body * factor
    points[20:, -1] = np.nan
    write_trc(tmp_path / "a.trc", kineseg.load(points, fps=30, joints=LANDMARKS))
    lines = (tmp_path / "a.trc").read_text().splitlines()
    assert dict(zip(lines[1].split(), lines[2].split(), strict=True))["Units"] == units
    assert {len(line.split()) for line in lines[6:]} == {47}
    assert kineseg.load(tmp_path / "a.trc").units == units.replace("unknown", "")


def test_trc_counts_frames_from_1_and_time_from_0(tmp_path, body):
    write_trc(tmp_path / "a.trc", kineseg.load(body[:3], fps=50, joints=LANDMARKS))
    clock = np.loadtxt(tmp_path / "a.trc", skiprows=6)[:, :2]
    assert clock.tolist() == [[1, 0], [2, 0.02], [3, 0.04]]


def test_eaf_has_milliseconds_and_numbers_each_sets_repetitions_from_1(tmp_path):
    squats = Segment(0, 20, "squat", children=(Segment(2, 9), Segment(9, 20)))
    jumps = Segment(20, 30, "jump", children=(Segment(21, 29),), effort=Effort(time="sudden"))
    write_eaf(tmp_path / "a.eaf", Segmentation(segments=(squats, jumps), fps=10, frames=30))
    tier = pympi.Eaf(str(tmp_path / "a.eaf")).get_annotation_data_for_tier
    assert tier("segments") == [(0, 2000, "squat"), (2000, 3000, "jump")]
    assert tier("repetitions") == [(200, 900, "1"), (900, 2000, "2"), (2100, 2900, "1")]
    assert tier("effort") == [(2000, 3000, "sudden")]


def test_bridged_samples_are_written_as_missing(tmp_path, body):
    points = body.copy()
    points[12:15, 3] = np.nan
    motion = kineseg.load(points, fps=30, joints=LANDMARKS)
    assert motion.positions.isfinite().all()
    (clip,) = write_clips(tmp_path, motion, [Segment(10, 30, "a")])
    np.testing.assert_array_equal(np.load(clip)["positions"], points[10:30])
    write_trc(tmp_path / "a.trc", motion)
    written = np.loadtxt(tmp_path / "a.trc", skiprows=6)[:, 2:]
    np.testing.assert_allclose(written, points.reshape(len(points), -1), atol=1e-4)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be set")
@pytest.mark.parametrize(("zone", "offset"), [("IST-5:30", "+05:30"), ("NST3:30", "-03:30")])
def test_eaf_dates_are_valid_in_half_hour_zones(tmp_path, body, zone, offset):
    result = kineseg.segment(body, fps=30, joints=LANDMARKS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "TZ", zone)
        time.tzset()
        write_eaf(tmp_path / "a.eaf", result)
    time.tzset()
    date = re.search(r'DATE="(.*?)"', (tmp_path / "a.eaf").read_text())[1]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d" + re.escape(offset), date)


def test_namesakes_are_listed_under_files_that_exist(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "take.npz").touch()
    recordings, _ = find_recordings([tmp_path / "a", tmp_path / "b"])
    assert [found.name for found in recordings] == [
        "take.npz",
        (tmp_path / "b/take.npz").as_posix(),
    ]
