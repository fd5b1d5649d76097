"""C3D, glTF, MVNX, OpenSim, workbooks and archives: their values, limits and damage."""

import base64
import json
import random
import struct
import sys
import zipfile

import numpy as np
import pytest
import scipy.io
from scipy.spatial.transform import Rotation, Slerp

import kineseg
from kineseg.io.parsing.limits import LIMITS
from kineseg.nn import LANDMARKS

COLUMNS = [f"{name}_{axis}" for name in LANDMARKS for axis in "xyz"]


def write_c3d(
    path,
    points,
    labels=LANDMARKS,
    processor=84,
    scale=-1.0,
    as_poses=False,
    analog_words=0,
    first_frame=1,
    last_field=None,
):
    """Write a C3D file by the specification, with no more parameters than are needed."""
    order = ">" if processor == 86 else "<"

    def words(*values):
        return np.array(values).astype(f"{order}u2").tobytes()

    def floats(values):
        if processor != 85:
            return np.asarray(values, f"{order}f4").tobytes()
        return (4 * np.asarray(values, "<f4")).reshape(-1, 1).view("<u2")[:, ::-1].tobytes()

    def entry(group, name, content):
        return (
            struct.pack("bb", len(name), group) + name + words(len(content) + 3) + content + b"\0"
        )

    count = len(labels)
    section = bytes([1, 80, 2, processor]) + entry(-1, b"ROTATION" if as_poses else b"POINT", b"")
    padded = "".join(label.ljust(20) for label in labels).encode()
    section += entry(1, b"LABELS", bytes([255, 2, 20, count]) + padded)
    section += entry(1, b"USED", b"\2\0" + words(count))
    section += entry(1, b"DATA_START", b"\2\0" + words(4))
    if last_field:
        section += entry(-2, b"TRIAL", b"")
        for name, field in {b"ACTUAL_START_FIELD": 1, b"ACTUAL_END_FIELD": last_field}.items():
            section += entry(2, name, b"\2\1\2" + words(field % 65536, field // 65536))
    if as_poses:
        samples = np.zeros((len(points), count, 17))
        samples[..., [0, 5, 10, 15]] = 1
        samples[..., 12:15] = points
    else:
        # A point that is not seen may hold any place; only its fourth word says so.
        samples = np.pad(np.nan_to_num(points, nan=5), ((0, 0), (0, 0), (0, 1))) / abs(scale)
        samples[np.isnan(points[..., 0]), 3] = -1
        samples = np.hstack(
            [samples.reshape(len(points), -1), np.full((len(points), analog_words), 7)]
        )
    data = floats(samples) if scale < 0 else samples.round().astype(f"{order}i2").tobytes()
    last_frame = min(first_frame + len(points) - 1, 65535)
    header = b"\2\x50" + words(0 if as_poses else count, analog_words, first_frame, last_frame, 0)
    header += floats([scale]) + words(4, 0) + floats([30])
    padding = bytes(-len(data) % 512)
    path.write_bytes(header.ljust(512, b"\0") + section.ljust(1024, b"\0") + data + padding)


def write_gltf(path, nodes, *animations):
    """Each animation is a list of (node, property, times, values, interpolation)."""
    document = {"asset": {"version": "2.0"}, "nodes": nodes, "accessors": [], "bufferViews": []}
    buffer = bytearray()

    def accessor(values):
        values = np.asarray(values, "<f4").reshape(len(values), -1)
        view = {"buffer": 0, "byteOffset": len(buffer), "byteLength": values.nbytes}
        kind = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}[values.shape[1]]
        index = len(document["accessors"])
        document["bufferViews"].append(view)
        document["accessors"].append(
            {"bufferView": index, "componentType": 5126, "count": len(values), "type": kind}
        )
        buffer.extend(values.tobytes())
        return index

    document["animations"] = [
        {
            "name": f"clip{number}",
            "channels": [
                {"sampler": place, "target": {"node": curve[0], "path": curve[1]}}
                for place, curve in enumerate(curves)
            ],
            "samplers": [
                {"input": accessor(times), "output": accessor(values), "interpolation": kind}
                for _, _, times, values, kind in curves
            ],
        }
        for number, curves in enumerate(animations)
    ]
    if path.suffix == ".gltf":
        document["buffers"] = [{"uri": "data:;base64," + base64.b64encode(buffer).decode()}]
        path.write_text(json.dumps(document))
        return
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text
    chunks += struct.pack("<I4s", len(buffer), b"BIN\0") + buffer
    path.write_bytes(struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks)


def write_flat_gltf(path, body):
    times = np.arange(len(body)) / 30
    curves = [(joint, "translation", times, body[:, joint], "LINEAR") for joint in range(15)]
    write_gltf(path, [{"name": name} for name in LANDMARKS], curves)


def write_mvnx(path, body, prolog=""):
    def frame(kind, pose):
        return (
            f'<frame type="{kind}"><position>{" ".join(map(str, pose.ravel()))}</position></frame>'
        )

    segments = "".join(f'<segment label="{name}"/>' for name in LANDMARKS)
    frames = "\n".join([frame("tpose", 0 * body[0]), *(frame("normal", pose) for pose in body)])
    subject = f"<segments>{segments}</segments><frames>{frames}</frames>"
    path.write_text(f'{prolog}<mvnx><subject label="A" frameRate="30">{subject}</subject></mvnx>')


def write_sto(path, body):
    rows = [
        "\t".join([str(frame / 30), *(",".join(map(str, point)) for point in pose)])
        for frame, pose in enumerate(body)
    ]
    path.write_text(
        "\n".join(["DataType=Vec3", "endheader", "\t".join(["time", *LANDMARKS]), *rows])
    )


def write_comma_trc(path, body):
    rows = [
        ["PathFileType", 4],
        ["DataRate", "NumFrames", "Units"],
        [30, len(body), "cm"],
        ["Frame#", "Time", *(cell for name in LANDMARKS for cell in (name, "", ""))],
        ["", "", "X1", "Y1", "Z1"],
        [""] * 47,
        *([frame + 1, frame / 30, *pose.ravel()] for frame, pose in enumerate(body)),
    ]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


def write_xlsx(path, body):
    workbook = pytest.importorskip("openpyxl").Workbook()
    workbook.active.append(["Recorded by", "Sam"])
    sheet = workbook.create_sheet("Take")
    sheet.append([None, "time", *COLUMNS])
    for frame, pose in enumerate(body):
        sheet.append([None, frame / 30, *pose.ravel().tolist()])
    workbook.save(path)


def write_parquet(path, body):
    pytest.importorskip("pyarrow")
    pandas = pytest.importorskip("pandas")
    times = pandas.to_timedelta(np.arange(len(body)) / 30, unit="s")
    pandas.DataFrame(body.reshape(len(body), -1), times, COLUMNS).to_parquet(path)


def write_npz(path, body):
    arrays = {"dof_names": np.array(list("abcdefghijklmno")), "body_velocities": body + 1}
    np.savez_compressed(path, **arrays, body_positions=body, body_names=LANDMARKS, fps=30)


def write_amass(path, body):
    np.savez(
        path,
        poses=np.zeros((len(body), 156)),
        betas=np.zeros(16),
        marker_data=body,
        marker_labels=LANDMARKS,
        mocap_framerate=30.0,
        extra=np.array([{}], object),
    )


def write_toolbox_mat(path, body):
    names = np.array(LANDMARKS, object)
    take = {"freq": 30, "markerName": names, "data": body.reshape(len(body), -1)}
    scipy.io.savemat(path, {"walk": take}, do_compression=True)


def write_qualisys_mat(path, body):
    data = np.pad(body, ((0, 0), (0, 0), (0, 1)), constant_values=0.01).transpose(1, 2, 0)
    labelled = {"Labels": np.array(LANDMARKS, object), "Data": data}
    scipy.io.savemat(path, {"take": {"FrameRate": 30, "Trajectories": {"Labeled": labelled}}})


def write_mat_73(path, body):
    with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as file:

        def add(name, values, kind):
            file[name] = values
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        letters = {name: np.array([list(map(ord, name))], "u2").T for name in LANDMARKS}
        add("names", [[add(f"#refs#/{name}", letters[name], "char") for name in LANDMARKS]], "cell")
        add("positions", body.T, "single")
        add("fps", [[30.0]], "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_sleap(path, body):
    with pytest.importorskip("h5py").File(path, "w") as file:
        tracks = np.stack([np.full_like(body, np.nan), body]).transpose(0, 3, 2, 1)
        file.create_dataset("tracks", data=tracks, compression="gzip")
        file["node_names"] = np.array(LANDMARKS, "S")
        file["track_names"] = np.array(["ghost", "walker"], "S")


WRITERS = {
    "intel.c3d": write_c3d,
    "dec.c3d": lambda path, body: write_c3d(path, body, processor=85),
    "mips.c3d": lambda path, body: write_c3d(path, body, processor=86, scale=0.01),
    "theia.c3d": lambda path, body: write_c3d(path, body, as_poses=True),
    "a.glb": write_flat_gltf,
    "a.gltf": write_flat_gltf,
    "a.mvnx": write_mvnx,
    "a.sto": write_sto,
    "commas.trc": write_comma_trc,
    "a.xlsx": write_xlsx,
    "a.parquet": write_parquet,
    "a.npz": write_npz,
    "amass.npz": write_amass,
    "toolbox.mat": write_toolbox_mat,
    "qualisys.mat": write_qualisys_mat,
    "v73.mat": write_mat_73,
    "sleap.h5": write_sleap,
}
# These start a process for each file.
SLOW = (".mat", ".h5")


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_body(tmp_path, body, name):
    WRITERS[name](tmp_path / name, body)
    motion = kineseg.load(tmp_path / name, default_fps=30 if name == "sleap.h5" else None)
    assert motion.fps == pytest.approx(30, rel=1e-4)
    np.testing.assert_allclose(motion.landmark_positions(), body, atol=0.01)


@pytest.mark.parametrize(
    "name", [name for name in WRITERS if name not in ("qualisys.mat", "v73.mat")]
)
def test_any_damage_gives_a_result_or_one_line(tmp_path, body, name):
    path = tmp_path / name
    WRITERS[name](path, body[:8])
    clean = path.read_bytes()
    draw = random.Random(0)
    errors = []
    for attempt in range(4 if name.endswith(SLOW) else 45):
        place = draw.randrange(draw.choice([min(700, len(clean)), len(clean)]))
        tails = [b"", draw.randbytes(1) + clean[place + 1 :], clean[place + 9 :]]
        path.write_bytes(clean[:place] + tails[attempt % 3])
        try:
            kineseg.load(path, default_fps=30)
        except kineseg.FileError as error:
            errors.append(str(error))
    assert errors
    assert all(error.startswith(str(path)) and "\n" not in error for error in errors)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("intel.c3d", "frames"),
        ("theia.c3d", "joints"),
        ("a.glb", "frames"),
        ("a.gltf", "joints"),
        ("a.mvnx", "joints"),
        ("a.mvnx", "levels of nesting"),
        ("a.sto", "joints"),
        ("a.xlsx", "values"),
        ("a.parquet", "values"),
        ("a.npz", "values"),
        ("toolbox.mat", "values"),
        ("sleap.h5", "values"),
    ],
)
def test_limits_hold(tmp_path, monkeypatch, body, name, limit):
    WRITERS[name](tmp_path / name, body)
    monkeypatch.setitem(LIMITS, limit, 3)
    with pytest.raises(kineseg.FileError, match=f"{limit}, over the limit of 3"):
        kineseg.load(tmp_path / name, fps=30)


