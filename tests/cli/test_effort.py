import csv
from dataclasses import replace

import numpy as np
import pytest
import torch
from pole_scores import pole_auc

import kineseg
from kineseg import Effort
from kineseg.cli import main
from kineseg.data.efforts import EffortDataModule
from kineseg.data.synthetic import EFFORT_MOTIONS, Performer, perform, perform_effort
from kineseg.effort import FACTORS
from kineseg.io import read_result
from kineseg.models import EffortNet
from kineseg.segmenters.effort.measurements import measure_effort

QUICK = [
    "model.markers=right_arm",
    "model.inputs=[16,64]",
    "model.shift=0.04",
    "trainer.max_epochs=8",
]


def save(path, motion):
    np.savez(path, positions=motion.positions, joints=motion.joints, fps=motion.fps)


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root, lines = tmp_path_factory.mktemp("efforts"), ["file,performer,space,time,weight,flow"]
    for number in range(48):
        word, person = ("sudden", "sustained")[number % 2], number % 3
        motion, performer = EFFORT_MOTIONS[number // 4], Performer.random(person)
        take = perform_effort(motion, Effort(time=word), performer=performer, seed=number)
        save(root / f"{number}.npz", take.motion)
        lines.append(f"{number}.npz,p{person},,{word},neutral,")
    (root / "efforts.csv").write_text("\n".join(lines))
    return root


def test_train_then_rate_another_rig_and_rate(folder, tmp_path, capsys):
    settings = [f"data.root={folder}", f"output={tmp_path}", "data.validation=0.3", *QUICK]
    assert main(["train", "experiment=effort", *settings]) == 0
    assert float(capsys.readouterr().out.split(", sudden ")[1][:4]) > 0.9
    assert "val_f1_sudden" in (tmp_path / "logs/version_0/metrics.csv").read_text()
    assert {"saliency", "confusion", "inputs", "shifts"} <= {p.stem for p in tmp_path.glob("*.png")}
    model = EffortNet.load_from_checkpoint(tmp_path / "model.ckpt", weights_only=True)
    assert model.classifier.networks.first.shape[:2] == (4, 9)

    for word in ("sudden", "sustained"):
        motion = perform_effort("glide", Effort(time=word), fps=100, seed=99).motion
        z_up_metres = motion.landmark_positions()[..., [2, 0, 1]] / 100
        save(
            tmp_path / f"{word}.npz",
            kineseg.Motion(fps=100, positions=z_up_metres, joints=kineseg.nn.LANDMARKS),
        )
    assert (
        main(["effort", str(tmp_path), f"checkpoint={tmp_path}/model.ckpt", f"output={tmp_path}"])
        == 0
    )
    found = rows(tmp_path / "effort.csv")
    assert list(found[0])[:5] == ["file", "space", "time", "weight", "flow"]
    assert [(row["file"], row["time"], row["space"]) for row in found] == [
        ("sudden.npz", "sudden", ""),
        ("sustained.npz", "sustained", ""),
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            "0.npz,p,fast,,,,,",
            "line 3: 'fast' is not a word for space: use indirect, neutral, direct",
        ),
        ("gone.npz,p,,,,,,", "line 3: names 'gone.npz'"),
        ("0.npz,p,,,,,5,9999", "line 3: frames 5 to 9999"),
        ("0.npz,q,,,,,,", "line 3: gives 0.npz another performer"),
    ],
)
def test_a_bad_row_is_named(folder, tmp_path, row, message):
    (tmp_path / "0.npz").write_bytes((folder / "0.npz").read_bytes())
    header = "file,performer,space,time,weight,flow,start_frame,end_frame\n0,p,Direct,,,,2,9\n"
    (tmp_path / "efforts.csv").write_text(header)
    (clip,) = EffortDataModule(tmp_path).takes[0].truth
    assert (clip.start_frame, clip.end_frame, clip.effort) == (2, 9, Effort(space="direct"))
    (tmp_path / "efforts.csv").write_text(header + row)
    with pytest.raises(kineseg.FileError, match=message):
        EffortDataModule(tmp_path).read()


@pytest.mark.parametrize(
    "given",
    [
        ["out/take.segments.json"],
        ["out"],
        ["take.bvh", "result=out"],
        ["take.bvh", "result=out/take.labels.csv"],
    ],
)
def test_the_segments_of_an_earlier_result_are_rated(bvh_file, monkeypatch, capsys, given):
    monkeypatch.chdir(bvh_file.parent)
    assert main(["segment", "take.bvh", "plot=false"]) == 0
    assert main(["effort", *given]) == 0
    assert "model-labelled" in capsys.readouterr().out
    found = rows(bvh_file.parent / "out/effort.csv")
    assert [int(row["end_frame"]) for row in found] == [
        s.end_frame for s in read_result("out/take.segments.json")
    ]
    assert sum(float(found[0][f"p_time_{word}"]) for word in FACTORS["time"]) == pytest.approx(
        1, abs=0.01
    )


def test_plain_channels_fail_alone(bvh_file, capsys):
    np.savez(bvh_file.with_name("glove.npz"), values=np.ones((9, 1)), channels=["a"], fps=9)
    assert main(["effort", str(bvh_file.parent), f"output={bvh_file.parent}"]) == 1
    assert "glove.npz: holds plain channels" in capsys.readouterr().err
    assert len(rows(bvh_file.with_name("effort.csv"))) == 1


@pytest.mark.parametrize("motion", EFFORT_MOTIONS[::2])
def test_the_bundled_model_rates_time_on_synthetic_motion_that_it_never_saw(motion):
    takes = [perform_effort(motion, Effort(time=word), fps=60) for word in ("sudden", "sustained")]
    quick, slow = (kineseg.rate_effort(take.motion, take.truth)[0].effort for take in takes)
    assert quick.time == "sudden"
    assert slow.probabilities["time"]["sudden"] < quick.probabilities["time"]["sudden"] - 0.1


