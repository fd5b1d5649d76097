import csv
import json
import random

import numpy as np
import pytest
import torch

import kineseg
from kineseg.body.identify.layouts import LAYOUTS
from kineseg.cli import main
from kineseg.data.synthetic import perform
from kineseg.features.batch import MotionBatch
from kineseg.features.joint_angles import JOINT_ANGLES, curve_values
from kineseg.io import read_result, write_result, write_trc
from kineseg.nn import LANDMARKS
from kineseg.nn.angles import limb_bones

POINTS = perform([("squat", 0.4)], fps=30).motion.landmark_positions().numpy().round(3)
FLAT = POINTS.reshape(len(POINTS), -1)
COLUMNS = [f"{name}_{axis}" for name in LANDMARKS for axis in "xyz"]


def text(*rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def timed(step=1 / 30):
    return [[frame, round(frame * step, 6), *row] for frame, row in enumerate(FLAT)]


def over(*cells):
    """Give each landmark these header cells; None stands for its name."""
    return [f"Sam:{name}" if cell is None else cell for name in LANDMARKS for cell in cells]


def under(layout, count=None):
    """Return the landmarks in a layout's order, with the neck for its other joints."""
    names = LAYOUTS[layout][count or min(LAYOUTS[layout])]
    same = {"hip_center": "pelvis", "spine_base": "pelvis", "mid_hip": "pelvis", "nose": "head"}
    homes = [same.get(name, "head" if name.endswith("ear") else name) for name in names]
    return POINTS[:, [LANDMARKS.index(h if h in LANDMARKS else "neck") for h in homes]]


WIDE = text(["frame", "time", *COLUMNS], *timed())
TABLES = {
    "wide.csv": WIDE,
    "no_first_stamp.csv": WIDE.replace("\n0,0.0,", "\n0,,"),
    "millis.csv": text(
        ["", "Timestamp (ms)", *(c.replace("_x", ".X") for c in COLUMNS)], *timed(1000 / 30)
    ),
    "axis_first.tsv": text(
        ["Frame", "t", *(f"{c[-1]}_{c[:-2]}" for c in COLUMNS)], *timed(), delimiter="\t"
    ),
    "long.csv": text(
        ["frame", "time", "joint", "x", "y", "z"],
        *([f, f / 30, name, *POINTS[f, j]] for j, name in enumerate(LANDMARKS) for f in range(12)),
    ),
    "vicon.csv": text(
        *(["Devices"], [1000], ["", "", "Plate"], ["Frame", "Sub Frame", "Fx"], ["", "", "N"]),
        *([1, n, 0.5] for n in range(400)),
        *([], ["Trajectories"], [30], ["", "", *over(None, "", "")]),
        *(["Frame", "Sub Frame", *over(*"XYZ")], ["", "", *over("mm", "mm", "mm")]),
        *([frame + 700, 0, *row] for frame, row in enumerate(FLAT)),
    ),
    "motive.csv": text(
        ["Format Version", 1.23, "Capture Frame Rate", 120, "Export Frame Rate", 30],
        *([], ["", "Type", *over(*["Bone"] * 7)], ["", "Name", *over(*[None] * 7)]),
        *(["", "ID", *over(*[3] * 7)], ["", "", *over(*["Rotation"] * 4, *["Position"] * 3)]),
        ["Frame", "Time (Seconds)", *over(*"XYZWXYZ")],
        *(
            [f, round(f / 30, 6), *(v for p in POINTS[f] for v in (0, 0, 0, 1, *p))]
            for f in range(12)
        ),
    ),
    "qualisys.tsv": text(
        *(["NO_OF_FRAMES", 12], ["NO_OF_CAMERAS", 8], ["NO_OF_MARKERS", 15], ["FREQUENCY", 30]),
        *(["ANALOG_FREQUENCY", 0], ["DATA_INCLUDED", "3D"], ["MARKER_NAMES", *LANDMARKS], *FLAT),
        delimiter="\t",
    ),
}
JSONS = {
    "named.json": {
        "fps": 30,
        "frames": [dict(zip(LANDMARKS, f, strict=True)) for f in POINTS.tolist()],
    },
    "listed.json": {"meta": {"fps": 30}, "joints": LANDMARKS, "positions": POINTS.tolist()},
    "records.json": [
        {
            "frame": f,
            "time_ms": f * 1000 / 30,
            "landmarks": [
                {"name": n, "x": x, "y": y, "z": z}
                for n, (x, y, z) in zip(LANDMARKS, POINTS[f].tolist(), strict=True)
            ],
        }
        for f in reversed(range(12))
    ],
}
FILES = TABLES | {name: json.dumps(content) for name, content in JSONS.items()}


def save(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def assert_is_the_body(motion):
    assert motion.fps == pytest.approx(30, rel=1e-4)
    np.testing.assert_allclose(motion.landmark_positions(), POINTS, atol=1e-3)


def write_c3d(path, subjects=("",)):
    ezc3d = pytest.importorskip("ezc3d")
    c3d, labels = ezc3d.c3d(), [s + name for s in subjects for name in LANDMARKS]
    points = np.concatenate([POINTS + 100 * n for n in range(len(subjects))] + [POINTS[:, :2]], 1)
    group = c3d["parameters"]["POINT"]
    group["RATE"]["value"], group["LABELS"]["value"] = [30], [*labels, "*41", "LKneeAngles"]
    c3d["data"]["points"] = np.concatenate([points, np.ones_like(points[..., :1])], -1).T.astype(
        float
    )
    c3d.write(str(path))
    return path


def ntu(*people):
    bodies = [
        [[f"7205759403793{n} 0 1", 25], np.pad(one, ((0, 0), (0, 0), (0, 9)), constant_values=2)]
        for n, one in enumerate(people)
    ]
    rows = [[12]]
    for frame in range(12):
        rows += [
            [len(people)],
            *(row for head, table in bodies for row in [head[:1], head[1:], *table[frame]]),
        ]
    return text(*rows, delimiter=" ")


@pytest.mark.parametrize("name", FILES)
def test_every_dialect_gives_the_same_body(tmp_path, name):
    assert_is_the_body(kineseg.load(save(tmp_path, name, FILES[name])))


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.encode("utf-8-sig"),
        lambda t: t.replace("\n", "\r\n").encode("utf-16"),
        lambda t: ("Übung 1\n\n" + t).encode("cp1252"),
        lambda t: t.replace(",", ";").replace(".", ","),
        lambda t: t.replace(",", " ").replace(".", ","),
        lambda t: t.upper().rstrip(),
        lambda t: t.replace("\n", "\n,,,\n\n"),
        lambda t: "".join('"' + line.replace(",", '","') + '"\n' for line in t.splitlines()),
        lambda t: t.replace("\n", ",\n"),
        lambda t: t + "\nCamera,Origin\nOne,1\n",
    ],
)
@pytest.mark.parametrize("name", ["wide.csv", "long.csv"])
def test_how_a_table_was_saved_changes_nothing(tmp_path, name, change):
    assert_is_the_body(kineseg.load(save(tmp_path, "[a], b=动作.CSV", change(TABLES[name]))))


