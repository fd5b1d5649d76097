"""The synthetic skeleton, and how a pose drives its channels.

Centimetres, Y up. At rest the body faces +Z with its arms down, so its left is +X.
"""

from dataclasses import replace

import numpy as np
import torch

from kineseg.animation import Animation, Skeleton
from kineseg.data.synthetic.performer import Performer
from kineseg.data.synthetic.pose import NAMES, STANCE, Array

# Each side, with the sign of its x.
_SIDES = (("Left", 1), ("Right", -1))
_USUAL_ORDER = "ZXY"
# Heading is outermost on the root, and a foot undoes its leg's rotations in reverse.
_ORDERS = {"Hips": "YXZ", "LeftFoot": "XZY", "RightFoot": "XZY"}
# Shares of the height.
_THIGH = 0.245
_SHIN = 0.24
_ANKLE = 0.04  # above the sole
_HEEL = 0.03  # behind the ankle


def leg_length(performer: Performer) -> float:
    """Return the centimetres from hip to ankle."""
    return (_THIGH + _SHIN) * performer.legs * performer.height


def build_skeleton(performer: Performer) -> Skeleton:
    """Return a skeleton of 21 joints with the performer's proportions, in centimetres."""
    legs = performer.legs
    arms = performer.arms
    width = performer.width
    upper = 1 - _ANKLE - (_THIGH + _SHIN) * legs  # the share of the height above the hips
    # Each joint's parent, and its offset in shares of the height.
    bones: dict[str, tuple[str, tuple[float, float, float]]] = {
        "Hips": ("", (0, 0, 0)),
        "Spine": ("Hips", (0, 0.14 * upper, 0)),
        "Chest": ("Spine", (0, 0.22 * upper, 0)),
        "Neck": ("Chest", (0, 0.28 * upper, 0)),
        "Head": ("Neck", (0, 0.11 * upper, 0.008)),
    }
    tips: dict[str, tuple[float, float, float]] = {"Head": (0, 0.21 * upper, 0)}
    for side, x in _SIDES:
        bones |= {
            f"{side}Shoulder": ("Chest", (0.015 * x, 0.23 * upper, 0)),
            f"{side}Arm": (f"{side}Shoulder", (0.088 * width * x, 0, 0)),
            f"{side}ForeArm": (f"{side}Arm", (0, -0.172 * arms, 0)),
            f"{side}Hand": (f"{side}ForeArm", (0, -0.15 * arms, 0)),
        }
        tips[f"{side}Hand"] = (0, -0.09 * arms, 0)
    for side, x in _SIDES:
        bones |= {
            f"{side}UpLeg": ("Hips", (0.052 * width * x, -0.04 * upper, 0)),
            f"{side}Leg": (f"{side}UpLeg", (0, -_THIGH * legs, 0)),
            f"{side}Foot": (f"{side}Leg", (0, -_SHIN * legs, 0)),
            f"{side}ToeBase": (f"{side}Foot", (0, -_ANKLE, 0.08)),
        }
        tips[f"{side}ToeBase"] = (0, 0, 0.035)
    joints = tuple(bones)
    height = performer.height
    channels = [tuple(f"{axis}rotation" for axis in _euler_order(name)) for name in joints]
    channels[0] = ("Xposition", "Yposition", "Zposition", *channels[0])
    return Skeleton(
        joints=joints,
        parents=tuple(joints.index(parent) if parent else -1 for parent, _ in bones.values()),
        offsets=height * torch.tensor([offset for _, offset in bones.values()]),
        channels=tuple(channels),
        end_sites={
            joints.index(name): (height * x, height * y, height * z)
            for name, (x, y, z) in tips.items()
        },
    )


