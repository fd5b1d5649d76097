import csv
import math
from dataclasses import replace

import pytest
import torch

import kineseg
from kineseg import KinesegError, Motion, Segment, Segmentation
from kineseg.cli import main
from kineseg.data.examples import read_examples
from kineseg.data.synthetic import Performer, perform
from kineseg.data.take import Take
from kineseg.io import write_bvh, write_labels
from kineseg.segmenters import ExampleSegmenter


@pytest.fixture(scope="module")
def example():
    return perform([("walk", 6), ("squat", 6), ("punch", 5)], fps=30, seed=1)


@pytest.fixture(scope="module")
def segmenter(example):
    return ExampleSegmenter([example])


def other(script, fps=50):
    return perform(script, performer=Performer.random(3), fps=fps, seed=2)


def labels(result):
    return [segment.label for segment in result]


def signal(pieces, fps=50, noise=0.02):
    """A synthetic take of two channels, from (label, seconds); None is rest."""
    shapes = {
        None: lambda phase: (0 * phase, 0 * phase),
        "hold": lambda phase: (0 * phase - 1, 0 * phase + 1),
        "push": lambda phase: ((math.pi * phase).sin() ** 2, 0 * phase),
        "rise": lambda phase: (0 * phase, phase),
        "fall": lambda phase: (0 * phase, 1 - phase),
    }
    values, segments, start = [], [], 0
    for label, seconds in pieces:
        frames = round(seconds * fps)
        values.append(torch.stack(shapes[label](torch.arange(frames) / frames), dim=1))
        segments += [Segment(start, start + frames, label)] if label else []
        start += frames
    noisy = torch.cat(values) + noise * torch.randn(start, 2)
    truth = Segmentation(segments=tuple(segments), fps=fps, frames=start)
    return Take(Motion(fps=fps, values=noisy, channels=("x", "y")), truth)


def test_another_person_rate_order_and_length(segmenter, f1, device):
    take = other([("punch", 3), ("walk", 40), ("squat", 12), ("punch", 8)])
    result = kineseg.segment(take.motion, segmenter, device=device)
    assert labels(result) == ["punch", "walk", "squat", "punch"]
    assert f1([result], [take]) == 1
    assert all(0.7 < segment.confidence <= 1 for segment in result)


def test_motion_unlike_any_example_stays_unlabelled(example, segmenter, f1):
    script = [("squat", 5), ("jumping_jack", 5), ("walk", 8), ("punch", 4), ("arm_circle", 5)]
    take = other(script)
    result = kineseg.segment(take.motion, segmenter)
    assert f1([result], [take], labels(example.truth)) == 1
    assert result[-1].end_s < 23
    lenient = kineseg.segment(take.motion, "examples", templates=[example], tolerance=2)
    assert None not in lenient.to_frame_labels()


def test_single_movements_and_holds(f1):
    rest = (None, 2)
    example = signal([rest, ("rise", 1), ("fall", 1), rest, ("hold", 3), rest, ("push", 1), rest])
    take = signal(
        [("hold", 25), rest, ("push", 1.4), (None, 9), ("rise", 0.8), ("fall", 1.3), rest], fps=20
    )
    assert f1([kineseg.segment(take.motion, "examples", templates=[example])], [take]) == 1


def test_each_repetition_is_a_segment_if_each_was_labelled(f1):
    example = signal([("push", 2)] * 3)
    take = signal([("push", seconds) for seconds in (1.5, 2.6, 2, 1.4, 3, 2)])
    result = kineseg.segment(take.motion, "examples", templates=[example])
    assert result.boundaries == pytest.approx(take.truth.boundaries, abs=12)


