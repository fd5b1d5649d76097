"""The repetition paper's kinematic model of a limb (§3.1, Eq. 1 to 5).

A limb has a girdle bone, an upper and a lower bone. Its axes are (out, up, forward) for an arm and
(down, out, backward) for a leg, so that at zero angles it lies along the first. A ball joint is a
swing away from that axis and a twist, which unlike Euler angles has no singularity in a limb's
range.
"""

import math

import torch
from torch import Tensor

#: A state is these six angles in radians, then the three bones' lengths.
ANGLES = ("girdle_1", "girdle_2", "swing_1", "swing_2", "twist", "flexion")
TWIST = ANGLES.index("twist")
FLEXION = ANGLES.index("flexion")


def limb_points(state: Tensor) -> Tensor:
    """Place a limb's joints by forward kinematics.

    Args:
        state: (..., 9): the `ANGLES` in radians, then the girdle, upper and lower bones' lengths.

    Returns:
        (..., 9) coordinates of shoulder, elbow and wrist, or of hip, knee and ankle, from the
        limb's root and in the lengths' unit.
    """
    # With the state's axis first, every operation runs along whole rows.
    state = state.movedim(-1, 0).contiguous()

    # The exponential map of both swings at once: row 0 is the girdle bone, row 1 the upper.
    swing_y = state[0:4:2]
    swing_z = state[1:4:2]
    angle = (swing_y * swing_y + swing_z * swing_z + 1e-12).sqrt()
    sinc = angle.sin() / angle
    directions = torch.stack([angle.cos(), swing_y * sinc, swing_z * sinc], dim=1)

    # The hinge bends towards the twisted third axis, carried along by the swing (Rodrigues).
    sin_twist, sin_flexion = state[4:6].sin()
    cos_twist, cos_flexion = state[4:6].cos()
    along_swing = swing_y[1] * sin_twist + swing_z[1] * cos_twist
    shortening = 2 * ((angle[1] / 2).sin() / angle[1]).square() * along_swing
    bend_x = -sinc[1] * along_swing
    bend_y = sin_twist - swing_y[1] * shortening
    bend_z = cos_twist - swing_z[1] * shortening
    lower = cos_flexion * directions[1] + sin_flexion * torch.stack([bend_x, bend_y, bend_z])

    bones = torch.cat([directions, lower[None]]) * state[6:, None]
    return bones.cumsum(0).flatten(0, 1).movedim(0, -1)


def limb_state(points: Tensor, twist: Tensor) -> Tensor:
    """Invert `limb_points` by inverse kinematics, given the twist.

    Args:
        points: (..., 3 joints, 3).
        twist: In radians; it broadcasts to (...).

    Returns:
        (..., 9) states.
    """
    bones = points.diff(dim=-2, prepend=torch.zeros_like(points[..., :1, :]))
    across = bones[..., :2, 1:]
    size = across.norm(dim=-1, keepdim=True)
    swings = across / size.clamp(min=1e-9) * torch.atan2(size, bones[..., :2, :1])
    _, upper, lower = bones.unbind(-2)
    flexion = torch.atan2(torch.linalg.cross(upper, lower).norm(dim=-1), (upper * lower).sum(-1))
    angles = torch.stack([twist.expand_as(flexion), flexion.clamp(max=0.9 * math.pi)], dim=-1)
    return torch.cat([swings.flatten(-2), angles, bones.norm(dim=-1)], dim=-1)
