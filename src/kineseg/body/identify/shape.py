"""Find the limbs and head from the shape of the tree, for rigs whose names are uninformative.

Any two consecutive bones are a candidate limb, and any two similar limbs on different branches are
a candidate pair. The legs and arms are the two pairs that come nearest a person's proportions, so
props, tails, fingers and control joints need no rules of their own.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, compress, permutations
from typing import NamedTuple

import torch
from torch import Tensor

from kineseg.body.identify.names import parse_name
from kineseg.body.rig import Chain, Rig, median_length


class _LogNormal(NamedTuple):
    """A prior on a proportion: its median, and the standard deviation of its logarithm."""

    median: float
    sigma: float

    def cost(self, value: float) -> float:
        """Return the squared z-score of a value's logarithm."""
        return (math.log(value / self.median) / self.sigma) ** 2 if value > 0 else math.inf


_LOWER_TO_UPPER_BONE = _LogNormal(0.92, 0.2)
# Shares of the leg's length.
_ARM_LENGTH = _LogNormal(0.61, 0.2)
_TRUNK_LENGTH = _LogNormal(0.56, 0.25)
_HIP_WIDTH = _LogNormal(0.22, 0.4)
_SHOULDER_WIDTH = _LogNormal(0.41, 0.3)
_HEAD_HEIGHT = 0.2

# Shares of the rig's size.
_COINCIDENT = 1e-3  # joints nearer than this are merged
_SHORTEST_BONE = 0.1

# A bone may be split into this many pieces, if the path along them is nearly straight.
_MAX_PIECES = 4
_MAX_PATH_TO_LENGTH = 1.1
# A last piece below this share of its bone is more likely a stiff hand or foot.
_STUB_SHARE = 0.25

# Costs, in squared z-scores.
_PIECE_COST = 0.15  # for each joint inside a bone
_STRETCH_COST = 100.0  # times the share by which a bone's length varies
_STUB_COST = 4.0
_UPSIDE_DOWN_COST = 8.0  # for arms that branch off nearer the root than the legs do
_MAX_BODY_COST = 40.0

# Beam widths: only this many of the cheapest candidates go on to the next stage.
_MAX_LIMBS = 300
_MAX_PAIRS = 60


class _Bone(NamedTuple):
    """A candidate bone, from the joint `start` to a descendant."""

    start: int
    length: float
    cost: float


class _Limb(NamedTuple):
    """A candidate limb. The cost comes first, so that candidates sort by it."""

    cost: float
    joints: tuple[int, int, int]
    upper_length: float
    lower_length: float


class _Pair(NamedTuple):
    """Two similar limbs that branch from the joint `fork`, their first joints `width` apart."""

    cost: float
    limbs: tuple[_Limb, _Limb]
    fork: int
    length: float
    width: float

    def level(self, index: int) -> list[int]:
        """Return both sides' first (0), middle (1) or last (2) joint."""
        return [limb.joints[index] for limb in self.limbs]


def limbs_by_shape(rig: Rig) -> tuple[dict[str, Chain], int | None]:
    """Find the limbs and head by a beam search over bones, limbs, pairs of limbs and bodies.

    Returns:
        The joints of "left_arm", "right_arm", "left_leg" and "right_leg", and the head's joint if
        there is one. A tree that is not shaped like a person gives no limbs and no head.
    """
    if not rig.parents:
        return {}, None
    # Medians, so that a far prop or a root left at the origin does not count.
    size = 2 * median_length(rig.positions - rig.positions.nanmedian(1, keepdim=True).values)
    bones = _candidate_bones(rig, size)
    limbs = sorted(_candidate_limbs(bones))[:_MAX_LIMBS]
    pairs = sorted(_candidate_pairs(rig, limbs))[:_MAX_PAIRS]
    bodies = [
        (cost, legs, arms)
        for legs, arms in permutations(pairs, 2)
        if (cost := _body_cost(rig, legs, arms)) < _MAX_BODY_COST
    ]
    if not bodies:
        return {}, None
    _, legs, arms = min(bodies)

    leftwards = _leftwards(rig, legs, arms)
    found: dict[str, Chain] = {}
    for kind, pair in (("arm", arms), ("leg", legs)):
        found[f"left_{kind}"], found[f"right_{kind}"] = _left_and_right(rig, pair, leftwards)
    return found, _head(rig, legs, arms)


def _candidate_bones(rig: Rig, size: float) -> dict[int, list[_Bone]]:
    """Return the long, straight runs of joints that could be limb bones, by their last joint."""
    is_distinct = [
        parent < 0 or rig.distance(parent, joint) > _COINCIDENT * size
        for joint, parent in enumerate(rig.parents)
    ]
    bones: dict[int, list[_Bone]] = defaultdict(list)
    for end in compress(range(len(is_distinct)), is_distinct):
        above = [joint for joint in rig.ancestors(end) if is_distinct[joint]]
        path_length = 0.0
        previous = end
        for inner_joints, start in enumerate(above[:_MAX_PIECES]):
            path_length += rig.distance(start, previous)
            previous = start
            length = rig.distance(start, end)
            if length > _SHORTEST_BONE * size and path_length < _MAX_PATH_TO_LENGTH * length:
                # Some rigs let single bones stretch, so only split bones must be rigid.
                stretch = rig.stretch(start, end) if inner_joints else 0.0
                is_stub = rig.distance(above[0], end) < _STUB_SHARE * length
                cost = _PIECE_COST * inner_joints + _STRETCH_COST * stretch + _STUB_COST * is_stub
                bones[end].append(_Bone(start, length, cost))
    return bones


