"""Find the limbs and head from the shape of the tree, for rigs whose names do not tell."""

from itertools import combinations, pairwise

import torch

from kineseg.body.names import parse_name
from kineseg.body.rig import Chain, Rig
from kineseg.nn.angles import angle_between

Triple = tuple[int, int, int]

_LONGEST_LOWER_BONE = 1.15


def limbs_by_shape(rig: Rig) -> tuple[dict[str, Chain], int | None]:
    """Return the four limbs and the head, or nothing if the tree is not shaped like a person."""
    tips = _farthest_tips(rig, 5)
    if len(tips) < 4:
        return {}, None
    # The arms part from each other deeper in the tree than any other two limbs.
    arm_tips = max(combinations(tips[:4], 2), key=lambda pair: _depth(rig, _fork(rig, *pair)))
    leg_tips = tuple(tip for tip in tips[:4] if tip not in arm_tips)
    chest, pelvis = _fork(rig, *arm_tips), _fork(rig, *leg_tips)
    if chest < 0 or pelvis < 0 or rig.distance(chest, pelvis) == 0:
        return {}, None
    arms, legs = (
        [triple for tip in pair if (triple := _long_bones(rig, _branch(rig, fork, tip)))]
        for fork, pair in ((chest, arm_tips), (pelvis, leg_tips))
    )
    if not (_mirrored(rig, arms) and _mirrored(rig, legs)):
        return {}, None

    left = _leftwards(rig, arms, legs, leg_tips)
    limbs: dict[str, Chain] = {}
    for kind, (one, other) in (("arm", arms), ("leg", legs)):
        apart = rig.positions[:, one[0]] - rig.positions[:, other[0]]
        one_is_left = bool((apart * left).nansum() > 0)
        if sides := [side for j in one if (side := parse_name(rig.names[j]).side)]:
            one_is_left = sides[0] == "left"
        limbs[f"left_{kind}"], limbs[f"right_{kind}"] = (
            (one, other) if one_is_left else (other, one)
        )
    neck = _branch(rig, chest, tips[4]) if tips[4:] and chest in rig.ancestors(tips[4]) else []
    return limbs, neck[min(2, len(neck) - 1)] if neck else None


def _depth(rig: Rig, joint: int) -> float:
    return sum(rig.bone_lengths[j] for j in (joint, *rig.ancestors(joint))) if joint >= 0 else -1


def _fork(rig: Rig, a: int, b: int) -> int:
    above = set(rig.ancestors(a))
    return next((joint for joint in rig.ancestors(b) if joint in above), -1)


def _branch(rig: Rig, fork: int, tip: int) -> list[int]:
    line = [tip, *rig.ancestors(tip)]
    return line[: line.index(fork) + 1][::-1]


def _farthest_tips(rig: Rig, count: int) -> list[int]:
    """Take leaves one by one, each adding the most length to the branches taken so far."""
    lengths = list(rig.bone_lengths)
    tips = []
    for _ in range(count if lengths else 0):
        reach = list(lengths)
        for joint, parent in enumerate(rig.parents):
            reach[joint] += reach[parent] if parent >= 0 else 0
        tip = max(range(len(reach)), key=reach.__getitem__)
        if reach[tip] == 0:
            break
        tips.append(tip)
        for joint in (tip, *rig.ancestors(tip)):
            lengths[joint] = 0
    return tips


def _long_bones(rig: Rig, branch: list[int]) -> Triple | None:
    """Return the ends of the two longest neighbouring bones, passing over twist joints."""
    joints = [branch[0], *(joint for joint in branch[1:] if rig.bone_lengths[joint] > 0)]
    bones = rig.positions[:, joints].diff(dim=1)
    bends = angle_between(bones[:, :-1], bones[:, 1:]).nan_to_num().amax(0).tolist()
    bent = [joint for joint, bend in zip(joints[1:-1], bends, strict=True) if bend > 0.01]
    corners = [joints[0], *bent, joints[-1]]
    line = corners if len(corners) > 3 else joints
    if len(line) < 3:
        return None
    triples = zip(line, line[1:], line[2:], strict=False)
    # A clavicle can be as long as a forearm, so a long first bone settles near ties.
    upper, middle, end = max(
        triples, key=lambda t: min(_lengths(rig, t)) + rig.distance(*t[:2]) / 4
    )
    # A stiff wrist looks like a twist joint, but a lower bone is about its upper's length.
    reach = _LONGEST_LOWER_BONE * rig.distance(upper, middle)
    passed = joints[joints.index(middle) + 1 : joints.index(end) + 1]
    within = [j for j in passed if 0.6 * reach < rig.distance(middle, j) <= reach]
    return upper, middle, within[-1] if within else end


def _lengths(rig: Rig, triple: Triple) -> list[float]:
    return [rig.distance(a, b) for a, b in pairwise(triple)]


def _mirrored(rig: Rig, pair: list[Triple]) -> bool:
    if len(pair) < 2 or pair[0][0] == pair[1][0]:
        return False
    one, other = (_lengths(rig, triple) for triple in pair)
    alike = all(abs(a - b) < 0.2 * max(a, b) for a, b in zip(one, other, strict=True))
    return alike and min(one) > 0.5 * max(one)


def _leftwards(
    rig: Rig, arms: list[Triple], legs: list[Triple], toes: tuple[int, ...]
) -> torch.Tensor:
    """Knees and toes point forwards, which with the trunk gives the body's left."""
    hips, knees, ankles = (rig.centre(joints) for joints in zip(*legs, strict=True))
    forwards = knees - (hips + ankles) / 2 + rig.centre(toes) - ankles
    return torch.linalg.cross(rig.centre([arm[0] for arm in arms]) - hips, forwards)