def test_trc_round_trip_with_a_lost_marker(tmp_path):
    motion = kineseg.load(POINTS, fps=30, joints=LANDMARKS)
    write_trc(tmp_path / "a.trc", motion)
    assert_is_the_body(kineseg.load(tmp_path / "a.trc"))
    motion.positions[:, -1] = torch.nan
    write_trc(tmp_path / "a.trc", motion)
    assert set(LANDMARKS) - set(kineseg.load(tmp_path / "a.trc").landmarks) == {"left_wrist"}


def test_c3d_keeps_the_labelled_markers_of_one_person(tmp_path):
    motion = kineseg.load(write_c3d(tmp_path / "a.c3d"))
    assert motion.joints == LANDMARKS
    assert_is_the_body(motion)
    path = write_c3d(tmp_path / "two.c3d", ("Ann:", "Bo:"))
    with pytest.raises(kineseg.FileError, match=r"give person= one of 0 \(Ann\), 1 \(Bo\)"):
        kineseg.load(path)
    np.testing.assert_allclose(kineseg.load(path, person="bo").positions, POINTS + 100, atol=1e-3)
    with pytest.raises(kineseg.FileError, match="holds fewer than its 12 frames"):
        kineseg.load(save(tmp_path, "cut.c3d", path.read_bytes()[:-1500]))


