"""Find the limbs and head from the shape of the tree, for rigs whose names do not tell.

Any two bones in a row may be a limb, and any two alike on different branches a pair. The legs and
arms are the two pairs that come nearest a person's proportions, so props, tails, fingers and
control joints need no rules of their own.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

import torch
from torch import Tensor

from kineseg.body.identify.names import parse_name
from kineseg.body.rig import Chain, Rig, median_length

# Shares of the rig's size: nearer than the first, joints are one; no limb bone is below the second.
_COINCIDENT, _SHORTEST_BONE = 1e-3, 0.1
# A bone may come in this many pieces, if the way along them is nearly straight.
_PIECES, _DETOUR = 4, 1.1
# Each measure's usual value and the deviation of its logarithm. All but the first are shares of
# the leg's length.
_LOWER_TO_UPPER = (0.92, 0.2)
_ARM, _TRUNK = (0.61, 0.2), (0.56, 0.25)
_HIP_WIDTH, _SHOULDER_WIDTH = (0.22, 0.4), (0.41, 0.3)
_HEAD_HEIGHT = 0.2
# Costs, in squared deviations: of a joint inside a bone, of each share by which a bone's length
# varies, of arms that part nearer the root than the legs do, and the most that a person may have.
_PIECE_COST, _STRETCH_COST, _UPSIDE_DOWN_COST, _WORST = 0.15, 100.0, 8.0, 40.0
# A last piece below this share of its bone is more likely a stiff hand or foot.
_STUB, _STUB_COST = 0.25, 4.0
_MOST_LIMBS, _MOST_PAIRS = 300, 60


class _Limb(NamedTuple):
    cost: float
    joints: tuple[int, int, int]
    upper: float
    lower: float


class _Pair(NamedTuple):
    cost: float
    limbs: tuple[_Limb, _Limb]
    fork: int
    length: float
    width: float

    def level(self, index: int) -> list[int]:
        """Return both sides' first (0), middle (1) or last (2) joint."""
        return [limb.joints[index] for limb in self.limbs]


def limbs_by_shape(rig: Rig) -> tuple[dict[str, Chain], int | None]:
    """Return the four limbs and the head, or nothing if the tree is not shaped like a person."""
    if not rig.parents:
        return {}, None
    # Medians, so that a far prop or a root left at the origin does not count.
    size = 2 * median_length(rig.positions - rig.positions.nanmedian(1, keepdim=True).values)
    limbs = sorted(_limbs(rig, size))[:_MOST_LIMBS]
    pairs = sorted(_pairs(rig, limbs))[:_MOST_PAIRS]
    bodies = [(_body_cost(rig, legs, arms), legs, arms) for legs, arms in permutations(pairs, 2)]
    if not (bodies := [body for body in bodies if body[0] < _WORST]):
        return {}, None
    _, legs, arms = min(bodies)

    left = _leftwards(rig, legs, arms)
    found: dict[str, Chain] = {}
    for kind, pair in (("arm", arms), ("leg", legs)):
        one, other = (limb.joints for limb in pair.limbs)
        apart = rig.positions[:, one[0]] - rig.positions[:, other[0]]
        one_is_left = bool((apart * left).nansum() > 0)
        for a, b in zip(one, other, strict=True):
            sides = [parse_name(rig.names[joint]).side for joint in (a, b)]
            if sides[0] != sides[1]:
                one_is_left = sides[0] == "left" or sides[1] == "right"
        found[f"left_{kind}"], found[f"right_{kind}"] = (
            (one, other) if one_is_left else (other, one)
        )
    return found, _head(rig, legs, arms)


def _misfit(value: float, usual: tuple[float, float]) -> float:
    return (math.log(value / usual[0]) / usual[1]) ** 2 if value > 0 else math.inf


