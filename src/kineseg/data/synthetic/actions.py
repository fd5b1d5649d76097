"""The repertoire: each action is a cycle of key poses.

A pose gives angles in degrees from standing with the arms down: `hip`, `knee`, `arm` and `elbow`
flex, `hip_out` and `arm_out` lift sideways, and `bend`, `lean` and `twist` move the trunk. A limb's
angle sets both sides unless it starts with `left_` or `right_`. `lift` is the feet's height in cm.
"""

from dataclasses import dataclass

Pose = dict[str, float]


@dataclass(frozen=True)
class Action:
    """`poses` are evenly spread over `period` seconds; `speed` is the travel in cm per second."""

    period: float
    poses: tuple[Pose, ...]
    speed: float = 0.0


def _mirrored(pose: Pose) -> Pose:
    other = {"left": "right", "right": "left"}
    return {
        "_".join(other.get(word, word) for word in name.split("_")): (
            -angle if name in ("lean", "twist") else angle
        )
        for name, angle in pose.items()
    }


def _alternating(*poses: Pose) -> tuple[Pose, ...]:
    return (*poses, *map(_mirrored, poses))


def _both(left: Pose, right: Pose, **shared: float) -> Pose:
    sides = (("left", left), ("right", right))
    return shared | {
        f"{side}_{name}": angle for side, pose in sides for name, angle in pose.items()
    }


_GUARD: Pose = {"arm": 30, "elbow": 115, "hip": 12, "knee": 20, "hip_out": 7}
_CROUCH: Pose = {"hip": 60, "knee": 75, "bend": 30, "arm": -30, "elbow": 15}

REPERTOIRE = {
    "stand": Action(4.0, ({"elbow": 8}, {"elbow": 10, "bend": 1})),
    "walk": Action(
        1.1,
        _alternating(
            _both(
                {"hip": 26, "knee": 5, "arm": -18}, {"hip": -15, "knee": 18, "arm": 18}, elbow=20
            ),
            _both({"hip": 2, "knee": 8}, {"hip": 20, "knee": 58}, elbow=16),
        ),
        speed=120,
    ),
    "run": Action(
        0.7,
        _alternating(
            _both(
                {"hip": 48, "knee": 35, "arm": -35},
                {"hip": -18, "knee": 50, "arm": 30},
                elbow=90,
                bend=10,
                lift=9,
            ),
            _both({"hip": 18, "knee": 38}, {"hip": 22, "knee": 105}, elbow=85, bend=10),
        ),
        speed=280,
    ),
    "squat": Action(
        2.2,
        ({"arm": 25, "knee": 5}, {"hip": 90, "knee": 110, "bend": 28, "arm": 110, "hip_out": 8}),
    ),
    "jump": Action(
        1.3,
        (
            {"hip": 15, "knee": 20},
            _CROUCH,
            {"arm": 140, "lift": 22},
            {"arm": 50, "hip": 35, "knee": 50},
        ),
    ),
    "jumping_jack": Action(
        1.1,
        (
            {"arm_out": 8, "hip": 10, "knee": 20},
            {"arm_out": 85, "hip_out": 10, "lift": 8},
            {"arm_out": 160, "hip_out": 20, "hip": 10, "knee": 20},
            {"arm_out": 85, "hip_out": 10, "lift": 8},
        ),
    ),
    "punch": Action(
        1.4, _alternating(_GUARD, _GUARD | {"left_arm": 88, "left_elbow": 8, "twist": -25})
    ),
    "kick": Action(
        2.4,
        _alternating(
            {"elbow": 60, "knee": 10},
            {"elbow": 60, "left_hip": 65, "left_knee": 95, "arm_out": 20},
            {"elbow": 60, "left_hip": 85, "left_knee": 10, "arm_out": 30, "bend": -12},
        ),
    ),
    "wave": Action(
        0.8, tuple({"right_arm_out": out, "right_elbow": 35, "elbow": 8} for out in (125, 165))
    ),
    "arm_circle": Action(
        1.0,
        tuple(
            {"arm_out": out, "arm": arm} for out, arm in ((65, 0), (90, 25), (115, 0), (90, -25))
        ),
    ),
    "twist": Action(2.0, _alternating({"twist": 55, "arm_out": 70, "elbow": 100, "hip_out": 8})),
    "side_bend": Action(
        2.8, _alternating({"lean": 32, "left_arm_out": 150, "left_elbow": 30, "hip_out": 10})
    ),
    "toe_touch": Action(2.4, ({"arm": 15}, {"bend": 100, "arm": 95, "knee": 10, "hip": 8})),
}

#: The names of the actions that `perform` knows.
ACTIONS = tuple(REPERTOIRE)
