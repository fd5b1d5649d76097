from kineseg.nn.anatomy import BONES, LANDMARKS, LIMB_BONES


def test_the_bones_are_a_tree_from_the_pelvis():
    parents = {child: parent for parent, child in BONES}
    assert [child for _, child in BONES] == list(LANDMARKS[1:])
    assert (parents["left_hip"], parents["left_shoulder"]) == ("pelvis", "neck")
    assert parents["right_wrist"] == "right_elbow"


def test_limb_bones_are_named_in_the_order_of_the_papers_table_2():
    assert LIMB_BONES[:3] == ("right_leg_upper", "right_leg_lower", "left_leg_upper")
    assert LIMB_BONES[7:] == ("left_arm_lower",)
