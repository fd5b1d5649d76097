"""Decide which joints are the landmarks."""

import difflib
import re
from collections.abc import Collection, Mapping, Sequence

from kineseg.body.names import JointName, parse_name
from kineseg.body.rig import Chain, Rig, median_length
from kineseg.body.shape import limbs_by_shape
from kineseg.errors import KinesegError
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS, LIMBS

#: For each landmark, a joint's name, or several names whose mean it is.
LandmarkMapping = Mapping[str, str | Sequence[str]]

# Parts that can stand for each joint of a limb, best first. So "shoulder" is the clavicle on a rig
# that also has an "arm", and "leg" is the thigh on one that also has a "knee".
_CANDIDATES: dict[str, tuple[tuple[str, ...], ...]] = {
    "arm": (("upper_arm", "arm", "shoulder"), ("elbow", "arm"), ("wrist", "hand")),
    "leg": (("thigh", "leg", "hip"), ("knee", "leg"), ("ankle", "foot")),
}
# No person's forearm or shin is this short beside the bone above it.
_SHORTEST_LOWER_BONE = 0.55


def find_landmarks(motion: Motion, mapping: LandmarkMapping) -> dict[str, dict[str, float]]:
    """Return the joints and weights of each landmark that the body has."""
    rig = Rig(motion)
    names = [parse_name(name) for name in motion.joints]
    limbs = {limb: _limb_by_name(rig, names, *limb.split("_")) for limb in LIMBS}
    head = _first(names, "", ("head",))
    if head is None or any(None in chain for chain in limbs.values()):
        shaped, shaped_head = limbs_by_shape(rig)
        head = shaped_head if head is None else head
        for limb, chain in shaped.items():
            if limbs[limb][1] is None:
                limbs[limb] = chain

    found = {
        landmark: [joint]
        for limb, chain in limbs.items()
        for landmark, joint in zip(LIMBS[limb], chain, strict=True)
        if joint is not None
    }
    if head is not None:
        found["head"] = [head]
    found |= _checked(mapping, motion.joints)
    for landmark, pair in (("pelvis", "hip"), ("neck", "shoulder")):
        if landmark not in found and (joints := _trunk_end(rig, names, found, landmark, pair)):
            found[landmark] = joints
    return {
        landmark: {motion.joints[joint]: 1 / len(found[landmark]) for joint in found[landmark]}
        for landmark in LANDMARKS
        if landmark in found
    }


def _first(
    names: list[JointName], side: str, parts: Sequence[str], among: Collection[int] = ()
) -> int | None:
    """Return the first joint of the best part, among the given joints or else all."""
    joints = sorted(among) or range(len(names))
    return next((j for part in parts for j in joints if names[j] == (side, part)), None)


def _limb_by_name(rig: Rig, names: list[JointName], side: str, kind: str) -> Chain:
    upper_parts, middle_parts, lower_parts = _CANDIDATES[kind]
    middle = _first(names, side, middle_parts)
    if middle is None:
        return _first(names, side, upper_parts), None, _first(names, side, lower_parts)
    upper_parts = tuple(part for part in upper_parts if part != names[middle].part)
    upper = _first(names, side, upper_parts, rig.ancestors(middle))
    if upper is not None and rig.parents:
        upper = _start_of_bone(rig, [j for j in rig.ancestors(middle) if names[j] == names[upper]])
    below = [joint for joint in range(len(names)) if middle in rig.ancestors(joint)]
    lower = _first(names, side, lower_parts, below)
    if rig.parents and upper is None and rig.parents[middle] >= 0:
        upper = rig.parents[middle] if names[rig.parents[middle]].side == side else None
    if lower is None and below:
        lower = below[0]
    if upper is None or lower is None:
        return upper, middle, lower

    def balance(a: int, b: int, c: int) -> float:
        shorter, longer = sorted((rig.distance(a, b), rig.distance(b, c)))
        return shorter / longer if longer > 0 else 0.0

    # Some formats name each joint for the bone that ends at it, not the one that starts there.
    a, b, c = (rig.parents[j] if rig.parents else j - 1 for j in (upper, middle, lower))
    shifts = (b, c) == (upper, middle) and a >= 0
    if shifts and balance(upper, middle, lower) < _SHORTEST_LOWER_BONE < balance(a, b, c):
        return a, b, c
    return upper, middle, lower


def _start_of_bone(rig: Rig, namesakes: list[int]) -> int:
    """Of like-named joints above a knee or elbow, nearest first, pick where its bone starts.

    That is the nearest, as a helper such as "LHipJoint" sits above "LeftHip", unless the bone
    comes in numbered pieces.
    """
    stems = [re.sub(r"[._]?\d+", "", rig.names[joint]) for joint in namesakes]
    return [joint for joint, stem in zip(namesakes, stems, strict=True) if stem == stems[0]][-1]


def _trunk_end(
    rig: Rig, names: list[JointName], found: dict[str, list[int]], part: str, pair: str
) -> list[int]:
    """Return the joint named for the pelvis or neck, or else the two hips or shoulders."""
    parts = (part, "hip") if part == "pelvis" else (part,)
    named = [joint for joint, name in enumerate(names) if not name.side and name.part in parts]
    left, right = found.get(f"left_{pair}"), found.get(f"right_{pair}")
    if not (left and right):
        return named[:1]
    middle = rig.centre(left + right)
    width = median_length(rig.centre(left) - rig.centre(right))
    # A root on the floor has the name but not the place.
    near = [joint for joint in named if median_length(rig.positions[:, joint] - middle) <= width]
    return near[:1] or list(dict.fromkeys(left + right))


def _checked(mapping: LandmarkMapping, joints: Sequence[str]) -> dict[str, list[int]]:
    if not isinstance(mapping, Mapping):
        raise KinesegError(f"landmarks must map landmarks to joint names, got {mapping!r}")
    checked = {}
    for landmark, given in mapping.items():
        _require(landmark, LANDMARKS, "landmark")
        listed = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
        names = dict.fromkeys(map(str, listed or [""]))
        checked[landmark] = [_require(name, joints, "joint") for name in names]
    return checked


def _require(name: str, known: Sequence[str], kind: str) -> int:
    if name not in known:
        nearest = ", ".join(difflib.get_close_matches(str(name), known, cutoff=0)) or "none"
        raise KinesegError(f"landmarks: there is no {kind} {name!r}; the nearest are {nearest}")
    return known.index(name)