def test_people_in_ntu_files_and_tables(tmp_path):
    body = under("kinect_v2")
    rows = [[who, *row[:2], *(np.array(row[2:]) + (who == 1))] for row in timed() for who in (1, 2)]
    for path, person in [
        (save(tmp_path, "a.skeleton", ntu(body + 1, body)), 1),
        (save(tmp_path, "a.csv", text(["person", "frame", "time", *COLUMNS], *rows)), 2),
    ]:
        with pytest.raises(kineseg.FileError, match="holds 2 people"):
            kineseg.load(path)
        assert_is_the_body(kineseg.load(path, person=person))


@pytest.mark.parametrize(
    ("layout", "count"), [(k, n) for k, sizes in LAYOUTS.items() for n in sizes if k != "hand"]
)
def test_layouts_are_named_or_inferred(layout, count):
    points = under(layout, count)
    for motion in (
        kineseg.load(points, fps=30, layout=layout),
        kineseg.load(torch.tensor(points), fps=30),
    ):
        assert len(motion.landmarks) == 15
        np.testing.assert_allclose(motion.landmark_positions()[:, 2:], POINTS[:, 2:], atol=1e-4)


def test_doubt_about_layout_or_rate_is_said(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(size=(50, 17, 3)))
    with pytest.raises(kineseg.FileError, match="layout=h36m or coco"):
        kineseg.load(tmp_path / "a.npy", fps=30)
    with pytest.raises(kineseg.FileError, match="give fps="):
        kineseg.load(tmp_path / "a.npy", layout="coco")
    with pytest.raises(kineseg.FileError, match="has 17 joints, and layout=kinect_v2 has 25"):
        kineseg.load(tmp_path / "a.npy", layout="kinect_v2")
    states = np.pad(under("kinect_v1"), ((0, 0), (0, 0), (0, 1)), constant_values=2)
    motion = kineseg.load(
        save(tmp_path, "k.txt", text(*([9, *row] for row in states.reshape(12, -1)), delimiter=" "))
    )
    assert_is_the_body(motion)
    assert "kinect_v1's 30 Hz is assumed" in motion.notes[-1]


def test_zeros_blanks_low_confidence_and_skipped_frames_are_missing(tmp_path):
    rows = [[f, *(v for p in POINTS[0] for v in (*p, 0.9))] for f in [*range(50), *range(70, 90)]]
    for row in rows[:20]:
        row[-4:-1], row[-5], row[-12] = [0, 0, 0], 0.01, ""
    header = [
        "frame",
        *(f"{n}_{part}" for n in LANDMARKS for part in ("x", "y", "z", "visibility")),
    ]
    motion = kineseg.load(save(tmp_path, "a.csv", text(header, *rows)), fps=30)
    assert [(g.start_frame, g.end_frame, len(g.names)) for g in motion.gaps] == [
        (0, 20, 3),
        (50, 70, 15),
    ]


def test_plain_channels_are_no_body(tmp_path):
    names = [f"{sensor}_{axis}" for sensor in ("acc", "gyro", "mag") for axis in "xyz"]
    path = save(tmp_path, "a.csv", text(["time", *names], *(row[1:11] for row in timed())))
    assert kineseg.load(path).channels == tuple(names)
    assert len(kineseg.segment(FLAT[:, :5], fps=30)) == 1


def test_uneven_stamps_keep_the_files_own_frames(tmp_path, assert_same_result):
    motion = perform([("walk", 6), ("squat", 6)], fps=60).motion
    kept = [*range(0, 300, 4), *range(300, 720)]
    rows = [[f / 60, *motion.landmark_positions()[f].flatten().tolist()] for f in kept]
    found = kineseg.segment(save(tmp_path, "a.csv", text(["time", *COLUMNS], *rows)))
    assert (found.frames, found[-1].end_frame, len(found)) == (len(kept), len(kept), 2)
    assert found[1].start_s == pytest.approx(kept[found[1].start_frame] / 60)
    assert found[1].start_s == pytest.approx(6, abs=0.5)
    write_result(tmp_path / "r.json", found)
    assert_same_result(read_result(tmp_path / "r.json"), found)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", WIDE[:-40], "line 13: expected 47 values"),
        ("a.csv", WIDE.replace("\n7,", "\n7,x"), "line 9: expected a number"),
        ("a.csv", WIDE.replace("\n7,0.", "\n7,-0."), "line 9: its time runs backwards"),
        ("a.csv", "t;a\n0;0.5\n0.1;1,200\n0.2;3", "line 3: has both points and commas"),
        ("a.skeleton", "1000000000\n1\n", "line 1: has or declares 1,000,000,000 frames"),
        ("a.trc", "x\nDataRate NumFrames\n30 1000000000\nFrame# Time a\n", "over the limit"),
        ("a.json", "[" * 5000 + "]" * 5000, "5,000 levels of nesting"),
        ("a.json", '{"title": "notes"}', "holds no keypoints"),
        (
            "a.npy",
            b"\x93NUMPY\1\0F\0{'descr': '<f4', 'fortran_order': False, "
            b"'shape': (10000000, 25, 3), }",
            "too short",
        ),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_are_named(tmp_path, name, content, message):
    with pytest.raises(kineseg.FileError, match=message):
        kineseg.load(save(tmp_path, name, content))


