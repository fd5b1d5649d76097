"""Markers that are named by anatomy, and names that only look like joints'."""

import pytest
import torch

from kineseg import Motion
from kineseg.body import prepare
from kineseg.body.identify.marker_sets import marker_landmarks


def landmarks_of(places):
    positions = torch.tensor(list(places.values()), dtype=torch.float)[None].repeat(5, 1, 1)
    motion = prepare(Motion(fps=30, positions=positions, joints=tuple(places)))
    return {landmark: set(joints) for landmark, joints in motion.landmarks.items()}


@pytest.mark.parametrize(
    "spelling",
    [
        "Acromion{S} LateralEpicondyle{S} MedialEpicondyle{S} RadialStyloid{S} UlnarStyloid{S}",
        "{S}_Acromium {S}_Lat_Hum_Epi {S}_Med_Hum_Epi {S}_Styloid_Rad {S}_Styloid_Uln",
        "{side}Akromion {side}EpicondylusLat {side}EpicondylusMed {side}RadStyl {side}UlnStyl",
        "acromion.{side} epic_lat.{side} epic_med.{side} radius_styloid.{side} ulna_styloid.{side}",
        "AC{F} EL{F} EM{F} PSR{F} PSU{F}",
    ],
)
def test_arms_by_anatomy(spelling):
    left = spelling.format(S="L", side="left", F="G").split()
    right = spelling.format(S="R", side="right", F="D").split()
    found = marker_landmarks([*left, *right, "ArmR1", "ForearmR1"])
    for side, names in (("left", left), ("right", right)):
        parts = [list(found[f"{side}_{part}"]) for part in ("shoulder", "elbow", "wrist")]
        assert parts == [names[:1], names[1:3], names[3:]]


@pytest.mark.parametrize(
    ("knee", "ankle"),
    [
        ("LateralFemoralEpicondyle{}", "LateralMalleolus{}"),
        ("{}LatEpi", "{}LatMal"),
        ("{} knee 1", "{} mall"),
    ],
)
def test_legs_by_anatomy(knee, ankle):
    found = marker_landmarks(
        [name.format(side) for side in "LR" for name in (knee, ankle, "ASIS{}")]
    )
    assert list(found["left_knee"]) == [knee.format("L")]
    assert list(found["right_ankle"]) == [ankle.format("R")]
    assert "left_elbow" not in found


def test_an_arm_with_no_side_takes_that_of_the_nearer_hip():
    found = landmarks_of(
        {
            "ASISr": (-12, 100, 5),
            "ASISl": (12, 100, 5),
            "ACRO_tip": (-19, 145, 1),
            "EPICl": (-26, 115, 1),
            "EPICm": (-19, 115, 1),
            "STYLr": (-24, 90, 3),
            "STYLu": (-24, 90, -3),
        }
    )
    assert found["right_elbow"] == {"EPICl", "EPICm"}
    assert found["right_wrist"] == {"STYLr", "STYLu"}
    assert "left_elbow" not in found


def test_clusters_are_no_joints():
    places = {
        f"{bone}R{n}": (n, y, 1) for bone, y in (("Arm", 9), ("Forearm", 5)) for n in (1, 2, 3)
    }
    assert landmarks_of(places) == {}


def test_deeplabcut_numbers_its_sides():
    heights = {"hip": 9, "knee": 5, "ankle": 1}
    found = landmarks_of({f"{part}{n}": (n, y, 1) for part, y in heights.items() for n in (1, 2)})
    assert (found["right_knee"], found["left_knee"]) == ({"knee1"}, {"knee2"})
