"""The joint orders of trackers and data sets whose files carry no names."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from kineseg.body.identify.landmarks import find_landmarks
from kineseg.body.rig import sample_frames
from kineseg.motion import Motion
from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.angles import central_bone, limb_bones


def _sides(parts: str, order: str = "left right") -> str:
    """Give all the parts of one side, then of the other."""
    return " ".join(f"{side}_{part}" for side in order.split() for part in parts.split())


def _pairs(parts: str) -> str:
    """Give each part's left, then its right."""
    return " ".join(map(_sides, parts.split()))


def _numbered(prefix: str, count: int) -> str:
    return " ".join(f"{prefix}{number}" for number in range(count))


def _hand(prefix: str = "") -> str:
    """Give the 21 points that MediaPipe, OpenPose and COCO-WholeBody share."""
    thumb = [f"thumb_{joint}" for joint in ("cmc", "mcp", "ip", "tip")]
    fingers = [
        f"{finger}_{joint}"
        for finger in ("index", "middle", "ring", "pinky")
        for joint in ("mcp", "pip", "dip", "tip")
    ]
    # In a whole-body layout, the name "wrist" belongs to the body's joint.
    return " ".join(prefix + name for name in ("base" if prefix else "wrist", *thumb, *fingers))


_LEFT_HAND = _hand("left_hand_")
_RIGHT_HAND = _hand("right_hand_")
_HANDS = f"{_LEFT_HAND} {_RIGHT_HAND}"
_COCO = f"nose {_pairs('eye ear shoulder elbow wrist hip knee ankle')}"
_HALPE = f"{_COCO} head neck mid_hip {_pairs('big_toe small_toe heel')}"
_MEDIAPIPE = (
    f"nose {_sides('eye_inner eye eye_outer')} "
    f"{_pairs('ear mouth shoulder elbow wrist pinky index thumb')} "
    f"{_pairs('hip knee ankle heel foot_index')}"
)
_OPENPOSE_ARMS = f"nose neck {_sides('shoulder elbow wrist', 'right left')}"
_OPENPOSE_LEGS = _sides("hip knee ankle", "right left")
_OPENPOSE_FACE = "right_eye left_eye right_ear left_ear"
_KINECT_LIMBS = f"{_sides('shoulder elbow wrist hand')} {_sides('hip knee ankle foot')}"
_SMPL = (
    f"pelvis {_pairs('hip')} spine1 {_pairs('knee')} spine2 {_pairs('ankle')} spine3 "
    f"{_pairs('foot')} neck {_pairs('collar')} head {_pairs('shoulder elbow wrist')}"
)
_COMMON_ORDERS = {
    "kinect_v1": [f"hip_center spine shoulder_center head {_KINECT_LIMBS}"],
    "kinect_v2": [
        f"spine_base spine_mid neck head {_KINECT_LIMBS} spine_shoulder {_sides('hand_tip thumb')}"
    ],
    "azure_kinect": [
        f"pelvis spine_navel spine_chest neck "
        f"{_sides('clavicle shoulder elbow wrist hand hand_tip thumb')} "
        f"{_sides('hip knee ankle foot')} head nose {_sides('eye ear')}"
    ],
    "mediapipe": [_MEDIAPIPE],
    "h36m": [
        f"pelvis {_sides('hip knee ankle', 'right left')} spine neck nose head "
        f"{_sides('shoulder elbow wrist')}",
        f"pelvis {_sides('hip knee ankle toe toe_tip', 'right left')} spine spine1 neck nose head "
        f"{_sides('clavicle shoulder elbow wrist palm thumb finger finger_tip')}",
    ],
    # SMPL-H and SMPL-X add fingers and face after the same first 22.
    "smpl": [
        _SMPL,
        f"{_SMPL} {_pairs('hand')}",
        *(" ".join([_SMPL, *(f"extra{i}" for i in range(22, n))]) for n in (45, 52, 55)),
    ],
    "coco": [_COCO],
    "openpose": [
        f"{_OPENPOSE_ARMS} mid_hip {_OPENPOSE_LEGS} {_OPENPOSE_FACE} "
        f"{_sides('big_toe small_toe heel')}"
    ],
}
# Orders whose number of points is weak evidence of a body, since other data often has as many.
_RARE_ORDERS = {
    # Holistic's parts have no set order: scripts put the pose first, and Kaggle's sets the face.
    "mediapipe": [
        f"{_MEDIAPIPE} {_HANDS}",
        *(
            spelling
            for face in (_numbered("face", 468), _numbered("face", 478))
            for spelling in (
                f"{_MEDIAPIPE} {face} {_HANDS}",
                f"{face} {_LEFT_HAND} {_MEDIAPIPE} {_RIGHT_HAND}",
                f"{face} {_MEDIAPIPE} {_HANDS}",
            )
        ),
    ],
    "coco": [
        f"{_COCO} {_sides('big_toe small_toe heel')} {_numbered('face', 68)} {_HANDS}",
        _HALPE,
        f"{_HALPE} {_numbered('face', 68)} {_HANDS}",
    ],
    "openpose": [
        f"{_OPENPOSE_ARMS} {_OPENPOSE_LEGS} {_OPENPOSE_FACE}",
        f"{_OPENPOSE_ARMS} {_OPENPOSE_LEGS}",
    ],
    "hand": [_hand(), _HANDS],
}
_ORDERS = [
    (layout, tuple(text.split()))
    for table in (_COMMON_ORDERS, _RARE_ORDERS)
    for layout, spellings in table.items()
    for text in spellings
]
#: Each layout's usual joint names in order, by how many joints there are.
LAYOUTS = {
    layout: {len(names): names for owner, names in reversed(_ORDERS) if owner == layout}
    for layout, _ in _ORDERS
}
#: The numbers of unnamed joints that are far more often a body than not.
BODY_COUNTS = {len(text.split()) for spellings in _COMMON_ORDERS.values() for text in spellings}
#: Frames per second, for the sensors that have only one rate.
LAYOUT_RATES = {"kinect_v1": 30.0, "kinect_v2": 30.0}
# The plausible human ranges, as fractions of the trunk's length.
_BONE_RANGE = (0.28, 1.35)
_WIDTH_RANGE = (0.12, 1.2)
# This rejects random points, which are all about equally far apart.
_MAX_HIP_WIDTH = 0.75
# The maximum ratio of a bone's length to that of the same bone on the other side.
_MAX_ASYMMETRY = 1.45
_RIGHT_GIRDLE = [LANDMARKS.index("right_hip"), LANDMARKS.index("right_shoulder")]
_LEFT_GIRDLE = [LANDMARKS.index("left_hip"), LANDMARKS.index("left_shoulder")]