@pytest.mark.parametrize("name", [*FILES, "a.trc", "a.skeleton", "a.npy", "a.c3d"])
def test_any_damage_gives_a_result_or_one_line(tmp_path, name):
    write_trc(tmp_path / "a.trc", kineseg.load(POINTS, fps=30, joints=LANDMARKS))
    save(tmp_path, "a.skeleton", ntu(under("kinect_v2")))
    np.save(tmp_path / "a.npy", under("kinect_v2"))
    write_c3d(tmp_path / "a.c3d")
    clean = FILES[name].encode() if name in FILES else (tmp_path / name).read_bytes()
    draw, errors = random.Random(0), []
    for _ in range(8 if name == "a.c3d" else 80):
        place = draw.randrange(draw.choice([600, len(clean)]))
        tail = draw.choice([b"", draw.randbytes(1) + clean[place + 1 :], clean[place + 9 :]])
        try:
            kineseg.load(save(tmp_path, name, clean[:place] + tail))
        except kineseg.FileError as error:
            errors.append(str(error))
    assert errors
    assert all(error.startswith(str(tmp_path / name)) and "\n" not in error for error in errors)


def test_a_folder_passes_over_notes_and_tables_about_recordings(tmp_path, capsys):
    save(tmp_path, "take.csv", text(["File", "take"], COLUMNS, *FLAT))
    save(tmp_path, "notes.txt", "Recorded on day 2.\nCamera 1 was tilted.\n")
    save(
        tmp_path,
        "subjects.csv",
        text(["file", "age", "height"], *([f"{n}.bvh", 30, 170] for n in range(9))),
    )
    save(tmp_path, "settings.json", '{"cameras": 2}')
    assert main(["info", str(tmp_path)]) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert out.count("format") == 1
    assert "frames 12 rate not stated: give default_fps=" in out
    assert "up axis +Y handedness right-handed joints 15 pelvis pelvis" in out


def test_real_files_give_the_listed_facts(real_data):
    with (real_data / "formats.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if not row["file"].endswith((".bvh", ".asf"))]
    for row in rows:
        name = row["file"]
        motion = kineseg.load(real_data / "formats" / name, fps=None if row["fps"] else 30)
        assert (motion.frames, motion.fps) == (int(row["frames"]), float(row["fps"] or 30)), name
        assert kineseg.segment(motion)[-1].end_frame == motion.frames
        if name in ("humanml3d_vec263.npy", "vicon_nexus_model_outputs.csv"):
            assert motion.channels, name
            continue
        assert motion.up["XYZ".index(row["up_axis"][1])] == int(row["up_axis"][0] + "1"), name
        assert set(LANDMARKS) - set(motion.landmarks) <= {"head"}, name
        bones = limb_bones(motion.landmark_positions()).norm(dim=-1).nanmedian(0).values
        assert ((bones > 0.1 * motion.scale) & (bones < 0.5 * motion.scale)).all(), name


def test_one_take_has_the_same_angles_as_amc_and_c3d(real_data):
    amc, c3d = (
        curve_values(MotionBatch([kineseg.load(real_data / f"formats/HDM_dg_06-03_03_120.{end}")]))
        for end in ("amc", "c3d")
    )
    hinges = [name.endswith(("knee", "elbow")) for name in JOINT_ANGLES]
    errors = (amc - c3d)[:, 0, hinges].abs().mean(0)
    assert errors.max() < 15, errors
