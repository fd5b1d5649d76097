"""Find a limb from its joints' names, settling what they leave open by bone lengths."""

import math
import re
from collections.abc import Iterable, Sequence

from kineseg.body.identify.names import JointName
from kineseg.body.rig import Chain, Rig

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
# Few people have one bone of a limb this short beside the other.
_LOPSIDED = 0.6


def limb_by_name(rig: Rig, names: Sequence[JointName], side: str, kind: str) -> Chain:
    """Return the joints of the left or right `side`'s arm or leg, as far as it has them."""
    usual, shifted = (
        _read(rig, names, side, parts[kind]) for parts in (_BY_BONE_START, _BY_BONE_END)
    )
    if is_lopsided(rig, usual) and min(_lengths(rig, shifted)) > 1.3 * min(_lengths(rig, usual)):
        return shifted
    return usual


def is_lopsided(rig: Rig, chain: Chain) -> bool:
    """Say whether a whole limb's two bones are too unlike for the names to have been read right."""
    shorter, longer = sorted(_lengths(rig, chain))
    return 0 < shorter < _LOPSIDED * longer


def _lengths(rig: Rig, chain: Chain) -> tuple[float, float]:
    upper, middle, lower = chain
    if upper is None or middle is None or lower is None:
        return 0.0, 0.0
    return rig.distance(upper, middle), rig.distance(middle, lower)


def _read(rig: Rig, names: Sequence[JointName], side: str, parts: Parts) -> Chain:
    def best(wanted: Iterable[str], among: Sequence[int]) -> list[int]:
        groups = ([j for j in among if names[j] == (side, part)] for part in wanted)
        return next(filter(None, groups), [])

    everywhere = range(len(names))
    middles = best(parts[1], everywhere)
    # An "arm" or a "leg" is the lower bone only if something else can be the upper.
    upper_parts = [part for part in parts[0] if not middles or part != names[middles[0]].part]
    if not middles or (names[middles[0]].part in parts[0] and not best(upper_parts, everywhere)):
        upper, lower = (next(iter(best(wanted, everywhere)), None) for wanted in parts[::2])
        return upper, None, lower

    # Control rigs hold several copies of a limb; the one that moves the skin has all three joints.
    middle = max(middles, key=lambda joint: bool(best(parts[2], rig.descendants(joint))))
    above, below = rig.ancestors(middle), rig.descendants(middle)
    uppers = best(upper_parts, above) or best(upper_parts, everywhere)
    upper = _start_of_bone(rig, uppers, middle) if uppers else None
    lower = next(iter(best(parts[2], below) or best(parts[2], everywhere)), None)
    if lower is None and upper is not None:
        lower = _at_distance(rig, middle, below, rig.distance(upper, middle))
    if upper is None and lower is not None:
        sided = [joint for joint in above if names[joint].side == side]
        upper = _at_distance(rig, middle, sided, rig.distance(middle, lower))
    return upper, middle, lower


def _start_of_bone(rig: Rig, namesakes: list[int], end: int) -> int:
    """Of like-named joints above a knee or elbow, pick where its bone starts.

    That is the nearest, as a helper such as "LHipJoint" sits above "LeftHip", unless the bone
    comes in numbered pieces.
    """
    stems = {joint: re.sub(r"[._]?\d+", "", rig.names[joint]) for joint in namesakes}
    nearest = min(namesakes, key=lambda joint: rig.distance(joint, end))
    return min(joint for joint in namesakes if stems[joint] == stems[nearest])


def _at_distance(rig: Rig, middle: int, among: list[int], length: float) -> int | None:
    """Return the first joint that is about as far from a knee or elbow as its other bone's end."""
    near = (j for j in among if math.isclose(rig.distance(middle, j), length, rel_tol=0.35))
    return next(near, None)
