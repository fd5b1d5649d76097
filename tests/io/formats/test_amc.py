import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kineseg

ASF = """:units
  angle deg
:root
  order TX TY TZ RX RY RZ
  axis XYZ
  position 0 0 0
  orientation 0 0 0
:bonedata
  begin
    name upper
    direction 0 -1 0
    length 4
    axis 10 0 20 XYZ
    dof rx ry rz
    limits (-160 20)
           (-70 70)
           (-60 70)
  end
  begin
    name lower
    direction 0.6 -0.8 0
    length 3
    axis 0 30 20 XYZ
    dof rz rx
  end
:hierarchy
  begin
    root upper
    upper lower
  end
"""
FRAME = "root 1 2 3 15 25 35\nlower 40 50\nupper -20 10 5\n"
AMC = f"# comment\n:FULLY-SPECIFIED\n:DEGREES\n1\n{FRAME}2\n{FRAME}"


def read(folder, amc=AMC, asf=ASF, skeleton_name="13.asf", **options):
    (folder / skeleton_name).write_text(asf)
    (folder / "13_29.amc").write_text(amc)
    return kineseg.load(folder / "13_29.amc", **options)


def test_positions_agree_with_scipy(tmp_path):
    def turn(order, *angles):
        return Rotation.from_euler(order, angles, degrees=True)

    axes_upper, axes_lower = turn("xyz", 10, 0, 20), turn("xyz", 0, 30, 20)
    upper = turn("xyz", 15, 25, 35) * axes_upper * turn("xyz", -20, 10, 5) * axes_upper.inv()
    lower = upper * axes_lower * turn("zx", 40, 50) * axes_lower.inv()
    expected = np.cumsum([[1, 2, 3], upper.apply([0, -4, 0]), lower.apply([1.8, -2.4, 0])], axis=0)
    motion = read(tmp_path)
    assert (motion.fps, motion.frames, motion.joints) == (120, 2, ("root", "upper", "lower"))
    assert "120 Hz is assumed" in motion.notes[0]
    np.testing.assert_allclose(motion.positions[1], expected, atol=1e-5)


def test_a_stated_rate_is_used(tmp_path):
    motion = read(tmp_path, ":SAMPLES-PER-SECOND 60\n" + AMC)
    assert motion.fps == 60
    assert not any("assumed" in note for note in motion.notes)


def test_angles_are_in_the_skeletons_unit_unless_stated(tmp_path):
    asf = ASF.replace("angle deg", "angle rad")
    unstated, radians, degrees = (
        read(tmp_path, AMC.replace(":DEGREES", unit), asf).positions
        for unit in ("", ":RADIANS", ":DEGREES")
    )
    np.testing.assert_array_equal(unstated, radians)
    assert not np.allclose(unstated, degrees, atol=0.1)


def test_frame_numbers_out_of_sequence_are_reported(tmp_path):
    motion = read(tmp_path, f"{AMC}50\n{FRAME}1\n{FRAME}")
    assert motion.frames == 4
    assert "Frame 50 follows frame 2 at line 12" in motion.notes[1]


def test_another_subjects_skeleton_is_used_only_when_named(tmp_path):
    with pytest.raises(kineseg.FileError, match="has no skeleton"):
        read(tmp_path, skeleton_name="1.asf")
    assert read(tmp_path, skeleton_name="1.asf", skeleton=tmp_path / "1.asf", fps=60).fps == 60


@pytest.mark.parametrize(
    ("amc", "asf", "message"),
    [
        (AMC[: AMC.rindex("upper")], ASF, "line 10: ends inside a frame"),
        (AMC[:-3], ASF, "line 11: expected 3 values"),
        (AMC.replace("lower", "tail"), ASF, "line 6: 'tail' is no moving bone of 13.asf"),
        (AMC, ASF[:200], "13.asf: is not a complete ASF"),
        ("shopping list", ASF, "is not an AMC file"),
    ],
)
def test_bad_files_name_the_place_and_cause(tmp_path, amc, asf, message):
    with pytest.raises(kineseg.FileError, match=message):
        read(tmp_path, amc, asf)


def test_real_bones_end_at_their_landmarks(real_data):
    motion = kineseg.load(real_data / "formats" / "cmu_02_03.amc")
    found = [motion.landmarks[f"left_{name}"] for name in ("hip", "knee", "shoulder", "wrist")]
    assert found == [{"lhipjoint": 1}, {"lfemur": 1}, {"lclavicle": 1}, {"lradius": 1}]


def test_the_skeleton_named_in_the_header_is_the_last_resort(tmp_path):
    motion = read(tmp_path, "#!OML:ASF F:\\takes\\Ann.ASF\n" + AMC, skeleton_name="ann.asf")
    assert motion.frames == 2


def test_its_animation_has_the_same_motion(tmp_path):
    motion = read(tmp_path)
    tipped = replace(motion.animation, skeleton=motion.animation.skeleton.with_tips())
    np.testing.assert_allclose(tipped.positions()[:, 1:], motion.positions, atol=1e-5)


@pytest.mark.parametrize(("key", "clean"), [("amc", AMC), ("asf", ASF)], ids=["amc", "asf"])
def test_damage_gives_a_result_or_one_line(tmp_path, key, clean):
    draw, errors = random.Random(0), []
    for _ in range(150):
        place = draw.randrange(len(clean))
        tail = draw.choice(["", draw.choice("x-9:\n#") + clean[place + 1 :], clean[place + 9 :]])
        try:
            read(tmp_path, **{key: clean[:place] + tail})
        except kineseg.FileError as error:
            errors.append(str(error))
    assert len(errors) > 50
    assert all("13_29.amc" in error and "\n" not in error for error in errors)
