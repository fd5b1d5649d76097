"""Synthetic rigs in the manner of well-known ones, hung on the synthetic performer's joints."""

from dataclasses import replace

import pytest
import torch

from kineseg import Motion
from kineseg.body import prepare
from kineseg.nn import LANDMARKS, euler_to_matrix

# Each line is a chain. `name=place` hangs a joint on the one before, and a bare name goes back to
# an earlier joint. A place is a key of `places`, or `a+b` for midway. Lines with {} come per side.
RIGS = {
    "unreal": """
        root=floor pelvis=pelvis spine_01=pelvis+chest spine_03=chest neck_01=neck head=head
        spine_03 clavicle_{s}=collar upperarm_{s}=shoulder lowerarm_{s}=elbow hand_{s}=wrist
        upperarm_{s} upperarm_twist_01_{s}=shoulder+elbow
        lowerarm_{s} lowerarm_twist_01_{s}=elbow+wrist
        hand_{s} index_01_{s}=finger
        pelvis thigh_{s}=hip calf_{s}=knee foot_{s}=ankle ball_{s}=toe
        calf_{s} calf_twist_01_{s}=knee+ankle
        root ik_foot_root=floor
        ik_foot_root ik_foot_{s}=ankle
        root ik_hand_{s}=wrist""",
    "rigify": """
        root=floor DEF-spine=pelvis DEF-spine.003=chest DEF-spine.004=neck DEF-spine.006=head
        root MCH-thigh_ik.{S}=hip MCH-shin_ik.{S}=knee
        DEF-spine DEF-thigh.{S}=hip DEF-thigh.{S}.001=hip+knee DEF-shin.{S}=knee
        DEF-shin.{S} DEF-shin.{S}.001=knee+ankle DEF-foot.{S}=ankle DEF-toe.{S}=toe
        DEF-spine.003 DEF-shoulder.{S}=collar DEF-upper_arm.{S}=shoulder
        DEF-upper_arm.{S} DEF-upper_arm.{S}.001=shoulder+elbow DEF-forearm.{S}=elbow
        DEF-forearm.{S} DEF-forearm.{S}.001=elbow+wrist DEF-hand.{S}=wrist
        DEF-hand.{S} DEF-palm.01.{S}=finger""",
    "biped": """
        Bip01=pelvis Bip01~Pelvis=pelvis Bip01~Spine=pelvis+chest Bip01~Spine1=chest
        Bip01~Spine1 Bip01~Neck=neck Bip01~Head=head
        Bip01 Bip01~Footsteps=floor
        Bip01~Spine Bip01~{S}~Thigh=hip Bip01~{S}~Calf=knee Bip01~{S}~Foot=ankle Bip01~{S}~Toe0=toe
        Bip01~Neck Bip01~{S}~Clavicle=collar Bip01~{S}~UpperArm=shoulder Bip01~{S}~Forearm=elbow
        Bip01~{S}~Forearm Bip01~{S}~Hand=wrist Bip01~{S}~Prop=sword""",
    "genesis": """
        hip=pelvis abdomenLower=pelvis+chest chestUpper=chest neckLower=neck head=head
        hip pelvis=pelvis
        pelvis {s}ThighBend=hip {s}ThighTwist=hip+knee {s}Shin=knee {s}Foot=ankle {s}Toe=toe
        chestUpper {s}Collar=collar {s}ShldrBend=shoulder {s}ShldrTwist=shoulder+elbow
        {s}ShldrTwist {s}ForearmBend=elbow {s}ForearmTwist=elbow+wrist {s}Hand=wrist""",
    "mmd": """
        全ての親=floor センター=floor+pelvis 上半身=pelvis 上半身2=chest 首=neck 頭=head
        センター 下半身=pelvis
        全ての親 {J}足ＩＫ=ankle
        下半身 {J}足=hip {J}ひざ=knee {J}足首=ankle {J}つま先=toe
        上半身2 {J}肩=collar {J}腕=shoulder {J}腕捩=shoulder+elbow {J}ひじ=elbow
        {J}ひじ {J}手捩=elbow+wrist {J}手首=wrist""",
    "h36m": """
        Hip=pelvis Spine=pelvis+neck Thorax=neck Neck/Nose=neck+head Head=head
        Hip {S}Hip=hip {S}Knee=knee {S}Foot=ankle
        Thorax {S}Shoulder=shoulder {S}Elbow=elbow {S}Wrist=wrist""",
    "german": """
        Becken=pelvis Brust=chest Hals=neck Kopf=head
        Becken Oberschenkel_{S}=hip Unterschenkel_{S}=knee Fuß_{S}=ankle Zehe_{S}=toe
        Brust Schulter_{S}=collar Ober_Arm_{S}=shoulder Unter_Arm_{S}=elbow Hand_{S}=wrist""",
    "bone_ends": """
        root=pelvis thorax=chest lowerneck=neck head=head
        root {s}hipjoint=hip {s}femur=knee {s}tibia=ankle {s}foot=toe
        thorax {s}clavicle=shoulder {s}humerus=elbow {s}radius=wrist {s}hand=finger""",
}