def test_one_frame_labels_mark_the_same_moments():
    def peaks(take):
        return [(s.start_frame + s.end_frame) // 2 for s in take.truth]

    example = signal([(None, 2), ("push", 1), (None, 2), ("push", 1), (None, 2)])
    marks = [Segment(frame, frame + 1, "peak") for frame in peaks(example)]
    take = signal([(None, 1), ("push", 1.2), (None, 4), ("push", 0.8), (None, 1), ("push", 1)])
    result = kineseg.segment(take.motion, "examples", templates=[(example.motion, marks)])
    assert [segment.start_frame for segment in result] == pytest.approx(peaks(take), abs=7)
    assert {segment.end_frame - segment.start_frame for segment in result} == {1}


@pytest.mark.parametrize("unlabelled", ["class", "ignore"])
def test_a_partly_labelled_example_does_not_teach_that_the_rest_has_no_label(unlabelled, f1):
    example = perform([("walk", 5), ("squat", 5), ("walk", 12), ("squat", 12)], seed=1)
    take = other([("squat", 7), ("walk", 7), ("squat", 7)])
    templates = [(example.motion, example.truth.segments[:2])]
    results = kineseg.segment(
        [take.motion, example.motion], "examples", templates=templates, unlabelled=unlabelled
    )
    assert f1(results, [take, example]) == 1


def test_unlabelled_time_shows_what_is_not_wanted_unless_ignored():
    example = perform([("walk", 6), ("squat", 6), ("run", 6)], seed=1)
    templates = [(example.motion, example.truth.segments[:2])]
    running = other([("run", 6)]).motion
    settings = {"templates": templates, "tolerance": 2}
    assert not len(kineseg.segment(running, "examples", **settings))
    assert len(kineseg.segment(running, "examples", unlabelled="ignore", **settings))


def test_partial_and_whole_bodies_are_compared_on_what_they_share(upper_body, f1):
    example = perform([("arm_circle", 6), ("punch", 6), ("jumping_jack", 6)], seed=1)
    take = other([("punch", 6), ("jumping_jack", 6), ("arm_circle", 6)])
    cropped = kineseg.segment(upper_body(take.motion), "examples", templates=[example])
    templates = [(upper_body(example.motion), example.truth)]
    whole = kineseg.segment(take.motion, "examples", templates=templates)
    assert f1([cropped, whole], [take, take]) == 1
    assert "without the examples' trunk, right_leg_upper" in cropped.notes[-1]
    assert "without its trunk, right_leg_upper" in whole.notes[-1]


def test_untracked_time_is_unlabelled(segmenter):
    motion = other([("walk", 20)]).motion
    motion.positions[400:700] = torch.nan
    result = kineseg.segment(motion, segmenter)
    assert labels(result) == ["walk", "walk"]
    assert (result[0].end_s, result[1].start_s) == pytest.approx((8, 14), abs=0.7)


def test_uneven_time_stamps_of_an_example_are_followed(f1):
    even = signal([(None, 4), ("push", 2), (None, 2), ("hold", 3), (None, 2)])
    kept = torch.cat([torch.arange(0, 200, 5), torch.arange(200, 650)])
    motion = replace(even.motion, values=even.motion.values[kept], times=kept.double() / 50)
    shifted = [Segment(s.start_frame - 160, s.end_frame - 160, s.label) for s in even.truth]
    result = kineseg.segment(even.motion, "examples", templates=[(motion, shifted)])
    assert f1([result], [even]) == 1


def test_a_batch_gives_each_recording_its_own_result(segmenter, upper_body, assert_same_result):
    motion = other([("walk", 5), ("squat", 9)]).motion
    motions = [motion, motion[:1], upper_body(motion), motion[200:330]]
    assert_same_result(segmenter(motions), [segmenter([alone])[0] for alone in motions])
    assert segmenter([]) == []


def test_many_examples_fit_the_budget_and_keep_their_rare_labels():
    long = signal([("hold", 900), (None, 900), ("push", 1), (None, 5)], fps=15)
    segmenter = ExampleSegmenter([long, long])
    take = signal([(None, 5), ("push", 1), (None, 5), ("hold", 60)])
    assert labels(kineseg.segment(take.motion, segmenter)) == ["push", "hold"]
    assert len(segmenter._exemplars_in(segmenter.space).descriptors) <= 1200


def test_examples_that_do_not_match_each_other_are_named(example):
    with pytest.raises(KinesegError, match=r"example 2: holds plain channels \(x, y\), but the"):
        ExampleSegmenter([example, signal([("push", 1)])])


@pytest.mark.parametrize(
    "settings", [{"tolerance": 0}, {"unlabelled": "idle"}, {"template_fps": -1}]
)
def test_bad_settings_are_named(example, settings):
    with pytest.raises(KinesegError, match=next(iter(settings))):
        ExampleSegmenter([example], **settings)


def test_the_command_lists_the_least_certain_take_first(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    takes = {
        "examples/one": example,
        "takes/a_familiar": other([("squat", 5), ("walk", 5)]),
        "takes/b_strange": other([("jumping_jack", 5), ("side_bend", 5)]),
    }
    for stem, take in takes.items():
        write_bvh(f"{stem}.bvh", take.motion.animation, take.motion.fps)
    write_labels("examples/one.labels.csv", example.truth)
    (tmp_path / "takes" / "c_sensor.csv").write_text("time,x,y\n0,1,2\n0.1,2,3\n0.2,1,2\n0.3,4,1\n")
    command = ["segment", "takes", "segmenter=examples", "plot=false"]

    assert main(command) == 2
    assert "segmenter.templates=DIR" in capsys.readouterr().err
    assert main([*command, "segmenter.templates=examples"]) == 1
    assert "but the examples hold a body" in capsys.readouterr().err
    with open("out/summary.csv", encoding="utf-8-sig") as table:
        rows = [row for row in csv.DictReader(table) if row["status"] == "ok"]
    assert [(row["file"], row["labels"]) for row in rows] == [
        ("b_strange.bvh", ""),
        ("a_familiar.bvh", "squat; walk"),
    ]

    assert main([*command, "segmenter.templates=examples", "fps=50"]) == 1
    assert "The examples keep their own rate" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "least"), [("utkinect", 0.5), ("tst_tug", 0.9), ("ipn_hand", 0.55), ("hapt", 0.7)]
)
def test_one_real_take_labels_other_peoples(name, least, real_data, f1):
    paths = sorted((real_data / "everyday" / name).glob("*.npz"))
    example, *takes = read_examples([paths[0], *paths[3:11:2]])
    results = kineseg.segment([take.motion for take in takes], "examples", templates=[example])
    assert f1(results, takes) >= least


def test_a_synthetic_rig_labels_a_real_one(real_data):
    example = perform([("squat", 6), ("jumping_jack", 6), ("run", 6)], fps=30, seed=1)
    (take,) = read_examples(real_data / "actions" / "mocap6" / "13_30.amc")
    found = kineseg.segment(take.motion, "examples", templates=[example]).to_frame_labels()
    middles = {s.label: found[(s.start_frame + s.end_frame) // 2] for s in take.truth}
    assert (middles["jumping_jack"], middles["squat"]) == ("jumping_jack", "squat")