@pytest.mark.parametrize("name", ["a.xlsx", "a.npz", "toolbox.mat", "sleap.h5"])
def test_the_limit_on_bytes_is_on_the_unpacked_size(tmp_path, monkeypatch, body, name):
    WRITERS[name](tmp_path / name, np.ones((400, *body.shape[1:])))
    monkeypatch.setitem(LIMITS, "bytes", (tmp_path / name).stat().st_size + 1)
    with pytest.raises(kineseg.FileError, match="bytes, over the limit"):
        kineseg.load(tmp_path / name, fps=30)


def test_c3d_goes_on_beyond_65535_frames(tmp_path):
    points = np.arange(1, 70_002, dtype=float)[:, None, None] + np.zeros((1, 3))
    write_c3d(tmp_path / "a.c3d", points, ["A"])
    assert kineseg.load(tmp_path / "a.c3d").positions[-1, 0, 0] == 70_001


def test_c3d_takes_the_length_of_a_long_take_from_its_trial_fields(tmp_path):
    write_c3d(tmp_path / "a.c3d", np.ones((70_000, 1, 3)), ["A"], last_field=69_000)
    assert kineseg.load(tmp_path / "a.c3d").frames == 69_000


@pytest.mark.parametrize("scale", [-0.1, 0.1], ids=["floats", "integers"])
@pytest.mark.parametrize("processor", [84, 85, 86], ids=["intel", "dec", "mips"])
def test_c3d_points_are_found_among_analog_samples_in_every_encoding(tmp_path, processor, scale):
    points = np.random.default_rng(0).integers(-9000, 9000, (50, 2, 3)) / 10
    points[10:40, 1] = np.nan
    # Floats are stored as they are, whatever the size of the scale.
    stored = points * abs(scale) if scale < 0 else points
    layout = {"analog_words": 6, "first_frame": 101}
    write_c3d(tmp_path / "a.c3d", stored, ["A", "B"], processor, scale, **layout)
    motion = kineseg.load(tmp_path / "a.c3d")
    assert motion.fps == 30
    np.testing.assert_allclose(motion.positions, points, atol=1e-3)


