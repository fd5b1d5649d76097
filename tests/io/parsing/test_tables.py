"""Tables that would be read as something else: clocks, units, long rows, and other people."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kineseg
from kineseg.body.identify.layouts import LAYOUTS
from kineseg.io import read_labels
from kineseg.nn import LANDMARKS

ROWS = np.arange(60)
SIGNALS = np.column_stack([np.sin(ROWS / 3), np.cos(ROWS / 5)]).round(4)
MEDIAPIPE = LAYOUTS["mediapipe"][33]


def beside_signals(*columns):
    return [[*cells, *signals] for *cells, signals in zip(*columns, SIGNALS, strict=True)]


@pytest.mark.parametrize(
    ("title", "clocks", "fps"),
    [
        ([], {"time": 1_700_000_000 * 10**9 + ROWS * 10**7, "seconds_elapsed": ROWS / 100}, 100),
        ([], {"epoc (ms)": 1_650_000_000_000 + ROWS * 20, "elapsed (s)": ROWS / 50}, 50),
        ([["OutputRate:", "60Hz"]], {"PacketCounter": ROWS + 1}, 60),
        ([["// Update Rate: 40.0Hz"]], {"PacketCounter": (ROWS + 65500) % 2**16}, 40),
        ([], {"SampleTimeFine": (2**32 - 10**5 + ROWS * 20_000) % 2**32}, 50),
        ([], {"SampleTimeFine": ROWS * 100, "UTC_Second": ROWS // 50}, 100),
        ([], {"aika": ROWS / 25}, 25),
        ([["# Sampling rate = 200"]], {"n": ROWS + 7}, 200),
    ],
)
def test_clocks_give_the_rate_and_are_no_channels(write_rows, title, clocks, fps):
    path = write_rows(*title, [*clocks, "a", "b"], *beside_signals(*clocks.values()))
    motion = kineseg.load(path)
    assert motion.channels == ("a", "b")
    assert motion.fps == pytest.approx(fps)
    assert motion.times is None
    assert list(clocks)[-1] in " ".join(motion.notes)


def test_lost_packets_keep_the_rows_and_their_true_times(write_rows):
    packets = ROWS + 3 * (ROWS >= 30)
    path = write_rows(
        ["OutputRate:", "60Hz"], ["PacketCounter", "a", "b"], *beside_signals(packets)
    )
    motion = kineseg.load(path)
    assert (motion.frames, motion.fps) == (60, pytest.approx(60))
    assert motion.time_of(30) == pytest.approx(33 / 60)


def test_a_table_with_no_header_loses_its_clock_too(write_rows):
    motion = kineseg.load(write_rows(*beside_signals(ROWS / 50)))
    assert motion.fps == 50
    np.testing.assert_allclose(motion.values, SIGNALS, atol=1e-6)


def test_signals_that_rise_or_have_a_counters_name_are_kept(write_rows):
    distance = (ROWS + 3 * np.sin(ROWS / 4)) / 30
    names = ["time", "distance", "index", "stance_time"]
    assert kineseg.load(write_rows(names, *beside_signals(ROWS / 30, distance))).channels == (
        "distance",
        "index",
        "stance_time",
    )


def test_a_row_of_units_names_nothing(write_rows):
    names = ["S1_Timestamp_Unix_CAL", "S1_PPG", "S1_GSR"]
    motion = kineseg.load(write_rows(names, ["ms", "counts", "odd"], *beside_signals(ROWS * 2)))
    assert (motion.channels, motion.fps) == (("S1_PPG", "S1_GSR"), 500)


def test_a_column_with_units_in_its_cells_is_not_lost_in_silence(write_rows):
    path = write_rows(["time", "load", "a", "b"], *beside_signals(ROWS / 9, ["2.5 kg"] * 60))
    assert kineseg.load(path).notes == ("Left out, as the cells hold units too: load.",)


def test_free_accelerations_of_several_sensors_are_no_points(write_rows):
    names = [f"{part}_FreeAcc_{axis}" for part in ("thigh", "shank", "foot") for axis in "XYZ"]
    path = write_rows(names, *np.random.default_rng(0).normal(size=(30, 9)))
    assert kineseg.load(path, fps=60).channels == tuple(names)


def test_names_that_repeat_take_the_row_above(write_rows):
    header = [["sensor", "left", "right"], ["axis", "acc_x", "acc_x"]]
    motion = kineseg.load(write_rows(*header, *beside_signals(ROWS)), fps=100)
    assert motion.channels == ("left_acc_x", "right_acc_x")


def test_rows_longer_than_the_header_are_refused_unless_r_wrote_them(write_rows):
    commas = [[n * 10, *(f"{value:.3f}".replace(".", ",") for value in SIGNALS[n])] for n in ROWS]
    with pytest.raises(kineseg.FileError, match=r"5 cells, and its header 3: .*decimal commas"):
        kineseg.load(write_rows(["time_ms", "a", "b"], *commas))
    with pytest.raises(kineseg.FileError, match="4 cells, and its header 3"):
        kineseg.load(write_rows(["time", "a", "b"], *beside_signals(ROWS / 9, -ROWS)))
    motion = kineseg.load(write_rows(["time", "a", "b"], *beside_signals(ROWS + 1, ROWS / 20)))
    assert motion.fps == 20
    np.testing.assert_allclose(motion.values, SIGNALS, atol=1e-6)


def test_deeplabcut_individuals_are_people(write_rows, body):
    columns = [
        ("net", who, name, coordinate)
        for who in ("ann", "bo")
        for name in LANDMARKS[:4]
        for coordinate in ("x", "y", "likelihood")
    ]
    titles = ("scorer", "individuals", "bodyparts", "coords")
    header = [[title, *(column[level] for column in columns)] for level, title in enumerate(titles)]
    one = np.pad(body[:, :4, :2], ((0, 0), (0, 0), (0, 1)), constant_values=1)
    both = np.concatenate([one, one + np.array([500, 0, 0])], 1).reshape(len(body), -1)
    path = write_rows(*header, *([frame, *row] for frame, row in enumerate(both)))
    with pytest.raises(kineseg.FileError, match=r"one of 0 \(ann\), 1 \(bo\)"):
        kineseg.load(path, fps=30)
    with pytest.raises(kineseg.FileError, match="has no person 'cy'"):
        kineseg.load(path, fps=30, person="cy")
    motion = kineseg.load(path, fps=30, person="bo")
    assert motion.joints == LANDMARKS[:4]
    np.testing.assert_allclose(motion.positions[..., 0], body[:, :4, 0] + 500, atol=1e-3)


def test_low_confidence_throughout_names_the_threshold(body):
    with pytest.raises(kineseg.FileError, match=r"confidence of 0.2 or more \(the best is 0.01\)"):
        kineseg.load(np.pad(body, ((0, 0), (0, 0), (0, 1)), constant_values=0.01), fps=30)


def test_kinetics_toolkit_columns_are_points(write_rows, body):
    names = [f"{name}[{component}]" for name in LANDMARKS for component in range(4)]
    rows = np.pad(body, ((0, 0), (0, 0), (0, 1)), constant_values=1).reshape(len(body), -1)
    motion = kineseg.load(write_rows(["Time", *names], *([n / 30, *r] for n, r in enumerate(rows))))
    np.testing.assert_allclose(motion.landmark_positions(), body, atol=1e-3)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ([], lambda frame, joint: []),
        (["frame"], lambda frame, joint: [frame]),
        (["landmark"], lambda frame, joint: [joint]),
        (["frame", "index"], lambda frame, joint: [frame, joint]),
    ],
)
def test_a_row_for_each_point_is_a_body(write_rows, body, arranged, names, cells):
    points = arranged(MEDIAPIPE)
    # Real points never coincide.
    points = points + np.random.default_rng(0).normal(0, 0.1, (33, 3))
    rows = [[*cells(f, j), *points[f, j]] for f in range(len(points)) for j in range(33)]
    motion = kineseg.load(write_rows([*names, "x", "y", "z"], *rows), fps=30)
    np.testing.assert_allclose(motion.landmark_positions()[:, 3:], body[:, 3:], atol=0.5)


def test_a_sensor_whose_period_is_33_rows_is_no_body(write_rows):
    phase = np.arange(330) * 2 * np.pi / 33
    rows = np.column_stack([np.sin(phase), np.cos(phase), np.sin(2 * phase)])
    assert kineseg.load(write_rows("xyz", *rows), fps=30).channels == ("x", "y", "z")


def test_a_numbered_pose_is_found_beside_hands(write_rows, body, arranged):
    points = arranged(MEDIAPIPE)[:5]
    groups = [("left_hand", points[:, :21] + 9), ("pose", points)]
    long = [
        [frame, f"{frame}-{kind}-{number}", kind, number, *point]
        for frame in range(5)
        for kind, group in groups
        for number, point in enumerate(group[frame])
    ]
    path = write_rows(["frame", "row_id", "type", "landmark_index", "x", "y", "z"], *long)
    motion = kineseg.load(path, fps=30)
    assert len(motion.joints) == 54
    np.testing.assert_allclose(motion.landmark_positions()[:, 3:], body[:5, 3:], atol=1e-3)


def test_a_layout_names_some_of_its_numbers(write_rows, arranged):
    names = [f"L{number}_{axis}" for number in (11, 13, 15) for axis in "xyz"]
    rows = arranged(MEDIAPIPE)[:, [11, 13, 15]].reshape(-1, 9)
    motion = kineseg.load(write_rows(names, *rows), fps=30, layout="mediapipe")
    assert motion.joints == ("left_shoulder", "left_elbow", "left_wrist")


def test_qualisys_rigid_bodies_are_named_channels(write_rows):
    rows = [[*[a] * 16, "", *[b] * 16, ""] for a, b in SIGNALS]
    header = [["FREQUENCY", 50], ["DATA_INCLUDED", "6D"], ["BODY_NAMES", "Shank", "Foot"]]
    motion = kineseg.load(write_rows(*header, *rows, name="a.tsv", delimiter="\t"))
    assert (len(motion.channels), motion.channels[16], motion.notes) == (32, "Foot X", ())
    np.testing.assert_allclose(motion.values[:, 16], SIGNALS[:, 1], atol=1e-6)


def test_motive_local_bones_are_placed_by_forward_kinematics(write_rows):
    offsets = {"Hip": (0, 1, 0), "Chest": (0, 0.4, 0), "RShoulder": (0, 0.1, 0)}
    offsets |= {"RUArm": (-0.2, 0, 0), "RFArm": (-0.3, 0, 0), "RHand": (-0.25, 0, 0)}
    turn = Rotation.from_euler("z", 90, degrees=True).as_quat()
    poses = [[*(turn if bone == "RUArm" else (0, 0, 0, 1)), *at] for bone, at in offsets.items()]

    def rows(axes):
        return [
            ["Format Version", 1.23, "Export Frame Rate", 30, "COORDINATE SPACE", "Local"],
            ["", "Type", *["Bone"] * 42],
            ["", "Name", *(f"Sam:{bone}" for bone in offsets for _ in range(7))],
            ["", "", *(["Rotation"] * 4 + ["Position"] * 3) * 6],
            ["Frame", "Time (Seconds)", *axes * 6],
            *([frame, frame / 30, *np.ravel(poses)] for frame in range(9)),
        ]

    motion = kineseg.load(write_rows(*rows("XYZWXYZ")))
    for name, height in (("shoulder", 1.5), ("elbow", 1.2), ("wrist", 0.95)):
        np.testing.assert_allclose(
            motion.landmark(f"right_{name}")[0], [-0.2, height, 0], atol=1e-6
        )
    with pytest.raises(kineseg.FileError, match="export it with global coordinates"):
        kineseg.load(write_rows(*rows("XYZZXYZ")))


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("ходьба", "cp1251"),
        ("Б", "cp1251"),
        ("άλμα", "cp1253"),
        ("ジャンプ", "cp932"),
        ("歩く", "cp932"),
        ("走", "gbk"),
        ("걷기", "cp949"),
        ("przysiady długie", "cp1250"),
    ],
)
def test_labels_in_other_code_pages_are_refused(tmp_path, label, encoding):
    path = tmp_path / "a.labels.csv"
    path.write_bytes(f"start_frame,end_frame,label\n0,5,{label}\n".encode(encoding))
    with pytest.raises(kineseg.FileError, match=r"line 2: its encoding .* save it as UTF-8"):
        read_labels(path)


@pytest.mark.parametrize("label", ["flexão", "päättää", "saut à l’arrêt", "Größe 90°", "¿qué?"])
def test_western_labels_are_read(tmp_path, label):
    path = tmp_path / "a.labels.csv"
    path.write_bytes(f"start_frame,end_frame,label\n0,5,{label}\n".encode("cp1252"))
    assert read_labels(path)[0].label == label


def test_a_recording_in_another_code_page_gets_a_note(write_rows):
    path = write_rows(["time", "колено", "бедро"], *beside_signals(ROWS / 30))
    path.write_bytes(path.read_text(encoding="utf-8").encode("cp1251"))
    assert "names may be garbled" in kineseg.load(path).notes[0]