def _limbs(rig: Rig, size: float) -> Iterator[_Limb]:
    """Yield every two bones in a row that are of about one length."""
    distinct = [
        parent < 0 or rig.distance(parent, joint) > _COINCIDENT * size
        for joint, parent in enumerate(rig.parents)
    ]
    bones: dict[int, list[tuple[int, float, float]]] = defaultdict(list)
    for end in (joint for joint, kept in enumerate(distinct) if kept):
        way, last = 0.0, end
        above = [joint for joint in rig.ancestors(end) if distinct[joint]]
        for inside, start in enumerate(above[:_PIECES]):
            way, last = way + rig.distance(start, last), start
            length = rig.distance(start, end)
            if length > _SHORTEST_BONE * size and way < _DETOUR * length:
                # Some rigs let single bones stretch, so only pieces have to prove themselves.
                stretch = rig.stretch(start, end) if inside else 0.0
                cost = _PIECE_COST * inside + _STRETCH_COST * stretch
                is_stub = rig.distance(above[0], end) < _STUB * length
                bones[end].append((start, length, cost + _STUB_COST * is_stub))
    for end, lowers in bones.items():
        for middle, lower, lower_cost in lowers:
            for start, upper, upper_cost in bones.get(middle, ()):
                if 0.45 < lower / upper < 1.6:
                    cost = upper_cost + lower_cost + _misfit(lower / upper, _LOWER_TO_UPPER)
                    yield _Limb(cost / 2, (start, middle, end), upper, lower)


def _pairs(rig: Rig, limbs: list[_Limb]) -> Iterator[_Pair]:
    for one, other in combinations(limbs, 2):
        unlike = max(abs(math.log(one.upper / other.upper)), abs(math.log(one.lower / other.lower)))
        a, b = one.joints[0], other.joints[0]
        if unlike < 0.25 and (fork := rig.fork(a, b)) not in (-1, a, b):
            length = (one.upper + one.lower + other.upper + other.lower) / 2
            cost = one.cost + other.cost + (unlike / 0.1) ** 2
            yield _Pair(cost, (one, other), fork, length, rig.distance(a, b))


def _body_cost(rig: Rig, legs: _Pair, arms: _Pair) -> float:
    hips, shoulders = legs.level(0), arms.level(0)
    partings = {rig.fork(hip, shoulder) for hip in hips for shoulder in shoulders}
    if len(partings) > 1 or -1 in partings or legs.fork == arms.fork:
        return math.inf
    trunk = median_length(rig.centre(shoulders) - rig.centre(hips))
    measures = (
        (arms.length, _ARM),
        (trunk, _TRUNK),
        (legs.width, _HIP_WIDTH),
        (arms.width, _SHOULDER_WIDTH),
    )
    misfit = sum(_misfit(value / legs.length, usual) for value, usual in measures)
    return legs.cost + arms.cost + misfit + _UPSIDE_DOWN_COST * (arms.fork in partings)


def _leftwards(rig: Rig, legs: _Pair, arms: _Pair) -> Tensor:
    """Knees and toes point forwards, which with the trunk gives the body's left."""
    hips, knees, ankles = (rig.centre(legs.level(index)) for index in range(3))
    toes = [joint for ankle in legs.level(2) for joint in rig.descendants(ankle)]
    forwards = knees - (hips + ankles) / 2 + (rig.centre(toes) - ankles if toes else 0)
    return torch.linalg.cross(rig.centre(arms.level(0)) - hips, forwards)


def _head(rig: Rig, legs: _Pair, arms: _Pair) -> int | None:
    """Return the joint of the upper body, arms aside, that is nearest where a head would be."""
    shoulders = rig.centre(arms.level(0))
    trunk = torch.nn.functional.normalize(shoulders - rig.centre(legs.level(0)), dim=-1)
    height = _HEAD_HEIGHT * legs.length
    in_arms = {j for s in arms.level(0) for j in (s, *rig.ancestors(s), *rig.descendants(s))}
    misses = [
        (median_length(rig.positions[:, joint] - shoulders - height * trunk), joint)
        for joint in rig.descendants(arms.fork)
        if joint not in in_arms
    ]
    near = [miss for miss in misses if miss[0] < 1.5 * height]
    # Joints in one place differ only by rounding, which must not choose between them.
    return next((joint for miss, joint in near if miss <= min(near)[0] + height / 100), None)