def test_c3d_with_analog_channels_from_another_writer(tmp_path, body):
    c3d = pytest.importorskip("ezc3d").c3d()
    for group, rate, labels in (("POINT", 30, LANDMARKS), ("ANALOG", 120, ("Fx", "Fy", "Fz"))):
        c3d["parameters"][group]["RATE"]["value"] = [rate]
        c3d["parameters"][group]["LABELS"]["value"] = list(labels)
    c3d["data"]["points"] = np.pad(body, ((0, 0), (0, 0), (0, 1)), constant_values=1).T.astype(
        float
    )
    c3d["data"]["analogs"] = np.full((1, 3, 4 * len(body)), 700.0)
    c3d.write(str(tmp_path / "a.c3d"))
    np.testing.assert_allclose(kineseg.load(tmp_path / "a.c3d").positions, body, atol=1e-3)


def test_c3d_joins_the_tracks_of_one_marker_but_not_two_markers(tmp_path, body):
    points = np.concatenate([body, body[:, [4, 0]]], 1)
    points[:30, 4] = points[30:, 15] = np.nan
    write_c3d(tmp_path / "a.c3d", points, [*LANDMARKS, LANDMARKS[4], "head"])
    motion = kineseg.load(tmp_path / "a.c3d")
    assert motion.joints == (*LANDMARKS, "head_2")
    assert motion.notes == ("Tracks of the same marker are joined: right_knee.",)
    np.testing.assert_allclose(motion.landmark_positions(), body, atol=1e-3)


