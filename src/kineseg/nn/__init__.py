"""Batched, differentiable tensor code that knows nothing of files, Hydra or Lightning."""

from kineseg.nn.anatomy import LANDMARKS, LIMBS
from kineseg.nn.angles import LimbAngles, angle_between
from kineseg.nn.kinematics import ForwardKinematics, euler_to_matrix

__all__ = [
    "LANDMARKS",
    "LIMBS",
    "ForwardKinematics",
    "LimbAngles",
    "angle_between",
    "euler_to_matrix",
]
