"""Find a limb from its joints' names, resolving ambiguities by bone lengths."""

import math
import re
from collections.abc import Iterable, Sequence

from kineseg.body.identify.names import JointName
from kineseg.body.rig import Chain, Rig

#: The parts that can name a limb's upper, middle and lower joint.
Parts = tuple[tuple[str, ...], ...]

# Parts that can stand for each joint of a limb, best first. So "shoulder" is the clavicle on a rig
# that also has an "arm", and "leg" is the thigh on one that also has a "knee".
_BY_BONE_START: dict[str, Parts] = {
    "arm": (("upper_arm", "arm", "shoulder"), ("elbow", "arm"), ("wrist", "hand")),
    "leg": (("thigh", "leg", "hip"), ("knee", "leg"), ("ankle", "foot")),
}
# The same where, as in ASF, a joint is named for the bone that ends at it.
_BY_BONE_END: dict[str, Parts] = {
    "arm": (("clavicle", "shoulder"), ("upper_arm", "arm"), ("elbow",)),
    "leg": (("hip",), ("thigh",), ("knee", "leg")),
}
# Few people have one bone of a limb this short relative to the other.
_MIN_BONE_RATIO = 0.6


def limb_by_name(rig: Rig, names: Sequence[JointName], side: str, kind: str) -> Chain:
    """Find the "left" or "right" "arm" or "leg", by the parsed name of each of a rig's joints."""
    by_start = _find_chain(rig, names, side, _BY_BONE_START[kind])
    by_end = _find_chain(rig, names, side, _BY_BONE_END[kind])
    if not is_lopsided(rig, by_start):
        return by_start
    ends_fit_better = min(_bone_lengths(rig, by_end)) > 1.3 * min(_bone_lengths(rig, by_start))
    return by_end if ends_fit_better else by_start


def is_lopsided(rig: Rig, chain: Chain) -> bool:
    """Say whether a limb's two bone lengths differ so much that its names were likely misread."""
    shorter, longer = sorted(_bone_lengths(rig, chain))
    return 0 < shorter < _MIN_BONE_RATIO * longer


def _bone_lengths(rig: Rig, chain: Chain) -> tuple[float, float]:
    upper, middle, lower = chain
    if upper is None or middle is None or lower is None:
        return 0.0, 0.0
    return rig.distance(upper, middle), rig.distance(middle, lower)


def _find_chain(rig: Rig, names: Sequence[JointName], side: str, parts: Parts) -> Chain:
    """Read one side's limb under one naming convention."""

    def named(wanted: Iterable[str], among: Sequence[int] = range(len(names))) -> list[int]:
        """Return the joints named for the first of the wanted parts that has any."""
        for part in wanted:
            if joints := [joint for joint in among if names[joint] == (side, part)]:
                return joints
        return []

    upper_parts, middle_parts, lower_parts = parts
    middles = named(middle_parts)
    middle_part = names[middles[0]].part if middles else None
    other_upper_parts = [part for part in upper_parts if part != middle_part]
    # An "arm" or a "leg" is the lower bone only if something else can be the upper.
    if not middles or (middle_part in upper_parts and not named(other_upper_parts)):
        return _first(named(upper_parts)), None, _first(named(lower_parts))

    # Control rigs hold several copies of a limb; the one that moves the skin has all three joints.
    middle = max(middles, key=lambda joint: bool(named(lower_parts, rig.descendants(joint))))
    above = rig.ancestors(middle)
    below = rig.descendants(middle)
    uppers = named(other_upper_parts, above) or named(other_upper_parts)
    upper = _start_of_bone(rig, uppers, middle) if uppers else None
    lower = _first(named(lower_parts, below) or named(lower_parts))
    if lower is None and upper is not None:
        lower = _at_distance(rig, middle, below, rig.distance(upper, middle))
    if upper is None and lower is not None:
        same_side = [joint for joint in above if names[joint].side == side]
        upper = _at_distance(rig, middle, same_side, rig.distance(middle, lower))
    return upper, middle, lower


def _first(joints: Iterable[int]) -> int | None:
    return next(iter(joints), None)


def _start_of_bone(rig: Rig, candidates: list[int], end: int) -> int:
    """Among the joints with the same part name above a knee or elbow, pick its bone's start.

    That is the nearest, as a helper such as "LHipJoint" sits above "LeftHip", unless the bone
    is split into numbered pieces.
    """
    stems = {joint: re.sub(r"[._]?\d+", "", rig.names[joint]) for joint in candidates}
    nearest = min(candidates, key=lambda joint: rig.distance(joint, end))
    return min(joint for joint in candidates if stems[joint] == stems[nearest])


def _at_distance(rig: Rig, middle: int, among: list[int], length: float) -> int | None:
    """Return the first joint that is about as far from a knee or elbow as its other bone's end."""
    return _first(
        joint for joint in among if math.isclose(rig.distance(middle, joint), length, rel_tol=0.35)
    )
