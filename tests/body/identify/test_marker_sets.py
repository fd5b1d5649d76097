import pytest

from kineseg.body.identify.marker_sets import marker_landmarks


@pytest.mark.parametrize(
    ("names", "knee"),
    [
        ("S1:LASI S1:RASI S1:LPSI S1:RPSI S1:LKNE S1:RKNE S1:LTHI", {"S1:LKNE"}),
        ("LFWT RFWT LBWT RBWT LKNE RKNE", {"LKNE"}),
        ("L_IAS R_IAS L_FLE L_FME R_FLE", {"L_FLE", "L_FME"}),
        ("L.ASIS R.ASIS V.Sacral L.Knee L.Knee.Medial R.Knee", {"L.Knee", "L.Knee.Medial"}),
        ("WaistLFront WaistRFront LKneeOut RKneeOut", {"LKneeOut"}),
        ("S_1_WaistLFront S_1_WaistRFront S_1_LKneeOut S_1_RKneeOut", {"S_1_LKneeOut"}),
        ("LASI RASI LKNE RKNE /12", {"LKNE"}),
        (
            "LKnee r.ASIS_study L.ASIS_study L_knee_study L_mknee_study",
            {"L_knee_study", "L_mknee_study"},
        ),
    ],
)
def test_marker_sets(names, knee):
    landmarks = marker_landmarks(names.split())
    assert set(landmarks["left_knee"]) == knee
    assert {"pelvis", "left_hip", "right_hip"} <= set(landmarks)
    assert all(sum(weights.values()) == pytest.approx(1) for weights in landmarks.values())


def test_joints_are_not_markers():
    assert not marker_landmarks(["LHip", "RHip", "LKnee", "RKnee", "LShoulder", "Head"])