@pytest.mark.parametrize(
    ("settings", "rated", "words"),
    [
        ([], ["time"], "leaves Space, Weight and Flow blank"),
        (["factors=all"], list(FACTORS), "no better than chance"),
        (["factors=[flow,time]"], ["time", "flow"], "its Flow may be"),
    ],
)
def test_only_validated_factors_are_rated_unless_asked(bvh_file, capsys, settings, rated, words):
    assert (
        main(["effort", str(bvh_file), f"output={bvh_file.parent}", "plot=false", *settings]) == 0
    )
    (row,) = rows(bvh_file.with_name("effort.csv"))
    assert [factor for factor in FACTORS if row[factor]] == rated
    assert words in capsys.readouterr().out


@pytest.mark.parametrize(
    ("setting", "status", "words"),
    [
        ("factors=speed", 2, "factors must be"),
        ("start=-1", 2, "start must be"),
        ("end=0", 2, "end must be after"),
        ("start=60", 1, "lasts 9 s"),
        ("plot=some", 2, "plot must be"),
    ],
)
def test_a_bad_setting_is_named(bvh_file, capsys, setting, status, words):
    assert main(["effort", str(bvh_file), f"output={bvh_file.parent}", setting]) == status
    assert words in capsys.readouterr().err


def test_one_span_has_one_effort_by_any_command(bvh_file, monkeypatch):
    monkeypatch.chdir(bvh_file.parent)
    assert main(["segment", "take.bvh", "segmenter=full", "plot=false"]) == 0
    segment = read_result("out/take.segments.json")[1]
    assert segment.children
    span = [f"start={segment.start_s}", f"end={segment.end_s}"]
    for settings in (["result=out/take.labels.csv"], span, ["result=out", *span]):
        assert main(["effort", "take.bvh", "plot=false", *settings]) == 0
        row = rows(bvh_file.parent / "out/effort.csv")[-1]
        assert int(row["start_frame"]) == segment.start_frame
        expected = segment.effort.probabilities["time"]["sudden"]
        assert float(row["p_time_sudden"]) == pytest.approx(expected, abs=0.002)


def test_measurements_and_their_plot(bvh_file, monkeypatch):
    monkeypatch.chdir(bvh_file.parent)
    assert main(["effort", "take.bvh", "start=1", "end=3"]) == 0
    assert (bvh_file.parent / "out/take.effort.png").stat().st_size > 20_000
    (span,) = rows(bvh_file.parent / "out/effort_measurements.csv")
    curves = rows(bvh_file.parent / "out/take.effort.csv")
    inside = [float(r["time_acceleration"]) for r in curves if 1 <= float(r["seconds"]) < 3]
    assert float(span["time_acceleration"]) == pytest.approx(np.mean(inside), rel=1e-3)
    assert 30 < float(span["time_percentile"]) < 95


def test_measurements_rank_a_jump_above_a_walk_above_standing():
    script = [("stand", 4), ("walk", 4), ("jump", 4)]
    measured = measure_effort(perform(script, fps=50).motion)
    ranks = [measured.between(start, start + 2)["time_percentile"] for start in (1, 5, 9)]
    assert ranks[0] + 10 < ranks[1] < ranks[2] - 10


def test_the_papers_own_classifier_has_the_right_arms_features(folder, tmp_path):
    quick = ["model.inputs=[12,1200]", "model.shift=0.04", "trainer.max_epochs=1"]
    words = ["train", "experiment=effort_paper", f"data.root={folder}", f"output={tmp_path}"]
    assert main([*words, *quick]) == 0
    model = EffortNet.load_from_checkpoint(tmp_path / "model.ckpt", weights_only=True)
    assert len(model.hparams["design"]["saliency"][1]) == 1200
    assert all(name.startswith(("right_", "sternum")) for name in model.classifier.features.names)


@pytest.mark.parametrize(("name", "auc"), [("laban_actions", 0.88), ("laban_kinect", 0.82)])
def test_the_bundled_model_on_real_people(real_data, tmp_path, name, auc):
    root = real_data / "effort" / name
    assert main(["effort", str(root), f"output={tmp_path}", "plot=false"]) == 0
    truth = {row["file"]: row["time"] for row in rows(root / "efforts.csv")}
    found = rows(tmp_path / "effort.csv")
    chances = torch.tensor(
        [[float(row[f"p_time_{word}"] or 0) for word in FACTORS["time"]] for row in found]
    )
    said = torch.tensor([Effort(time=row["time"]).classes[1] for row in found])
    true = torch.tensor([Effort(time=truth[row["file"]]).classes[1] for row in found])
    assert pole_auc(chances[:, 2] - chances[:, 0], true) >= auc
    assert np.mean([(said[true == pole] == pole).float().mean() for pole in (0, 2)]) >= 0.7
    assert chances.max() < 0.99


def test_a_still_body_is_neutral_however_its_tracker_jitters(take):
    positions = take.motion.positions[:1] + 0.5 * torch.randn(120, 21, 3)
    assert kineseg.rate_effort(take.motion.with_samples(positions))[0].effort.time == "neutral"


def test_an_untracked_segment_gets_no_effort(take):
    positions = take.motion.positions.clone()
    positions[310:590] = torch.nan
    rated = kineseg.rate_effort(
        kineseg.body.prepare(replace(take.motion, positions=positions)), take.truth
    )
    assert [any(segment.effort.words) for segment in rated] == [True, False, True, True]
