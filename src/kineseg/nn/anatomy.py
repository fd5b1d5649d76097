"""The body that all tensor code shares: 15 landmarks and the limbs between them."""

from itertools import pairwise

__all__ = ["LANDMARKS", "LIMBS"]

#: Each limb's landmarks from the trunk outwards, in the order of the ARMA paper's Table 3.
LIMBS = {
    "right_leg": ("right_hip", "right_knee", "right_ankle"),
    "left_leg": ("left_hip", "left_knee", "left_ankle"),
    "right_arm": ("right_shoulder", "right_elbow", "right_wrist"),
    "left_arm": ("left_shoulder", "left_elbow", "left_wrist"),
}

#: The order of the landmark axis in every (..., 15, 3) tensor.
LANDMARKS = ("pelvis", "neck", "head", *(name for limb in LIMBS.values() for name in limb))

#: The skeleton as unbroken lines: the spine with the head, then each limb from its root.
CHAINS = (
    ("pelvis", "neck", "head"),
    *(("pelvis" if limb.endswith("leg") else "neck", *joints) for limb, joints in LIMBS.items()),
)

#: Every bone, as its landmarks nearer to and farther from the pelvis.
BONES = tuple(bone for chain in CHAINS for bone in pairwise(chain))

#: The pairs of landmarks that give a body's heading, each from right to left.
GIRDLES = (("right_hip", "left_hip"), ("right_shoulder", "left_shoulder"))

#: The names of the eight bones within the limbs, in the order of `limb_bones`.
LIMB_BONES = tuple(f"{limb}_{part}" for limb in LIMBS for part in ("upper", "lower"))