def test_a_prop_is_no_second_person(tmp_path, body):
    labels = [*(f"Sam:{name}" for name in LANDMARKS), *(f"box:corner{n}" for n in range(8))]
    write_c3d(tmp_path / "a.c3d", np.concatenate([body, body[:, :8] + 50], 1), labels)
    assert kineseg.load(tmp_path / "a.c3d").notes == (
        "Only Sam is a body; person= can choose box.",
    )


def test_gltf_composes_transforms_and_interpolates_as_specified(tmp_path):
    nodes = [
        {"name": "tip", "translation": [1, 0, 0]},
        {"name": "arm", "children": [0]},
        {"name": "stage", "children": [1], "matrix": np.diag([2, 2, 2, 1]).ravel().tolist()},
    ]
    turns = Rotation.from_euler("z", [[0], [120]], degrees=True)
    turn = [(1, "rotation", [0, 1], turns.as_quat() * [[1], [-1]], "LINEAR")]
    # The values and slopes of x = t ** 3, from t = 0 to 2.
    cubic = [(1, "translation", [0, 2], np.outer([0, 0, 0, 12, 8, 0], [1, 0, 0]), "CUBICSPLINE")]
    jump = [(1, "scale", [0, 1], [[1, 1, 1], [3, 3, 3]], "STEP")]
    write_gltf(tmp_path / "a.glb", nodes, turn, cubic, jump)

    longest = kineseg.load(tmp_path / "a.glb")
    assert (longest.joints, longest.parents) == (("arm", "tip"), (-1, 0))
    assert "The animation clip1 is read" in longest.notes[0]
    times = np.arange(61) / 30
    np.testing.assert_allclose(longest.positions[:, 1, 0], 2 * (times**3 + 1), atol=1e-4)
    tips = kineseg.load(tmp_path / "a.glb", part="clip0").positions[:, 1]
    np.testing.assert_allclose(tips, Slerp([0, 1], turns)(times[:31]).apply([2, 0, 0]), atol=1e-4)
    assert kineseg.load(tmp_path / "a.glb", part=2).positions[-2:, 1, 0].tolist() == [2, 6]
    with pytest.raises(kineseg.FileError, match="has no animation 'run'"):
        kineseg.load(tmp_path / "a.glb", part="run")


