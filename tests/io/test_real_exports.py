"""Real exports of many tools, and files made to show reported faults, give the listed values."""

import csv
import gzip

import numpy as np
import pytest

import kineseg
from kineseg.io import read_labels
from kineseg.nn import LANDMARKS

# Only what a file does not say is given.
OPTIONS = {
    "mmpose_a.json": {"person": 0},
    "mediapipe_fencer.csv": {"layout": "mediapipe"},
    "ktk_tennis_2p.c3d": {"person": 0},
    "dlc_multi.csv": {"person": "individual2"},
    "sleap_analysis.h5": {"person": 0},
}
REFUSALS = {
    "dlc_single.csv": "confidence of 0.2",
    "kinect_studio.csv": "379 cells, and its header 232",
    "xsens_idle.fbx": "export BVH",
    "mixamo_walking.fbx": "export BVH",
}
# The up axis, and how many landmarks are found at least.
BODIES = {
    "-Y 15": "alphapose_a.json mmpose_a.json mediapipe_dance.json mediapipe_footy.csv"
    " kp_cricket.csv kp_sports.csv mediapipe_work.csv mediapipe_long_drum.csv vaila_mp_jump.csv"
    " sports2d_px.trc openpose_3d.npy openpose_b",
    "-Y 11": "mmpose_video.json",
    "-Y 13": "mediapipe_3d.parquet",
    "+Y 15": "mediapipe_climb.csv ktk_many_analogs.c3d sports2d_m.trc sports2d_m.c3d"
    " sports2d_lstm.trc walk.glb",
    "+Y 8": "bts.c3d",
    "+Z 15": "vaila_tug.csv ktk_tennis.csv ktk_tennis.c3d theia_rotations.c3d xsens_a.mvnx"
    " mocaptoolbox.mat",
    "+Z 7": "vicon_pyomeca.csv vicon_upper.c3d pyomeca.trc",
}
CHANNELS = {
    "phyphox_a.csv": 3,
    "imu_gait_b.csv": 3,
    "imu_ski.csv": 3,
    "movella_dot_a.csv": 7,
    "movella_dot_b.csv": 8,
    "xsens_mtw.txt": 12,
    "shimmer_consensys.csv": 1,
    "gaitmap_imu.csv": 12,
    "qualisys_6d.tsv": 48,
    "opensim_ik.mot": 25,
    "opensim_id.sto": 39,
}


def cuts(result):
    return [segment.start_frame for segment in result][1:]


