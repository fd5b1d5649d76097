from dataclasses import replace

import pytest
import torch

from kineseg import KinesegError, Motion, load
from kineseg.body import prepare
from kineseg.nn import LANDMARKS

PARTS = ["Shoulder", "Arm", "ForeArm", "Hand", "UpLeg", "Leg", "Foot", "ToeBase"]
RIGS = {
    "{Side}{}": "Collar Shoulder Elbow Wrist Hip Knee Ankle Toe",
    "rig:{Side}{}": "Shoulder Arm ForeArm Hand Leg Shin Foot Toe",
    "{}_{s}": "clavicle upperarm lowerarm hand thigh calf foot ball",
    "DEF-{}.{S}": "shoulder upper_arm forearm hand thigh shin foot toe",
    "Bip01 {S} {}": "Clavicle UpperArm Forearm Hand Thigh Calf Foot Toe0",
    "{s}{}": "Collar ShldrBend ForearmBend Hand ThighBend Shin Foot Toe",
    "J_Bip_{S}_{}": "Shoulder UpperArm LowerArm Hand UpperLeg LowerLeg Foot ToeBase",
    "{}{Side}": "Clavicle Shoulder Elbow Wrist Hip Knee Ankle Foot",
}


def assert_same_limbs(found, expected):
    torch.testing.assert_close(
        found.landmark_positions()[:, 3:], expected.landmark_positions()[:, 3:]
    )


@pytest.mark.parametrize("has_tree", [True, False])
@pytest.mark.parametrize("pattern", RIGS)
def test_naming_conventions(take, pattern, has_tree):
    names = {
        side + ours: pattern.format(theirs, Side=side, S=side[0], s=side[0].lower())
        for side in ("Left", "Right")
        for ours, theirs in zip(PARTS, RIGS[pattern].split(), strict=True)
    }
    joints = tuple(names.get(joint, joint) for joint in take.motion.joints)
    parents = take.motion.parents if has_tree else ()
    assert_same_limbs(prepare(replace(take.motion, joints=joints, parents=parents)), take.motion)


@pytest.mark.parametrize("twist_joints", [False, True])
def test_shape_alone_finds_limbs_and_sides(take, twist_joints):
    motion = take.motion
    tracks, parents, moved = [], [], {-1: -1}
    for joint, parent in enumerate(motion.parents):
        above = moved[parent]
        if twist_joints and motion.joints[joint].endswith(("ForeArm", "Hand", "tLeg", "Foot")):
            tracks.append(motion.positions[:, [joint, parent]].mean(1))
            parents.append(above)
            above = len(tracks) - 1
        moved[joint] = len(tracks)
        tracks.append(motion.positions[:, joint])
        parents.append(above)
    joints = tuple(f"bone{index}" for index in range(len(tracks)))
    found = prepare(
        Motion(fps=60, positions=torch.stack(tracks, 1), joints=joints, parents=tuple(parents))
    )
    assert tuple(found.landmarks) == LANDMARKS
    assert_same_limbs(found, motion)


def test_fingertips_on_stiff_wrists_are_not_the_wrists(take):
    skeleton = take.motion.animation.skeleton.with_tips()
    positions = replace(take.motion.animation, skeleton=skeleton).positions()
    joints = tuple(f"bone{index}" for index in range(len(skeleton.joints)))
    tipped = Motion(fps=60, positions=positions, joints=joints, parents=skeleton.parents)
    assert_same_limbs(prepare(tipped), take.motion)


def test_shape_alone_tells_a_long_clavicle_from_a_forearm(real_data):
    motion = load(real_data / "formats" / "cmu_cgspeed_oldnames.bvh")
    joints = tuple(f"bone{index}" for index in range(len(motion.joints)))
    assert_same_limbs(prepare(replace(motion, joints=joints)), motion)


def test_a_root_on_the_floor_is_not_the_pelvis(take):
    motion = take.motion
    positions = torch.cat([torch.zeros(motion.frames, 1, 3), motion.positions], dim=1)
    parents = (-1, *(parent + 1 for parent in motion.parents))
    found = prepare(
        Motion(fps=60, positions=positions, joints=("root", *motion.joints), parents=parents)
    )
    assert found.landmarks["pelvis"] == {"Hips": 1}


def test_a_prop_has_no_landmarks_and_says_so():
    prop = Motion(
        fps=30, positions=torch.randn(9, 5, 3), joints=tuple("abcde"), parents=(-1, 0, 0, 0, 0)
    )
    found = prepare(prop)
    assert not found.landmarks
    assert "+landmarks." in found.notes[0]


def test_a_users_mapping_wins(take):
    found = prepare(take.motion, {"left_ankle": "LeftToeBase", "neck": ["LeftArm", "RightArm"]})
    assert found.landmarks["left_ankle"] == {"LeftToeBase": 1}
    assert found.landmarks["neck"] == {"LeftArm": 0.5, "RightArm": 0.5}
    with pytest.raises(KinesegError, match="no joint 'Haed'; the nearest are Head"):
        prepare(take.motion, {"head": "Haed"})


@pytest.mark.parametrize(
    ("above", "below", "hip"),
    [("LHipJoint", "LeftHip", "LeftHip"), ("upperleg01.L", "upperleg02.L", "upperleg01.L")],
)
def test_helper_joints_and_split_bones(above, below, hip):
    heights = torch.tensor([9.0, 8.5, 8, 4, 0])[None, :, None] * torch.tensor([0, 1, 0])
    joints = ("Hips", above, below, "LeftKnee", "LeftFoot")
    found = prepare(Motion(fps=30, positions=heights, joints=joints, parents=(-1, 0, 1, 2, 3)))
    assert found.landmarks["left_hip"] == {hip: 1}


def test_a_badly_tracked_limb_keeps_its_names(real_data):
    motion = load(real_data / "repetitions" / "irds" / "s217_g4_0.npz")
    assert motion.landmarks["left_shoulder"] == {"ShoulderLeft": 1}