@pytest.mark.parametrize("form", ["matrix", "parts"])
def test_a_gltf_node_scales_then_turns_then_shifts(tmp_path, form):
    turn = Rotation.from_rotvec([0.3, -0.8, 0.5])
    scale = np.array([1.0, 2, 3])
    shift = [4, 5, 6]
    # The specification lists a matrix column by column: the images of the axes, then the shift.
    columns = [[*axis, 0] for axis in turn.apply(np.diag(scale))] + [[*shift, 1]]
    forms = {
        "matrix": {"matrix": np.ravel(columns).tolist()},
        "parts": {"translation": shift, "rotation": list(turn.as_quat()), "scale": list(scale)},
    }
    track = np.random.default_rng(0).normal(size=(9, 3))
    curve = (0, "translation", np.arange(9) / 30, track, "LINEAR")
    write_gltf(tmp_path / "a.glb", [{"name": "tip"}, {"children": [0], **forms[form]}], [curve])
    found = kineseg.load(tmp_path / "a.glb").positions[:, 0]
    np.testing.assert_allclose(found, turn.apply(track * scale) + shift, atol=1e-5)


def test_gltf_accessors_may_be_interleaved_normalised_and_sparse(tmp_path):
    """Each 12-byte key is a time, three normalised shorts and padding. A patch replaces key 2."""
    shorts = np.array([[0, 32767, -32768], [100, -200, 300], [1, 1, 1], [-16384, 5, 16384]])
    keys = b"".join(struct.pack("<f3h2x", key / 30, *row) for key, row in enumerate(shorts))
    buffer = keys + struct.pack("<H3h", 2, 7000, 8000, 9000)
    patch = {
        "count": 1,
        "indices": {"bufferView": 1, "componentType": 5123},
        "values": {"bufferView": 1, "byteOffset": 2},
    }
    places = {"byteOffset": 4, "normalized": True, "sparse": patch}
    channel = {"sampler": 0, "target": {"node": 0, "path": "translation"}}
    document = {
        "asset": {"version": "2.0"},
        "nodes": [{"name": "tip"}],
        "buffers": [{"uri": "data:;base64," + base64.b64encode(buffer).decode()}],
        "bufferViews": [
            {"buffer": 0, "byteLength": 48, "byteStride": 12},
            {"buffer": 0, "byteLength": 8, "byteOffset": 48},
        ],
        "accessors": [
            {"bufferView": 0, "count": 4, "componentType": 5126, "type": "SCALAR"},
            {"bufferView": 0, "count": 4, "componentType": 5122, "type": "VEC3", **places},
        ],
        "animations": [{"channels": [channel], "samplers": [{"input": 0, "output": 1}]}],
    }
    (tmp_path / "a.gltf").write_text(json.dumps(document))
    shorts[2] = 7000, 8000, 9000
    found = kineseg.load(tmp_path / "a.gltf").positions[:, 0]
    np.testing.assert_allclose(found, (shorts / 32767).clip(min=-1), atol=1e-6)


def test_gltf_reads_a_buffer_beside_it_and_no_other(tmp_path, body):
    path = tmp_path / "in" / "a.gltf"
    path.parent.mkdir()
    write_flat_gltf(path, body)
    document = json.loads(path.read_text())
    data = base64.b64decode(document["buffers"][0]["uri"].partition(",")[2])
    for folder in (tmp_path, path.parent):
        (folder / "my data.bin").write_bytes(data)
    path.write_text(json.dumps(document | {"buffers": [{"uri": "my%20data.bin"}]}))
    assert kineseg.load(path).frames == len(body)
    path.write_text(json.dumps(document | {"buffers": [{"uri": "../my%20data.bin"}]}))
    with pytest.raises(kineseg.FileError, match="outside its folder"):
        kineseg.load(path)


def test_opensim_coordinates_are_channels(tmp_path):
    rows = [f"{frame / 50}\t{frame % 3}\t{frame % 4}\t{frame % 5}" for frame in range(9)]
    header = ["Coordinates", "nRows=20", "endheader", "time\tpelvis_tx\tpelvis_ty\tknee_angle_r"]
    (tmp_path / "a.mot").write_text("\n".join([*header, *rows]))
    motion = kineseg.load(tmp_path / "a.mot")
    assert (motion.fps, motion.channels) == (50, ("pelvis_tx", "pelvis_ty", "knee_angle_r"))
    assert motion.notes == ("The header declares 20 rows, but there are 9.",)


