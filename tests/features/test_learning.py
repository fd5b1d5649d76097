from dataclasses import replace

import pytest
import torch

from kineseg import KinesegError, Motion, Segment, Segmentation
from kineseg.body import prepare
from kineseg.data.synthetic import perform
from kineseg.features.label_classes import LabelClasses
from kineseg.features.learning import FeatureSpace
from kineseg.nn import LANDMARKS, euler_to_matrix

UP = torch.tensor([0.0, 1, 0])


def body(landmarks, fps=30, names=LANDMARKS):
    chosen = [LANDMARKS.index(name) for name in names]
    return prepare(Motion(fps=fps, positions=landmarks[:, chosen], joints=tuple(names)))


def series(motion):
    return FeatureSpace.of([motion]).series(motion)


@pytest.fixture(scope="module")
def landmarks():
    return perform([("walk", 3), ("punch", 3), ("squat", 3)], fps=30).motion.landmark_positions()


@pytest.mark.parametrize(
    "matrix",
    [
        euler_to_matrix(torch.tensor([1.0]), "Y"),
        100 * euler_to_matrix(torch.tensor([torch.pi / 2]), "X"),
        torch.tensor([1.0, 1, -1]).diag(),
    ],
    ids=["turned", "z up in centimetres", "left-handed"],
)
def test_a_bodys_place_heading_size_and_axes_change_nothing(landmarks, matrix):
    moved = body(landmarks @ matrix + 3)
    torch.testing.assert_close(series(moved), series(body(landmarks)), atol=2e-3, rtol=0)


def test_the_rate_changes_little():
    slow, fast = (series(perform([("squat", 4)], fps=fps).motion) for fps in (25, 120))
    assert (slow[:58] - fast[:58]).abs().mean() < 0.01


def test_travel_rise_and_turning_are_measured_in_the_heading_frame(landmarks):
    standing = body(landmarks[-1:].expand(90, -1, -1))
    pose = landmarks[-1] - landmarks[-1, 0]
    left = pose[LANDMARKS.index("left_hip")] + pose[LANDMARKS.index("left_shoulder")]
    left -= pose[LANDMARKS.index("right_hip")] + pose[LANDMARKS.index("right_shoulder")]
    forward = torch.nn.functional.normalize(torch.linalg.cross(left, UP), dim=0)
    seconds = torch.arange(90.0)[:, None, None] / 30

    def root(positions):
        return series(replace(standing, positions=positions))[20, -5:-1].tolist()

    gliding = pose + seconds * standing.scale * (0.5 * forward + 0.2 * UP)
    assert root(gliding) == pytest.approx([0, 0.2, 0.5, 0], abs=0.01)
    turning_left = pose @ euler_to_matrix(2 * seconds[:, 0], "Y").mT
    assert root(turning_left)[3] == pytest.approx(2 / 4, abs=0.01)


def test_the_mirror_of_a_series_is_the_series_of_the_mirror_image(landmarks):
    swapped = [name.replace("left", "?").replace("right", "left") for name in LANDMARKS]
    order = [LANDMARKS.index(name.replace("?", "right")) for name in swapped]
    image = body(landmarks[:, order] * torch.tensor([-1.0, 1, 1]))
    columns, signs = FeatureSpace.of([image]).mirror()
    mirrored = series(body(landmarks))[:, columns] * torch.tensor(signs)
    torch.testing.assert_close(mirrored, series(image), atol=2e-3, rtol=0)


def test_a_long_gap_is_missing_and_not_invented(landmarks):
    lost = landmarks.clone()
    lost[30:90, LANDMARKS.index("left_wrist")] = torch.nan
    lost[150:210] = torch.nan
    found = series(body(lost))
    assert found[30].isnan().sum() == 3
    assert found[90, :-1].isnan().all()
    assert found[[30, 90, 120], -1].tolist() == [1, 0, 1]


def test_points_are_matched_by_name_and_channels_by_name_in_the_examples_units():
    points = Motion(fps=15, positions=torch.randn(30, 3, 3), joints=("a", "b", "c"))
    moved = replace(points, positions=40 * points.positions.flip(1) + 7, joints=("c", "b", "a"))
    space = FeatureSpace.of([points])
    torch.testing.assert_close(space.series(moved), space.series(points), atol=1e-4, rtol=0)

    values = torch.tensor([[0.0, 5], [2000, 5]]).repeat_interleave(15, 0)
    channels = Motion(fps=15, values=values, channels=("force", "idle"))
    other = Motion(fps=15, values=torch.tensor([[5.0, 1, 3000]]), channels=("idle", "x", "force"))
    space = FeatureSpace.of([channels])
    assert space.series(other)[0, :2].tolist() == pytest.approx([2, 0])
    assert space.notes_on(other) == ["Compared without its x, which the examples lack."]


def test_each_mismatch_is_named(landmarks):
    def refusal(example, motion):
        with pytest.raises(KinesegError) as caught:
            FeatureSpace.of([example]).shared_with(motion)
        return str(caught.value)

    arms = body(landmarks, names=[n for n in LANDMARKS if n not in LANDMARKS[3:9]])
    legs = body(landmarks, names=LANDMARKS[:9])
    wrist = Motion(fps=30, values=torch.randn(9, 2), channels=("acc_x", "acc_y"))
    gyro = replace(wrist, channels=("acc_x", "gyro"))
    hand = Motion(fps=30, positions=torch.randn(9, 2, 3), joints=("thumb", "index"))
    assert refusal(wrist, gyro) == "lacks the examples' acc_y; it has acc_x, gyro"
    assert "holds a body, but the examples hold plain channels (acc_x" in refusal(wrist, arms)
    assert "holds points (thumb, index), but the examples hold a body" in refusal(arms, hand)
    assert "shares no limb" in refusal(arms, legs)
    assert "right_leg_upper" in refusal(arms, legs)


def truth(*segments):
    return Segmentation(segments=tuple(Segment(*s) for s in segments), fps=30, frames=300)


def test_labels_survive_the_way_to_classes_and_back():
    labels = truth((0, 40, "rep"), (40, 80, "rep"), (100, 101, "tap"), (150, 300, "hold"))
    classes = LabelClasses.of([labels])
    assert classes.names == ("hold", "rep", "rep", "tap")
    spans = classes.spans(labels, 150)
    assert spans == [(0, 10, 2), (10, 20, 3), (20, 30, 2), (30, 40, 3), (48, 53, 4), (75, 150, 1)]
    motion = Motion(fps=30, values=torch.zeros(300, 1), channels=("x",))
    assert classes.segments(motion, spans, torch.ones(150)) == list(labels)


@pytest.mark.parametrize("frame", [0, 1, 150, 151, 299])
def test_a_one_frame_label_with_no_room_still_gets_a_sample(frame):
    pieces = [(0, frame, "a"), (frame, frame + 1, "tap"), (frame + 1, 300, "b")]
    labels = truth(*(piece for piece in pieces if piece[0] < piece[1]))
    classes = LabelClasses.of([labels])
    spans = classes.spans(labels, 150)
    assert "tap" in [classes.names[span.state - 1] for span in spans]
    assert all(span.start < span.end <= 150 for span in spans)
    assert [span.start for span in spans[1:]] == [span.end for span in spans[:-1]]
