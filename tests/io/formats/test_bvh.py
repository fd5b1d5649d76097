import csv
import random

import bvhio
import numpy as np
import pytest
import torch

import kineseg
from kineseg.animation import Animation, Skeleton
from kineseg.io import write_bvh
from kineseg.io.formats.bvh import _parse_decimals, read_bvh
from kineseg.io.parsing.assembly import Reading
from kineseg.nn import angle_between

SMALL = """HIERARCHY
ROOT rig:Base 01
{
  OFFSET 0 0 0
  CHANNELS 4 Zrotation Xposition Yposition Zposition
  JOINT tip.L {
    OFFSET 2.0 0 0
    CHANNELS 3 Xposition Yposition Zposition
    End Site { OFFSET 1 0 0 }
  }
}
MOTION
Frames: 2
Frame Time: 0.0333333
0 1.5 0 0 2 0 0
90 1.5 0 0 2 0 0
"""
POSITIONS = torch.tensor([[[1.5, 0, 0], [3.5, 0, 0]], [[1.5, 0, 0], [1.5, 2, 0]]])


def read(tmp_path, content):
    path = tmp_path / "small.BVH"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return kineseg.load(path)


@pytest.mark.parametrize(
    "content",
    [
        SMALL,
        SMALL.encode("utf-8-sig"),
        SMALL.encode("utf-16"),
        SMALL.encode("utf-16-be"),
        ("Prise n°1\n" + SMALL).encode("cp1252"),
        SMALL.replace("\n", "\r"),
        SMALL.replace("\n", " \r\n\r\n").rstrip(),
        SMALL.replace(".5", ",5").replace("0.03", "0,03"),
        SMALL.replace("OFFSET", "offset").replace("Frame Time: ", "FRAME TIME :\t"),
        SMALL.replace("0 2 0 0\n", "0 0 0 0\n"),  # Position channels that add to the offset.
    ],
)
def test_every_spelling_gives_the_same_motion(tmp_path, content):
    motion = read(tmp_path, content)
    assert (motion.fps, motion.joints) == (30, ("rig:Base 01", "tip.L"))
    torch.testing.assert_close(motion.positions, POSITIONS)


@pytest.mark.parametrize(
    ("frame_time", "fps"),
    [("0.00833", 120), ("0.033", 30), ("0.04", 25), ("0.08", 12.5), ("0.0333667", 29.97)],
)
def test_rounded_frame_times(tmp_path, frame_time, fps):
    assert read(tmp_path, SMALL.replace("0.0333333", frame_time)).fps == pytest.approx(fps, 1e-5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Dear diary", "line 1: is not a BVH file"),
        (b"\x89PNG\0\0\0\rIHDR", "binary"),
        (SMALL[:60], "line 5: "),
        (SMALL[:-5], "line 16: expected 7 values, found 5"),
        (
            SMALL.replace("Frames: 2", "Frames: 1000000000"),
            "declares 1,000,000,000 frames, over the limit",
        ),
        (SMALL.replace("90", "9O"), "line 16: expected a number, found '9O'"),
        (SMALL.replace("0.0333333", "0"), "fps="),
    ],
)
def test_bad_files_name_the_place_and_cause(tmp_path, content, message):
    with pytest.raises(kineseg.FileError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("seed", range(8))
def test_round_trip(tmp_path, seed):
    draw = random.Random(seed)
    names = [axis + kind for axis in "XYZ" for kind in ("position", "rotation")]
    channels = (tuple(names), *(tuple(draw.sample(names, draw.randint(0, 6))) for _ in range(4)))
    skeleton = Skeleton(
        tuple("abcde"), (-1, 0, 1, 0, 3), torch.randn(5, 3), channels, {2: (0, 1, 0)}
    )
    values = torch.randn(3, sum(map(len, channels))) * 90
    write_bvh(tmp_path / "a.bvh", Animation(skeleton, values), 50)
    found = read_bvh(Reading(tmp_path / "a.bvh")).animation
    assert torch.equal(found.values, values)
    assert torch.equal(found.skeleton.offsets, skeleton.offsets)
    for field in ("joints", "parents", "channels", "end_sites"):
        assert getattr(found.skeleton, field) == getattr(skeleton, field)


def assert_agrees_with_bvhio(path, frame):
    motion, root = kineseg.load(path), bvhio.readAsHierarchy(str(path))
    root.loadPose(frame)
    expected = [list(joint.PositionWorld) for joint, _, _ in root.layout()]
    np.testing.assert_allclose(motion.positions[frame], expected, atol=1e-3 * motion.scale)


def test_positions_agree_with_bvhio(bvh_file):
    assert_agrees_with_bvhio(bvh_file, 50)


@pytest.mark.parametrize("name", ["mixamo_blender", "bandai_namco", "second_life", "accad"])
def test_real_positions_agree_with_bvhio(real_data, name):
    assert_agrees_with_bvhio(real_data / "formats" / f"{name}.bvh", 10)


def test_real_exports_give_the_listed_facts(real_data):
    with (real_data / "formats.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].endswith(".bvh")]
    assert rows
    for row in rows:
        motion, name = kineseg.load(real_data / "formats" / row["file"]), row["file"]
        assert motion.frames == int(row["frames"]), name
        assert motion.fps == pytest.approx(float(row["fps"]), abs=0.05), name
        assert motion.up["XYZ".index(row["up_axis"][1])] == int(row["up_axis"][0] + "1"), name
        assert len(motion.landmarks) == 15, name
        assert motion.calibration_frames or "separate pose" not in row["quirks"], name
        for limb in kineseg.nn.LIMBS.values():
            a, b, c = (motion.landmark(landmark)[int(row["at_frame"])] for landmark in limb)
            angle = angle_between(a - b, c - b).rad2deg().item()
            assert angle == pytest.approx(float(row[limb[1]]), abs=1), (name, limb[1])


def test_the_quick_parser_equals_python_s_to_the_bit():
    numbers = np.random.default_rng(0).normal(0, 100, 600)
    words = [f"{number:.{index % 12}f}" for index, number in enumerate(numbers)]
    words[:8] = ["-0.0", "-0", "5.", "007.50", "1e-05", "-2.5E+3", "nan", "-inf"]
    lines = [(row, " \t".join(words[6 * row : 6 * row + 6])) for row in range(100)]
    assert _parse_decimals(lines, 6).tobytes() == np.array(list(map(float, words))).tobytes()


@pytest.mark.parametrize(
    "text",
    [
        *("1.2.3 4", "1-2 3", "- 5", ". 5", ".-5 1", "--1 2", "+1 2", "1,5 2", "−1 2", "x 2"),
        *("1\x002 3", "1/2 3", "1", "1 2 3", "9007199254740993 1", "0.12345678901234567890 1"),
    ],
)
def test_the_quick_parser_leaves_all_else_to_the_careful_one(text):
    lines = [(row, "1.5 -2.5") for row in range(50)]
    assert _parse_decimals([*lines, (50, text)], 2) is None


def test_the_quick_parser_counts_the_values_of_each_line():
    assert _parse_decimals([(1, "1.0 2.0 3.0"), (2, "4.0")], 2) is None