def test_exports_give_the_listed_facts(real_data):
    with (real_data / "exports.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    bodies = {name: facts.split() for facts, names in BODIES.items() for name in names.split()}
    for row in rows:
        name = row["file"]
        path = real_data / "exports" / name
        if name in REFUSALS:
            with pytest.raises(kineseg.FileError, match=REFUSALS[name]):
                kineseg.load(path, default_fps=30)
            continue
        motion = kineseg.load(path, default_fps=None if row["fps"] else 30, **OPTIONS.get(name, {}))
        assert motion.frames == int(row["frames"]), name
        assert motion.fps == pytest.approx(float(row["fps"] or 30), rel=0.003), name
        assert bool(motion.joints) == (row["kind"] == "body"), name
        assert len(motion.channels) == CHANNELS.get(name, len(motion.channels)), name
        if name in bodies:
            (sign, axis), landmarks = bodies[name]
            assert motion.up["XYZ".index(axis)] == int(f"{sign}1"), name
            assert len(motion.landmarks) >= int(landmarks), name


def test_exports_give_the_listed_joints(real_data):
    def load(name, **options):
        return kineseg.load(real_data / "exports" / name, default_fps=30, **options)

    mouse = load("dlc_multi.csv", person="individual2")
    assert mouse.positions[0, 0, :2].tolist() == pytest.approx([1123.8, 408.3], abs=0.1)
    racing = load("ktk_racing.c3d").landmarks
    assert list(racing["right_shoulder"]) == ["AcromionR"]
    assert list(racing["right_elbow"]) == ["LateralEpicondyleR", "MedialEpicondyleR"]
    assert list(racing["right_wrist"]) == ["RadialStyloidR", "UlnarStyloidR"]
    assert list(load("ktk_duplicate_labels.c3d").landmarks["right_shoulder"]) == ["ACD"]
    from_table = load("ktk_tennis.csv").landmark_positions()
    np.testing.assert_allclose(
        from_table, load("ktk_tennis.c3d").landmark_positions()[:190], atol=1e-3
    )
    assert load("shimmer_consensys.csv").channels == ("SEEMOO_PPG_A13_UNCAL",)
    assert load("openpose_b").calibration_frames == 0
    mips = load("c3dorg_sgi_int.c3d")
    np.testing.assert_allclose(mips.positions, load("c3dorg_dec_int.c3d").positions, atol=0.5)


def test_c3d_points_agree_with_ezc3d(real_data):
    ezc3d = pytest.importorskip("ezc3d")
    from kineseg.io.formats.c3d_file import C3DFile

    paths = [*real_data.glob("exports/*.c3d"), *real_data.glob("formats/*.c3d")]
    assert paths
    for path in paths:
        if path.stem not in ("c3dorg_sgi_int", "theia_rotations"):
            expected = ezc3d.c3d(str(path), ignore_bad_formatting=True)["data"]["points"][:3].T
            np.testing.assert_allclose(
                C3DFile(path).points(), expected, atol=1e-3, err_msg=path.name
            )


def test_cases_are_read_as_listed(real_data, tmp_path):
    cases = real_data / "cases"
    with pytest.raises(kineseg.FileError, match=r"waver.*squatter"):
        kineseg.load(cases / "dlc_two_people.csv", fps=30)
    squatter = kineseg.load(cases / "dlc_two_people.csv", fps=30, person="squatter")
    assert squatter.landmark("pelvis")[0, 0] == pytest.approx(599.4)
    main_person = kineseg.load(cases / "passer_by.json", fps=30)
    yolo = kineseg.load(cases / "yolo_to_json.json", fps=30)
    np.testing.assert_allclose(main_person.positions, yolo.positions, atol=0.1)
    markers = kineseg.load(cases / "comma.trc")
    assert (markers.frames, markers.fps, len(markers.joints)) == (300, 30, 15)
    for motion in (squatter, yolo, markers):
        assert cuts(kineseg.segment(motion)) == [pytest.approx(150, abs=10)]

    long_take = tmp_path / "long.c3d"
    long_take.write_bytes(gzip.decompress((cases / "70000_frames.c3d.gz").read_bytes()))
    assert kineseg.load(long_take).frames == 70_000
    assert kineseg.load(cases / "split_marker.c3d").landmark("left_knee").isfinite().all()

    in_world = kineseg.load(cases / "motive_skeleton_global.csv")
    assert list(in_world.landmarks["left_shoulder"]) == ["Skeleton 001:LUArm"]
    assert list(in_world.landmarks["right_elbow"]) == ["Skeleton 001:RFArm"]
    local = kineseg.load(cases / "motive_skeleton_local.csv")
    np.testing.assert_allclose(
        local.landmark_positions(), in_world.landmark_positions(), atol=0.002
    )

    with pytest.raises(kineseg.FileError, match="5 cells, and its header 3"):
        kineseg.load(cases / "decimal_commas_in_comma_csv.csv")
    for name in ("cp1251", "cp932"):
        with pytest.raises(kineseg.FileError, match="encoding"):
            read_labels(cases / f"{name}.labels.csv")

    for layout in (None, "mediapipe"):
        assert tuple(kineseg.load(cases / "543.npy", fps=30, layout=layout).landmarks) == LANDMARKS
    azure = kineseg.load(cases / "azure_kinect.json")
    assert (azure.frames, round(azure.fps, 2), len(azure.joints)) == (90, 15, 32)
    assert azure.up == (0, -1, 0)
    numbered = kineseg.load(cases / "dlc_full_human.csv", fps=30).landmarks
    assert (list(numbered["right_knee"]), list(numbered["left_knee"])) == (["knee1"], ["knee2"])


def test_swapped_legs_are_mended(real_data):
    path = real_data / "cases" / "swap_long.csv"
    motion = kineseg.load(path)
    assert "legs were swapped in frames 150 to 270, 400 to 430" in motion.notes[0]
    expected = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:].reshape(-1, 15, 3)
    for span in (slice(150, 270), slice(400, 430)):
        expected[span, [3, 4, 5, 9, 10, 11]] = expected[span, [9, 10, 11, 3, 4, 5]]
    np.testing.assert_allclose(motion.positions, expected, atol=1e-3)
    assert cuts(kineseg.segment(motion)) == []


def test_wrapped_angles_are_mended(real_data):
    motion = kineseg.load(real_data / "cases" / "wrap.csv")
    assert cuts(kineseg.segment(motion)) == []
    repetitions = kineseg.segment(motion, "repetitions")
    assert len(repetitions) == 12
    assert repetitions[0].measures["range_thigh"] == pytest.approx(61, abs=2)
