"""The body that all tensor code shares: 15 landmarks and the limbs between them."""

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
