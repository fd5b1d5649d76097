"""An AMC file's animation gives its joints, and is written as the same motion."""

import pytest
import torch

import kineseg
from kineseg.io import write_bvh

BONES = {
    "left": ("1 0 0", "rx ry rz"),
    "left_tip": ("0 -1 0", "rz l"),
    "right": ("-1 0 0", "ry l"),
    "right_tip": ("0 -0.6 0.8", "rx tx"),
}
ASF = "\n".join(
    [
        ":root\norder TX TY TZ RX RY RZ\nposition 1 2 3\norientation 0 0 0\n:bonedata",
        *(
            f"begin\nname {name}\ndirection {vector}\nlength 2\naxis 10 0 20 XYZ\ndof {dofs}\nend"
            for name, (vector, dofs) in BONES.items()
        ),
        ":hierarchy\nbegin\nroot left right\nleft left_tip\nright right_tip\nend\n",
    ]
)
FRAME = (
    "{0}\nroot {0} 2 3 15 25 35\nleft 20 1{0} 5\nleft_tip 40 0.{0}\nright 3{0} 0.5\nright_tip 9 1\n"
)


@pytest.fixture
def motion(tmp_path):
    (tmp_path / "s.asf").write_text(ASF)
    (tmp_path / "s_1.amc").write_text("".join(map(FRAME.format, range(1, 5))))
    return kineseg.load(tmp_path / "s_1.amc")


def test_the_animation_gives_the_same_joints_in_the_same_order(motion):
    for clip in (motion, motion[1:3]):
        assert clip.animation.skeleton.joints == clip.joints
        assert clip.animation.skeleton.parents == clip.parents
        torch.testing.assert_close(clip.animation.positions(), clip.positions, atol=1e-4, rtol=0)


def test_as_bvh_each_bone_starts_where_its_parent_ends(motion, tmp_path):
    write_bvh(tmp_path / "take.bvh", motion.animation, motion.fps)
    written = kineseg.load(tmp_path / "take.bvh")
    assert written.joints == ("root", "left", "left_tip", "right", "right_tip")
    start = written.positions[:, written.joints.index("left_tip")]
    end = motion.positions[:, motion.joints.index("left")]
    torch.testing.assert_close(start, end, atol=1e-4, rtol=0)


def test_a_real_take(real_data):
    motion = kineseg.load(real_data / "formats" / "cmu_02_03.amc")
    posed = motion.with_samples(motion.animation.positions())
    torch.testing.assert_close(posed.positions, motion.positions, atol=1e-3, rtol=0)
