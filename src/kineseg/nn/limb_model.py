"""The repetition paper's kinematic model of a limb (§3.1, Eq. 1 to 5).

A limb has a girdle bone, an upper and a lower bone. Its axes are (out, up, forward) for an arm and
(down, out, backward) for a leg, so that at zero angles it lies along the first. A ball joint is a
swing away from that axis and a twist, which unlike Euler angles has no pole in a limb's reach.
"""

import math

import torch
from torch import Tensor

#: A state is these six angles in radians, then the three bones' lengths.
ANGLES = ("girdle_1", "girdle_2", "swing_1", "swing_2", "twist", "flexion")
TWIST, FLEXION = ANGLES.index("twist"), ANGLES.index("flexion")


def limb_points(state: Tensor) -> Tensor:
    """Map (..., 9) states to the (..., 9) coordinates of shoulder, elbow and wrist, or a leg's."""
    # With the state's axis first, every operation runs along whole rows.
    state = state.movedim(-1, 0).contiguous()
    first, second = state[0:4:2], state[1:4:2]
    angle = (first * first + second * second + 1e-12).sqrt()
    sinc, cos = angle.sin() / angle, angle.cos()
    along = torch.stack([cos, first * sinc, second * sinc], dim=1)
    # The hinge bends towards the twisted third axis, carried along by the swing.
    sines, cosines = state[4:6].sin(), state[4:6].cos()
    shared = first[1] * sines[0] + second[1] * cosines[0]
    sag = 2 * ((angle[1] / 2).sin() / angle[1]).square() * shared
    towards = torch.stack(
        [-sinc[1] * shared, sines[0] - first[1] * sag, cosines[0] - second[1] * sag]
    )
    lower = cosines[1] * along[1] + sines[1] * towards
    bones = torch.cat([along, lower[None]]) * state[6:, None]
    return bones.cumsum(0).flatten(0, 1).movedim(0, -1)


def limb_state(points: Tensor, twist: Tensor) -> Tensor:
    """Undo `limb_points` for (..., 3, 3) points, but for the twist, which is given."""
    bones = points.diff(dim=-2, prepend=torch.zeros_like(points[..., :1, :]))
    across = bones[..., :2, 1:]
    size = across.norm(dim=-1, keepdim=True)
    swings = across / size.clamp(min=1e-9) * torch.atan2(size, bones[..., :2, :1])
    upper, lower = bones[..., 1, :], bones[..., 2, :]
    flexion = torch.atan2(torch.linalg.cross(upper, lower).norm(dim=-1), (upper * lower).sum(-1))
    angles = torch.stack([twist.expand_as(flexion), flexion.clamp(max=0.9 * math.pi)], dim=-1)
    return torch.cat([swings.flatten(-2), angles, bones.norm(dim=-1)], dim=-1)