def channel_values(performer: Performer, poses: Array, places: Array) -> torch.Tensor:
    """Pose the skeleton, and stand it on the floor.

    Args:
        performer: Whose skeleton it is.
        poses: (frames, len(NAMES)).
        places: (frames, 3) x and z of the spot on the floor, and the heading in radians.

    Returns:
        (frames, channels) values for `build_skeleton`: the root's position in centimetres, then
        each joint's Euler angles in degrees.
    """
    skeleton = build_skeleton(performer)
    pose = dict(zip(NAMES, poses.T, strict=True))
    values = np.zeros((len(poses), 3 + 3 * len(skeleton.joints)), np.float32)
    for name, angles in _rotations(pose).items():
        first_column = 3 + 3 * skeleton.joints.index(name)
        for axis, angle in angles.items():
            values[:, first_column + _euler_order(name).index(axis)] = angle

    soles = _soles(skeleton, performer.height, torch.from_numpy(values))
    lowest = soles[..., 1].min(axis=(1, 2))
    values[:, 1] = pose["lift"] * leg_length(performer) - lowest
    # The pelvis moves so that the balls of the supporting feet stay where they are at ease.
    balls = soles[:, :, 1]
    balls_at_ease = _soles(skeleton, performer.height, torch.zeros(1, values.shape[1]))[:, :, 1]
    balls_at_ease[..., 0] += np.sin(np.radians([STANCE, -STANCE])) * leg_length(performer)
    support = np.stack([pose["left_support"], pose["right_support"]], axis=1)
    shift = (support[..., None] * (balls_at_ease - balls)).sum(axis=1)
    across, _, ahead = shift.T
    x, z, heading = places.T
    values[:, 0] = x + across * np.cos(heading) + ahead * np.sin(heading)
    values[:, 2] = z - across * np.sin(heading) + ahead * np.cos(heading)
    values[:, 3] += np.degrees(heading)
    return torch.from_numpy(values)


def _euler_order(joint: str) -> str:
    return _ORDERS.get(joint, _USUAL_ORDER)


def _rotations(pose: dict[str, Array]) -> dict[str, dict[str, Array]]:
    """Return degrees about each joint's axes."""
    spine = {"X": pose["bend"] / 2, "Y": pose["twist"] / 2, "Z": -pose["lean"] / 2}
    neck = {"X": pose["nod"] / 2, "Y": pose["look"] / 2}
    joints = {"Hips": {"X": pose["tilt"], "Y": pose["turn"]}}
    joints |= {"Spine": spine, "Chest": spine, "Neck": neck, "Head": neck}
    for side, sign in _SIDES:
        prefix = f"{side.lower()}_"
        limbs = {name.removeprefix(prefix): value for name, value in pose.items()}
        knee = limbs["knee"].clip(0, 150)
        elbow = limbs["elbow"].clip(0, 150)
        slant = sign * limbs["leg_out"] - pose["shift"]
        # The clavicle takes a share of raising the arm, more so the higher it goes.
        shrug = 18 * (limbs["arm_out"] / 180) ** 2
        joints |= {
            f"{side}Shoulder": {"Z": sign * shrug},
            f"{side}Arm": {
                "Z": sign * (limbs["arm_out"] - shrug),
                "X": -limbs["shoulder"],
                "Y": sign * limbs["arm_roll"],
            },
            f"{side}ForeArm": {"X": -elbow},
            f"{side}Hand": {"Z": -sign * limbs["wrist"]},
            f"{side}UpLeg": {"Z": slant, "X": -limbs["hip"]},
            f"{side}Leg": {"X": knee},
            f"{side}Foot": {
                "X": limbs["heel"] + limbs["hip"] - knee - pose["tilt"],
                "Z": -slant,
                "Y": -pose["turn"],
            },
            f"{side}ToeBase": {"X": -limbs["heel"].clip(0, 50)},
        }
    return joints


def _soles(skeleton: Skeleton, height: float, values: torch.Tensor) -> Array:
    """Return (frames, 2, 3, 3) positions: left then right foot; heel, ball and tip."""
    feet = [skeleton.joints.index(f"{side}Foot") for side, _ in _SIDES]
    heels = dict.fromkeys(feet, (0.0, -_ANKLE * height, -_HEEL * height))
    with_heels = replace(skeleton, end_sites={**skeleton.end_sites, **heels}).with_tips()
    points = [
        [with_heels.joints.index(side + name) for name in ("Foot_End", "ToeBase", "ToeBase_End")]
        for side, _ in _SIDES
    ]
    return Animation(with_heels, values).positions().numpy()[:, points]