def places(motion, side):
    track = dict(zip(motion.joints, motion.positions.unbind(1), strict=True))
    found = {name.removeprefix(f"{side.lower()}_"): motion.landmark(name) for name in LANDMARKS}
    chest = found["pelvis"].lerp(found["neck"], 0.7)
    # The hand turns against the forearm, by an amount that changes.
    wave = torch.linspace(0, 9, motion.frames)[:, None]
    hand = torch.cat([wave.sin(), wave.cos(), 0 * wave], dim=1)
    return found | {
        "floor": torch.zeros_like(chest),
        "chest": chest,
        "collar": found["neck"].lerp(found["shoulder"], 0.2),
        "toe": track[f"{side}ToeBase"],
        "finger": found["wrist"] + 8 * hand,
        "sword": found["wrist"] + 120 * hand,
    }


def build(rig, motion):
    tracks, parents = {}, []
    sides = {side: places(motion, side) for side in ("Left", "Right")}
    for line in RIGS[rig].strip().splitlines():
        for side, kanji in (("Left", "左"), ("Right", "右"))[: 1 + ("{" in line)]:
            above = -1
            for word in line.format(S=side[0], s=side[0].lower(), J=kanji).split():
                name, _, place = word.replace("~", " ").partition("=")
                if place:
                    tracks[name] = torch.stack([sides[side][p] for p in place.split("+")]).mean(0)
                    parents.append(above)
                above = list(tracks).index(name)
    positions = torch.stack(list(tracks.values()), dim=1)
    return Motion(fps=motion.fps, positions=positions, joints=tuple(tracks), parents=tuple(parents))


def nameless(motion):
    return replace(motion, joints=tuple(f"joint{index}" for index in range(len(motion.joints))))


VARIANTS = {
    "whole": lambda motion: motion,
    "nameless": nameless,
    "treeless": lambda motion: replace(motion, parents=()),
    "flat": lambda motion: replace(motion, parents=(-1,) + (0,) * (len(motion.joints) - 1)),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("rig", RIGS)
def test_limbs_and_trunk(take, rig, variant):
    found = prepare(VARIANTS[variant](build(rig, take.motion))).landmark_positions()
    expected = take.motion.landmark_positions()
    torch.testing.assert_close(found[:, 3:], expected[:, 3:])
    trunks = (points[:, 1] - points[:, 0] for points in (found, expected))
    assert torch.cosine_similarity(*trunks).min() > 0.98
    if variant in ("whole", "nameless"):
        torch.testing.assert_close(found[:, 2], expected[:, 2])


@pytest.mark.parametrize("rig", RIGS)
def test_place_heading_and_size_change_nothing(take, rig):
    motion = nameless(build(rig, take.motion))
    turn = euler_to_matrix(torch.tensor([2.0]), "Y")
    moved = replace(motion, positions=(motion.positions @ turn + 300) / 100)
    assert prepare(moved).landmarks == prepare(motion).landmarks


@pytest.mark.parametrize("rig", RIGS)
def test_one_frame_is_enough(take, rig):
    motion = build(rig, take.motion)
    pose = prepare(replace(motion, positions=motion.positions[40:41]))
    torch.testing.assert_close(
        pose.landmark_positions()[0, 3:], take.motion.landmark_positions()[40, 3:]
    )


def test_shape_survives_noise(take):
    motion = nameless(build("h36m", take.motion))
    noisy = replace(motion, positions=motion.positions + torch.randn_like(motion.positions))
    assert prepare(noisy).landmarks == prepare(motion).landmarks


def test_an_upper_body_gives_what_it_has(take):
    motion = build("h36m", take.motion)
    kept = [*range(5), *range(11, 17)]
    joints = tuple(motion.joints[joint] for joint in kept)
    found = prepare(Motion(fps=60, positions=motion.positions[:, kept], joints=joints))
    assert tuple(found.landmarks) == LANDMARKS[:3] + LANDMARKS[9:]
    assert found.scale == pytest.approx(take.motion.scale, rel=0.15)
    assert found.up == (0, 1, 0)


def test_a_hand_is_not_a_body():
    fingers = [[2.0 * x, y, 0] for x in range(-2, 3) for y in (8, 12, 15, 17)]
    positions = torch.tensor([[[0, -1, 0], [0, 0, 0], *fingers]])
    parents = (-1, 0, *(1 if index % 4 == 0 else index + 1 for index in range(20)))
    joints = ("root", "LeftHand", *(f"LeftHandFinger{index}" for index in range(20)))
    found = prepare(Motion(fps=30, positions=positions, joints=joints, parents=parents))
    assert not found.landmarks
    assert found.scale > 0