def test_opensim_quaternions_have_their_scalar_first(tmp_path):
    rows = [f"{frame / 50}\t0.8,0.2,0.4,-0.4" for frame in range(9)]
    header = ["DataType=Quaternion", "endheader", "time\tpelvis_imu"]
    (tmp_path / "a.sto").write_text("\n".join([*header, *rows]))
    motion = kineseg.load(tmp_path / "a.sto")
    found = dict(zip(motion.channels, motion.values[0].tolist(), strict=True))
    assert [found[f"pelvis_imu_{part}"] for part in "wxyz"] == pytest.approx([0.8, 0.2, 0.4, -0.4])


def test_matlab_vectors_are_one_table(tmp_path):
    time = np.arange(40) / 20
    scipy.io.savemat(tmp_path / "a.mat", {"t": time, "knee": np.sin(time), "hip": np.cos(time)})
    motion = kineseg.load(tmp_path / "a.mat")
    assert (motion.fps, motion.channels, motion.frames) == (20, ("knee", "hip"), 40)


def test_matlab_rows_may_be_channels(tmp_path):
    signals = np.random.default_rng(0).normal(size=(6, 300))
    scipy.io.savemat(tmp_path / "a.mat", {"emg": signals, "fs": 100})
    np.testing.assert_allclose(kineseg.load(tmp_path / "a.mat").values, signals.T, atol=1e-6)


def test_smpl_parameters_alone_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", poses=np.ones((9, 156)), betas=np.ones(16), mocap_framerate=30)
    with pytest.raises(kineseg.FileError, match="SMPL parameters, which need the body model"):
        kineseg.load(tmp_path / "a.npz")


@pytest.mark.parametrize("storage", ["table", "fixed"])
def test_deeplabcut_hdf5(tmp_path, body, storage):
    pytest.importorskip("tables")
    pandas = pytest.importorskip("pandas")
    levels = [["net"], ["ann", "bo"], LANDMARKS, ["x", "y", "likelihood"]]
    one = np.pad(body[..., :2], ((0, 0), (0, 0), (0, 1)), constant_values=1)
    values = np.concatenate([one + 9, one], 1).reshape(len(body), -1)
    table = pandas.DataFrame(values, columns=pandas.MultiIndex.from_product(levels))
    table.to_hdf(tmp_path / "a.h5", key="df_with_missing", format=storage)
    motion = kineseg.load(tmp_path / "a.h5", fps=30, person="bo")
    np.testing.assert_allclose(motion.landmark_positions()[..., :2], body[..., :2], atol=1e-3)


def test_labels_in_hdf5_are_not_unpickled(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        file["df/table"] = np.ones(9, [("index", "i8"), ("values_block_0", "f8", (2,))])
        file["df"].attrs["pandas_type"] = "frame_table"
        # Unpickled, this would call list(("a", "b")), and give two good labels.
        file["df/table"].attrs["values_block_0_kind"] = np.bytes_("cbuiltins\nlist\n((Va\nVb\nttR.")
    with pytest.raises(kineseg.FileError, match="never loaded"):
        kineseg.load(tmp_path / "a.h5", fps=30)


def test_xml_entities_are_refused(tmp_path, body):
    prolog = '<!DOCTYPE x [<!ENTITY word "text">]>'
    write_mvnx(tmp_path / "a.mvnx", body, prolog)
    write_xlsx(tmp_path / "clean.xlsx", body[:5])
    with (
        zipfile.ZipFile(tmp_path / "clean.xlsx") as clean,
        zipfile.ZipFile(tmp_path / "a.xlsx", "w") as changed,
    ):
        for name in clean.namelist():
            changed.writestr(name, prolog.encode() * ("sheet2" in name) + clean.read(name))
    for name in ("a.mvnx", "a.xlsx"):
        with pytest.raises(kineseg.FileError, match=r"XML entity|Unable to read|EntitiesForbidden"):
            kineseg.load(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("a.xlsx", "openpyxl", "xlsx"), ("a.parquet", "pyarrow", "parquet"), ("a.h5", "h5py", "hdf5")],
)
def test_a_missing_extra_gives_its_install_command(tmp_path, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_text("content")
    with pytest.raises(kineseg.FileError, match=rf"pip install 'kineseg\[{extra}\]'"):
        kineseg.load(tmp_path / name)


def test_fbx_gets_the_way_to_convert_it(tmp_path):
    (tmp_path / "a.fbx").write_text("; FBX 7.4.0 project file")
    with pytest.raises(kineseg.FileError, match="export BVH"):
        kineseg.load(tmp_path / "a.fbx")