def _candidate_limbs(bones: dict[int, list[_Bone]]) -> Iterator[_Limb]:
    """Yield every two consecutive bones of similar length."""
    for end, lower_bones in bones.items():
        for lower in lower_bones:
            for upper in bones.get(lower.start, ()):
                ratio = lower.length / upper.length
                if 0.45 < ratio < 1.6:
                    cost = upper.cost + lower.cost + _LOWER_TO_UPPER_BONE.cost(ratio)
                    joints = (upper.start, lower.start, end)
                    yield _Limb(cost / 2, joints, upper.length, lower.length)


def _candidate_pairs(rig: Rig, limbs: list[_Limb]) -> Iterator[_Pair]:
    """Yield every two limbs on different branches whose bones are of about the same lengths."""
    for a, b in combinations(limbs, 2):
        asymmetry = max(
            abs(math.log(a.upper_length / b.upper_length)),
            abs(math.log(a.lower_length / b.lower_length)),
        )
        starts = a.joints[0], b.joints[0]
        if asymmetry < 0.25 and (fork := rig.common_ancestor(*starts)) not in (-1, *starts):
            length = (a.upper_length + a.lower_length + b.upper_length + b.lower_length) / 2
            cost = a.cost + b.cost + (asymmetry / 0.1) ** 2
            yield _Pair(cost, (a, b), fork, length, rig.distance(*starts))


def _body_cost(rig: Rig, legs: _Pair, arms: _Pair) -> float:
    """Return the cost of two pairs as a person's legs and arms; infinite if no trunk joins them."""
    hips = legs.level(0)
    shoulders = arms.level(0)
    junctions = {rig.common_ancestor(hip, shoulder) for hip in hips for shoulder in shoulders}
    if len(junctions) > 1 or -1 in junctions or legs.fork == arms.fork:
        return math.inf
    trunk_length = median_length(rig.centre(shoulders) - rig.centre(hips))
    measures = (
        (arms.length, _ARM_LENGTH),
        (trunk_length, _TRUNK_LENGTH),
        (legs.width, _HIP_WIDTH),
        (arms.width, _SHOULDER_WIDTH),
    )
    proportions_cost = sum(prior.cost(length / legs.length) for length, prior in measures)
    is_upside_down = arms.fork in junctions
    return legs.cost + arms.cost + proportions_cost + _UPSIDE_DOWN_COST * is_upside_down


def _leftwards(rig: Rig, legs: _Pair, arms: _Pair) -> Tensor:
    """Return (frames, 3) vectors to the body's left, given that knees and toes point forwards."""
    hips, knees, ankles = (rig.centre(legs.level(index)) for index in range(3))
    forwards = knees - (hips + ankles) / 2
    if toes := [joint for ankle in legs.level(2) for joint in rig.descendants(ankle)]:
        forwards = forwards + (rig.centre(toes) - ankles)
    upwards = rig.centre(arms.level(0)) - hips
    return torch.linalg.cross(upwards, forwards)


def _left_and_right(rig: Rig, pair: _Pair, leftwards: Tensor) -> tuple[Chain, Chain]:
    """Order a pair's limbs by the sides in their joints' names, or else by where they are."""
    first, second = (limb.joints for limb in pair.limbs)
    apart = rig.positions[:, first[0]] - rig.positions[:, second[0]]
    first_is_left = bool((apart * leftwards).nansum() > 0)
    for joints in zip(first, second, strict=True):
        first_side, second_side = (parse_name(rig.names[joint]).side for joint in joints)
        if first_side != second_side:
            first_is_left = first_side == "left" or second_side == "right"
    return (first, second) if first_is_left else (second, first)


def _head(rig: Rig, legs: _Pair, arms: _Pair) -> int | None:
    """Return the joint of the upper body, arms aside, that is nearest where a head would be."""
    shoulders = rig.centre(arms.level(0))
    upwards = torch.nn.functional.normalize(shoulders - rig.centre(legs.level(0)), dim=-1)
    height = _HEAD_HEIGHT * legs.length
    arm_joints = {
        joint
        for shoulder in arms.level(0)
        for joint in (shoulder, *rig.ancestors(shoulder), *rig.descendants(shoulder))
    }
    distances = {
        joint: median_length(rig.positions[:, joint] - shoulders - height * upwards)
        for joint in rig.descendants(arms.fork)
        if joint not in arm_joints
    }
    near = {joint: distance for joint, distance in distances.items() if distance < 1.5 * height}
    if not near:
        return None
    # Coincident joints differ only by rounding error, which must not break the tie.
    tied = min(near.values()) + height / 100
    return next(joint for joint, distance in near.items() if distance <= tied)
