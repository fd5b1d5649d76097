"""The joint angles that people report for a movement."""

import torch
from torch import Tensor

from kineseg.motion import Motion
from kineseg.nn.anatomy import LIMBS
from kineseg.nn.angles import angle_between, central_bone, limb_bones

_NAMES = (
    *(joints[0] for joints in LIMBS.values()),
    *(joints[1] for joints in LIMBS.values()),
    "trunk",
)


def named_curves(motion: Motion) -> dict[str, Tensor]:
    """Return (frames,) curves: joint angles in degrees, or else plain channels or points' heights.

    Hips and shoulders are 0 when the limb hangs along the trunk, knees and elbows when straight,
    and the trunk when upright.
    """
    if not motion.joints:
        return dict(zip(motion.channels, motion.values.detach().T, strict=True))
    landmarks = motion.landmark_positions().detach()
    up = landmarks.new_tensor(motion.up)
    trunk = central_bone(landmarks)[:, None]
    upper, lower = limb_bones(landmarks).unflatten(1, (len(LIMBS), 2)).unbind(2)
    angles = [angle_between(upper, -trunk), angle_between(upper, lower), angle_between(trunk, up)]
    curves = zip(_NAMES, torch.cat(angles, dim=1).rad2deg().T, strict=True)
    known = {name: curve for name, curve in curves if curve.isfinite().any()}
    return known or dict(zip(motion.joints, (motion.positions.detach() @ up).T, strict=True))
