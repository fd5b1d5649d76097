"""Decide which joints are the landmarks."""

from itertools import compress

from kineseg.body.identify.mapping import LandmarkMapping, mapped_joints
from kineseg.body.identify.marker_sets import marker_landmarks
from kineseg.body.identify.named_limbs import is_lopsided, limb_by_name
from kineseg.body.identify.names import JointName, parse_names
from kineseg.body.identify.shape import limbs_by_shape
from kineseg.body.rig import Rig, median_length, sample_frames
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS, LIMBS

#: The indices of the joints whose mean is each landmark.
LandmarkJoints = dict[str, list[int]]

# For each end of the trunk: the parts that can name it, best first, and the pair it lies between.
_TRUNK_ENDS = {"pelvis": (("pelvis", "hip", "root"), "hip"), "neck": (("neck",), "shoulder")}


def find_landmarks(motion: Motion, mapping: LandmarkMapping) -> dict[str, dict[str, float]]:
    """Find the landmarks from marker names, or else from joint names and the tree's shape.

    Args:
        motion: A recording of positions.
        mapping: The user's own choices, which override what is found.

    Returns:
        For each landmark that the body has, in the order of `LANDMARKS`, its joints' weights by
        name. They sum to 1.
    """
    given = mapped_joints(mapping, motion.joints)
    markers = {} if motion.parents else _marker_landmarks(motion)
    if not markers:
        return _equal_weights(_joint_landmarks(motion, given), motion)
    weights = markers | _equal_weights(given, motion)
    if "pelvis" not in markers:
        # A tracker may have a few bony landmarks beside its joints.
        weights = _equal_weights(_joint_landmarks(motion, given), motion) | weights
    return {landmark: weights[landmark] for landmark in LANDMARKS if landmark in weights}


def _marker_landmarks(motion: Motion) -> dict[str, dict[str, float]]:
    rig = Rig(motion)

    def distance(first: str, second: str) -> float:
        return rig.distance(motion.joints.index(first), motion.joints.index(second))

    return marker_landmarks(_well_tracked(motion), distance)


def _joint_landmarks(motion: Motion, given: LandmarkJoints) -> LandmarkJoints:
    """Complete the `given` landmarks from a recording's joints, leaving out any never seen."""
    rig = Rig(motion)
    names = parse_names(motion.joints, has_tree=bool(motion.parents))
    seen = motion.positions[..., 0].isfinite().any(0).tolist()
    seen_names = {joint: name for joint, name in enumerate(names) if seen[joint]}
    found = {
        landmark: joints
        for landmark, joints in (_limbs_and_head(rig, names) | given).items()
        if all(seen[joint] for joint in joints)
    }
    for landmark, (parts, pair) in _TRUNK_ENDS.items():
        named = [
            joint for part in parts for joint, name in seen_names.items() if name == ("", part)
        ]
        if landmark not in found and (joints := _trunk_end(rig, named, found, pair)):
            found[landmark] = joints
    # Video pose estimators give face keypoints, and no head joint.
    for part in ("ear", "nose", "face"):
        if face := [joint for joint, name in seen_names.items() if name.part == part]:
            found.setdefault("head", face)
    # A hand rig has a root and a wrist, and a prop may have a "head": neither is a body.
    if len(found.keys() - {"pelvis"}) < 2 and not given:
        return {}
    return found


def _well_tracked(motion: Motion) -> list[str]:
    """Return the markers that are visible at least half as often as the best-tracked one.

    Landmarks then fall back on other markers in place of the poorly tracked ones.
    """
    shares = sample_frames(motion.positions)[..., 0].isfinite().float().mean(0)
    is_kept = shares >= shares.max() / 2
    return list(compress(motion.joints, is_kept.tolist()))


def _equal_weights(found: LandmarkJoints, motion: Motion) -> dict[str, dict[str, float]]:
    return {
        landmark: {motion.joints[joint]: 1 / len(found[landmark]) for joint in found[landmark]}
        for landmark in LANDMARKS
        if landmark in found
    }


def _limbs_and_head(rig: Rig, names: list[JointName]) -> LandmarkJoints:
    """Use the joints' names, and fall back on the tree's shape where they are ambiguous."""
    limbs = {limb: limb_by_name(rig, names, *limb.split("_")) for limb in LIMBS}
    head = next((joint for joint, name in enumerate(names) if name == ("", "head")), None)
    uncertain = [
        limb for limb, chain in limbs.items() if chain[1] is None or is_lopsided(rig, chain)
    ]
    if uncertain or head is None:
        shape_limbs, shape_head = limbs_by_shape(rig)
        for limb, chain in shape_limbs.items():
            # Where both agree on the knee or elbow, the names were right and the person is unusual.
            if limb in uncertain and chain[1] != limbs[limb][1]:
                limbs[limb] = chain
        if head is None:
            head = shape_head
    joints = {"head": head}
    for limb, chain in limbs.items():
        joints.update(zip(LIMBS[limb], chain, strict=True))
    return {landmark: [joint] for landmark, joint in joints.items() if joint is not None}


def _trunk_end(rig: Rig, named: list[int], found: LandmarkJoints, pair: str) -> list[int]:
    """Return a joint named for the pelvis or neck, or else the two hips or shoulders."""
    left = found.get(f"left_{pair}")
    right = found.get(f"right_{pair}")
    if not (left and right):
        return named[:1]
    middle = rig.centre(left + right)
    width = median_length(rig.centre(left) - rig.centre(right))
    # A root on the floor has a matching name, but is too far from the hips.
    near = [joint for joint in named if median_length(rig.positions[:, joint] - middle) <= width]
    return near[:1] or list(dict.fromkeys(left + right))
