import csv
from dataclasses import replace

import numpy as np
import pytest
import torch

import kineseg
from kineseg import Effort
from kineseg.cli import main
from kineseg.data.efforts import EffortDataModule
from kineseg.data.synthetic import EFFORT_MOTIONS, Performer, perform_effort
from kineseg.io import read_result
from kineseg.models import EffortNet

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
    assert "sudden 1.00" in capsys.readouterr().out
    assert "val_f1_sudden" in (tmp_path / "logs/version_0/metrics.csv").read_text()
    assert {"saliency.png", "confusion.png"} <= {path.name for path in tmp_path.iterdir()}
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
    assert "synthetic" in capsys.readouterr().out
    found = rows(bvh_file.parent / "out/effort.csv")
    assert [int(row["end_frame"]) for row in found] == [
        s.end_frame for s in read_result("out/take.segments.json")
    ]
    assert sum(
        float(found[0][f"p_flow_{word}"]) for word in ("free", "neutral", "bound")
    ) == pytest.approx(1, abs=0.01)


def test_plain_channels_fail_alone(bvh_file, capsys):
    np.savez(bvh_file.with_name("glove.npz"), values=np.ones((9, 1)), channels=["a"], fps=9)
    assert main(["effort", str(bvh_file.parent), f"output={bvh_file.parent}"]) == 1
    assert "glove.npz: holds plain channels" in capsys.readouterr().err
    assert len(rows(bvh_file.with_name("effort.csv"))) == 1


def test_the_bundled_model_rates_a_new_synthetic_performer():
    right = []
    for seed, motion in enumerate(EFFORT_MOTIONS):
        effort = [
            Effort("direct", "sudden", "strong", "bound"),
            Effort("indirect", "sustained", "light", "free"),
        ][seed % 2]
        take = perform_effort(motion, effort, performer=Performer.random(7), fps=60, seed=seed)
        right += np.equal(
            kineseg.rate_effort(take.motion, take.truth)[0].effort.words, effort.words
        ).tolist()
    assert np.mean(right) > 0.8


def test_an_untracked_segment_gets_no_effort(take):
    positions = take.motion.positions.clone()
    positions[310:590] = torch.nan
    rated = kineseg.rate_effort(
        kineseg.body.prepare(replace(take.motion, positions=positions)), take.truth
    )
    assert [all(segment.effort.words) for segment in rated] == [True, False, True, True]
