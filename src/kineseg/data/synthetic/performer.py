"""A synthetic body and its manner of moving."""

import random
from dataclasses import dataclass
from typing import Self

import torch

from kineseg.animation import Skeleton

_TURNS = ("Zrotation", "Xrotation", "Yrotation")
_ROOT_CHANNELS = ("Xposition", "Yposition", "Zposition", "Yrotation")


@dataclass(frozen=True)
class Performer:
    """`height` is in cm; the rest are factors on the usual limb lengths, tempo and range."""

    height: float = 172.0
    leg_length: float = 1.0
    arm_length: float = 1.0
    tempo: float = 1.0
    amplitude: float = 1.0

    @classmethod
    def random(cls, seed: int) -> Self:
        draw = random.Random(seed).uniform
        return cls(
            draw(150, 195), draw(0.93, 1.07), draw(0.93, 1.07), draw(0.8, 1.2), draw(0.85, 1.1)
        )

    def skeleton(self) -> Skeleton:
        """Return the rig: in cm, Y up, facing +Z, with the arms hanging."""
        leg, arm = self.leg_length, self.arm_length
        # Name, parent and offset, for a body 172 cm tall.
        rows: list[tuple[str, str, tuple[float, float, float]]] = [
            ("Hips", "", (0, 0, 0)),
            ("Spine", "Hips", (0, 3, 0)),
            ("Chest", "Spine", (0, 24, 0)),
            ("Neck", "Chest", (0, 24, 0)),
            ("Head", "Neck", (0, 12, 1)),
        ]
        for side, x in (("Left", 1), ("Right", -1)):
            rows += [
                (f"{side}Shoulder", "Chest", (3 * x, 20, 0)),
                (f"{side}Arm", f"{side}Shoulder", (15 * x, 0, 0)),
                (f"{side}ForeArm", f"{side}Arm", (0, -29 * arm, 0)),
                (f"{side}Hand", f"{side}ForeArm", (0, -25 * arm, 0)),
            ]
        for side, x in (("Left", 1), ("Right", -1)):
            rows += [
                (f"{side}UpLeg", "Hips", (9 * x, -4, 0)),
                (f"{side}Leg", f"{side}UpLeg", (0, -42 * leg, 0)),
                (f"{side}Foot", f"{side}Leg", (0, -41 * leg, 0)),
                (f"{side}ToeBase", f"{side}Foot", (0, -7, 13)),
            ]
        joints = tuple(name for name, _, _ in rows)
        size = self.height / 172
        tips = {"Head": (0, 15, 0), "Hand": (0, -17, 0), "ToeBase": (0, 0, 6)}
        return Skeleton(
            joints=joints,
            parents=tuple(joints.index(parent) if parent else -1 for _, parent, _ in rows),
            offsets=torch.tensor([offset for _, _, offset in rows]) * size,
            channels=((*_ROOT_CHANNELS, "Xrotation", "Zrotation"), *[_TURNS] * (len(rows) - 1)),
            end_sites={
                index: (x * size, y * size, z * size)
                for index, name in enumerate(joints)
                for ending, (x, y, z) in tips.items()
                if name.endswith(ending)
            },
        )
