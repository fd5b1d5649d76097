import subprocess
import sys

import numpy as np
import pytest
import torch

import kineseg
from kineseg import Effort, KinesegError, Segment, Segmentation
from kineseg.data.examples import read_examples

pd = pytest.importorskip("pandas")

COLUMNS = ["source", "start_frame", "end_frame", "start_s", "end_s", "label", "confidence"]


@pytest.fixture(scope="module")
def motion(take):
    return take.motion[:60]


@pytest.fixture
def wide(motion):
    names = [f"{joint}_{axis}" for joint in motion.joints for axis in "xyz"]
    return pd.DataFrame(motion.positions.flatten(1).double().numpy(), columns=names)


def seconds(table):
    return np.arange(len(table)) / 25


def stacked(table):
    columns = [("net", *name.rsplit("_", 1)) for name in table]
    names = ["scorer", "bodyparts", "coords"]
    return table.set_axis(pd.MultiIndex.from_tuples(columns, names=names), axis=1)


def long(table):
    by_joint = stacked(table)["net"].rename_axis(columns=["joint", None])
    return by_joint.set_index(pd.Index(seconds(table), name="time")).stack(0, future_stack=True)


def with_gaps(table):
    table = table.convert_dtypes()
    table.iloc[5:8, 3:6] = pd.NA
    return table


def assert_same(found, expected):
    for name in ("joints", "channels", "landmarks", "notes", "format", "gaps"):
        assert getattr(found, name) == getattr(expected, name)
    assert found.fps == pytest.approx(expected.fps)
    torch.testing.assert_close(found.samples, expected.samples, equal_nan=True)


@pytest.mark.parametrize(
    ("change", "fps"),
    [
        (lambda table: table, 25),
        (lambda table: table.assign(time_ms=1000 * seconds(table), note="calm", ok=True), None),
        (lambda table: table.set_index(pd.Index(seconds(table), name="Time (s)")), None),
        (lambda table: table.rename_axis("frame").drop(index=[7, 8]), 25),
        (lambda table: table.iloc[:, :1], 25),
        (lambda table: table.astype(str), 25),
        (with_gaps, 25),
        (stacked, 25),
        (long, None),
    ],
)
def test_a_dataframe_reads_as_its_csv_file_does(wide, tmp_path, change, fps):
    table = change(wide)
    table.to_csv(tmp_path / "table.csv")
    assert_same(kineseg.load(table, fps=fps), kineseg.load(tmp_path / "table.csv", fps=fps))


def test_header_rows_left_among_the_data_are_still_a_header(wide, tmp_path):
    stacked(wide).to_csv(tmp_path / "table.csv")
    found = kineseg.load(pd.read_csv(tmp_path / "table.csv"), fps=25)
    assert_same(found, kineseg.load(wide, fps=25))


def test_numbered_columns_read_as_an_array_does(wide):
    values = wide.to_numpy()[:, :4]
    found = kineseg.load(pd.DataFrame(values), fps=25)
    assert found.channels == kineseg.load(values, fps=25).channels


def test_dates_and_durations_give_the_rate(wide, motion):
    elapsed = pd.to_timedelta(seconds(wide), unit="s")
    dates = pd.Timestamp("2024-03-31 00:59:59", tz="Europe/London") + elapsed
    for table in (
        wide.set_index(elapsed),
        wide.set_index(dates.as_unit("ms")),
        wide.assign(when=dates),
        wide.assign(day=dates[0], time=seconds(wide)),
        stacked(wide).set_index(pd.Index(seconds(wide), name="time")).reset_index(),
    ):
        found = kineseg.load(table)
        assert (found.fps, found.joints, found.times) == (25, motion.joints, None)
    assert kineseg.segment(wide.set_index(elapsed)).frames == len(wide)


def test_faults_name_the_dataframe_and_the_row(wide):
    with pytest.raises(KinesegError, match=r"the DataFrame: does not say .* give fps="):
        kineseg.load(wide)
    with pytest.raises(KinesegError, match="is empty"):
        kineseg.load(wide[:0], fps=25)
    with pytest.raises(KinesegError, match="row 1: its time runs backwards"):
        kineseg.load(wide.assign(time=-seconds(wide)))
    damaged = wide.astype(object)
    damaged.iloc[30, 2] = "oops"
    with pytest.raises(KinesegError, match="row 30: expected a number, found 'oops'"):
        kineseg.load(damaged, fps=25)


def test_dataframes_serve_as_an_example_and_its_labels(wide):
    labels = pd.DataFrame({"start_frame": [30.0, 0], "End Frame": [60, 20], "label": [2, 1]})
    (take,) = read_examples((wide, labels), {"fps": 25})
    assert take.truth.segments == (Segment(0, 20, "1"), Segment(30, 60, "2"))
    (again,) = read_examples((take.motion, take.truth.to_dataframe()))
    assert again.truth == take.truth
    with pytest.raises(KinesegError, match="needs the columns label"):
        read_examples((take.motion, labels.drop(columns="label")))
    with pytest.raises(KinesegError, match="row 0: expected a frame number"):
        read_examples((take.motion, labels.assign(start_frame=0.5)))
    with pytest.raises(KinesegError, match="has no label"):
        read_examples((take.motion, labels.assign(label=None)))


def test_a_result_as_a_table():
    children = Segment(0, 10, "repetition", measures={"range": 2.0}), Segment(10, 20, "repetition")
    squat = Segment(0, 20, "squat", children=children, effort=Effort(time="sudden"))
    walk = Segment(25, 40, "walk", confidence=0.5, measures={"fit": 0.9})
    result = Segmentation(segments=(squat, walk), fps=10, frames=40, source="a.bvh")

    table = result.to_dataframe()
    assert list(table) == [*COLUMNS, "repetitions", "space", "time", "weight", "flow", "fit"]
    assert table.loc[1, [*COLUMNS, "fit"]].tolist() == ["a.bvh", 25, 40, 2.5, 4, "walk", 0.5, 0.9]
    assert table.loc[0, ["repetitions", "time"]].tolist() == [2, "sudden"]

    repetitions = result.to_dataframe(repetitions=True)
    assert list(repetitions) == [*COLUMNS, "set", "repetition", "range"]
    assert repetitions.loc[1, ["label", "set", "repetition"]].tolist() == ["squat", 1, 2]

    empty = Segmentation(segments=(), fps=10, frames=40).to_dataframe()
    assert empty.dtypes.equals(table.dtypes[COLUMNS])


def test_pandas_is_needed_only_for_dataframes(monkeypatch):
    program = "import sys, kineseg.api; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"pip install 'kineseg\[pandas\]'"):
        Segmentation(segments=(), fps=10, frames=40).to_dataframe()