def layouts_with(joints: int) -> list[str]:
    """Name the layouts that have this many joints."""
    return [layout for layout, sizes in LAYOUTS.items() if joints in sizes]


def fitting_order(points: Tensor, layout: str) -> tuple[str, ...] | None:
    """Return the names of a layout under which (frames, joints, 3) points look right, if any."""
    looks_right = _looks_like_hands if layout == "hand" else looks_human
    for owner, names in _ORDERS:
        if owner == layout and len(names) == points.shape[1] and looks_right(points, names):
            return names
    return None


def _looks_like_hands(points: Tensor, names: Sequence[str]) -> bool:
    """Say whether each 21 points are a wrist and five digits, with bones shorter than the palm."""
    hands = sample_frames(points).reshape(-1, min(21, len(names)), 3)
    digits = hands[:, 1:].unflatten(1, (5, 4))
    palm = (digits[:, 1:, 0] - hands[:, :1]).norm(dim=-1).nanmedian(0).values
    bones = digits.diff(dim=2).norm(dim=-1).nanmedian(0).values
    return _all_within(palm / palm.mean(), 0.7, 1.3) and _all_within(bones / palm.mean(), 0.05, 0.7)


def looks_human(points: Tensor, names: Sequence[str]) -> bool:
    """Say whether (frames, joints, 3) points have a person's proportions under these names."""
    is_tracked = points.nan_to_num().flatten(1).any(1)
    if not is_tracked.any():
        return False
    motion = Motion(fps=1, positions=sample_frames(points[is_tracked]), joints=tuple(names))
    tracks = replace(motion, landmarks=find_landmarks(motion, {})).landmark_positions()
    girdles = tracks[:, _RIGHT_GIRDLE] - tracks[:, _LEFT_GIRDLE]
    vectors = torch.cat([central_bone(tracks)[:, None], limb_bones(tracks), girdles], dim=1)
    lengths = vectors.norm(dim=-1).nanmedian(0).values
    shares_of_trunk = lengths[1:] / lengths[0]
    bones, widths = shares_of_trunk.split(8)
    by_side = bones.view(2, 2, 2)  # leg or arm, right or left, upper or lower
    return bool(
        _all_within(bones, *_BONE_RANGE)
        and _all_within(widths, *_WIDTH_RANGE)
        and (by_side.amax(1) < _MAX_ASYMMETRY * by_side.amin(1)).all()
        and widths[0] < _MAX_HIP_WIDTH
    )


def _all_within(values: Tensor, low: float, high: float) -> bool:
    return bool(((values > low) & (values < high)).all())
