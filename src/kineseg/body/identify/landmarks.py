"""Decide which joints are the landmarks."""

from kineseg.body.identify.mapping import LandmarkMapping, mapped_joints
from kineseg.body.identify.marker_sets import marker_landmarks
from kineseg.body.identify.named_limbs import is_lopsided, limb_by_name
from kineseg.body.identify.names import JointName, parse_name
from kineseg.body.identify.shape import limbs_by_shape
from kineseg.body.rig import Rig, median_length, sample_frames
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS, LIMBS

Found = dict[str, list[int]]

# For each end of the trunk: the parts that can name it, best first, and the pair it lies between.
_TRUNK_ENDS = {"pelvis": (("pelvis", "hip", "root"), "hip"), "neck": (("neck",), "shoulder")}


def find_landmarks(motion: Motion, mapping: LandmarkMapping) -> dict[str, dict[str, float]]:
    """Return the joints and weights of each landmark that the body has."""
    given = mapped_joints(mapping, motion.joints)
    if not motion.parents and (markers := marker_landmarks(_tracked(motion))):
        own = _weighted(given, motion)
        return {name: own.get(name) or markers[name] for name in LANDMARKS if name in markers | own}
    rig = Rig(motion)
    names = [parse_name(name) for name in motion.joints]
    seen = motion.positions[..., 0].isfinite().any(0).tolist()
    found = _limbs_and_head(rig, names) | given
    found = {landmark: own for landmark, own in found.items() if all(seen[j] for j in own)}
    for landmark, (parts, pair) in _TRUNK_ENDS.items():
        named = [
            j for part in parts for j, name in enumerate(names) if name == ("", part) and seen[j]
        ]
        if landmark not in found and (joints := _trunk_end(rig, named, found, pair)):
            found[landmark] = joints
    # Trackers that work from pictures follow the face, not the head.
    for part in ("ear", "nose"):
        if face := [joint for joint, name in enumerate(names) if name.part == part and seen[joint]]:
            found.setdefault("head", face)
    # A hand has a root and a wrist, and a hammer a head: that does not make a body.
    if len(found.keys() - {"pelvis"}) < 2 and not given:
        return {}
    return _weighted(found, motion)


def _tracked(motion: Motion) -> list[str]:
    """Name the joints that are there for a fair part of the take, so that others can stand in."""
    shares = sample_frames(motion.positions)[..., 0].isfinite().float().mean(0)
    return [
        name
        for name, kept in zip(motion.joints, (shares >= shares.max() / 2).tolist(), strict=True)
        if kept
    ]


def _weighted(found: Found, motion: Motion) -> dict[str, dict[str, float]]:
    return {
        landmark: {motion.joints[joint]: 1 / len(found[landmark]) for joint in found[landmark]}
        for landmark in LANDMARKS
        if landmark in found
    }


def _limbs_and_head(rig: Rig, names: list[JointName]) -> Found:
    limbs = {limb: limb_by_name(rig, names, *limb.split("_")) for limb in LIMBS}
    head = next((joint for joint, name in enumerate(names) if name == ("", "head")), None)
    doubted = [limb for limb, chain in limbs.items() if chain[1] is None or is_lopsided(rig, chain)]
    if doubted or head is None:
        shaped, shaped_head = limbs_by_shape(rig)
        # Where both agree on the knee or elbow, the names were right and the person is unusual.
        limbs |= {k: v for k, v in shaped.items() if k in doubted and v[1] != limbs[k][1]}
        head = shaped_head if head is None else head
    joints = {"head": head}
    for limb, chain in limbs.items():
        joints |= zip(LIMBS[limb], chain, strict=True)
    return {landmark: [joint] for landmark, joint in joints.items() if joint is not None}


def _trunk_end(rig: Rig, named: list[int], found: Found, pair: str) -> list[int]:
    """Return a joint named for the pelvis or neck, or else the two hips or shoulders."""
    left, right = found.get(f"left_{pair}"), found.get(f"right_{pair}")
    if not (left and right):
        return named[:1]
    middle = rig.centre(left + right)
    width = median_length(rig.centre(left) - rig.centre(right))
    # A root on the floor has the name but not the place.
    near = [joint for joint in named if median_length(rig.positions[:, joint] - middle) <= width]
    return near[:1] or list(dict.fromkeys(left + right))
