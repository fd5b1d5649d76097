import csv
from dataclasses import replace

import bvhio
import numpy as np
import pympi
import pytest
import torch
from PIL import Image

import kineseg
from kineseg import Segment, Segmentation
from kineseg.cli import main
from kineseg.data.synthetic import Performer, perform
from kineseg.io import read_result, write_bvh, write_labels, write_npz, write_trc

AWKWARD = ["</script><b>", "=1+1", "../../x", "a\x07 & 左"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def clips(folder, stem):
    with (folder / f"{stem}.clips.csv").open(encoding="utf-8") as file:
        return [
            (folder / f"{stem}.clips" / row["file"], int(row["start_frame"]), int(row["end_frame"]))
            for row in csv.DictReader(file)
        ]


def posed(path, frame):
    root = bvhio.readAsHierarchy(str(path))
    root.loadPose(frame)
    return {joint.Name: list(joint.PositionWorld) for joint, _, _ in root.layout()}


def test_bvh_clips_are_the_source_unchanged(bvh_file, tmp_path):
    assert main(["export", "take.bvh", "gif=[2]"]) == 0
    source = kineseg.load(bvh_file)
    *cuts, (gif, first, last) = clips(tmp_path / "out", "take")
    assert [path.name for path, *_ in cuts] == ["001_A.bvh", "002_B.bvh"]
    for path, start, end in cuts:
        assert torch.equal(kineseg.load(path).animation.values, source.animation.values[start:end])
        np.testing.assert_allclose(
            list(posed(path, 3).values()), source.positions[start + 3], atol=0.01
        )
    assert Image.open(gif).n_frames == pytest.approx(last - first, abs=3)
    tiers = pympi.Eaf(str(tmp_path / "out/take.eaf"))
    assert set(tiers.get_tier_names()) == {"segments", "repetitions", "effort"}
    assert tiers.get_annotation_data_for_tier("segments")[1] == (50 * first, 50 * last, "B")

    assert main(["export", "take.bvh", "level=repetitions"]) == 0
    listed = {path for path, *_ in clips(tmp_path / "out", "take")}
    assert len(listed) > 3
    assert set((tmp_path / "out/take.clips").iterdir()) == listed


@pytest.mark.parametrize("name", ["cmu_02_03", "HDM_dg_06-03_03_120"])
def test_amc_becomes_bvh_with_each_joint_at_the_start_of_its_bone(real_data, tmp_path, name):
    path = real_data / f"formats/{name}.amc"
    assert main(["export", str(path)]) == 0
    source, (clip, start, _) = kineseg.load(path), clips(tmp_path / "out", name)[0]
    found = posed(clip, 40)
    starts = source.positions[start + 40, [max(parent, 0) for parent in source.parents]]
    np.testing.assert_allclose([found[joint] for joint in source.joints], starts, atol=1e-3)


@pytest.mark.parametrize(("write", "suffix"), [(write_trc, "trc"), (write_npz, "npz")])
def test_awkward_labels_stay_text_and_inside_the_folder(take, tmp_path, write, suffix):
    write(f"a.{suffix}", replace(take.motion[:200], units="cm"))
    write_labels("mine.csv", [Segment(50 * n, 50 * n + 40, own) for n, own in enumerate(AWKWARD)])
    assert main(["export", f"a.{suffix}", "result=mine.csv", "output=deep/out"]) == 0
    outside = {
        p.name
        for p in tmp_path.rglob("*")
        if p.is_file() and "out" not in p.relative_to(tmp_path).parts
    }
    assert outside == {f"a.{suffix}", "mine.csv"}
    for path, start, end in clips(tmp_path / "deep/out", "a"):
        assert path.suffix == f".{suffix}"
        torch.testing.assert_close(kineseg.load(path).positions, take.motion.positions[start:end])
    annotations = pympi.Eaf("deep/out/a.eaf").get_annotation_data_for_tier("segments")
    assert [text for *_, text in annotations] == [*AWKWARD[:3], "a\ufffd & 左"]
    assert ",'=1+1" in (tmp_path / "deep/out/a.clips.csv").read_text(encoding="utf-8")


def test_view_takes_an_earlier_result_and_leaves_it_alone(bvh_file, tmp_path):
    assert main(["segment", "take.bvh", "segmenter.count=5", "plot=false"]) == 0
    before = (tmp_path / "out/take.segments.json").read_bytes()
    assert main(["view", "out/take.segments.json"]) == 0
    assert (tmp_path / "out/take.html").read_text(encoding="utf-8").count('"about"') == 5
    assert (tmp_path / "out/take.segments.json").read_bytes() == before


def test_one_action_gets_one_label_across_performers(tmp_path):
    scripts = [["walk", "squat"], ["squat", "jumping_jack", "walk"]]
    for number, actions in enumerate(scripts):
        motion = perform(
            [(a, 6) for a in actions], performer=Performer.random(number), fps=30
        ).motion
        write_bvh(f"in/{number}.bvh", motion.animation, 30)
    for _ in range(2):
        assert main(["segment", "in", "same_labels=true", "plot=false"]) == 0
        found = [[s.label for s in read_result(f"out/{n}.segments.json")] for n in range(2)]
        assert found == [["A", "B"], ["B", "C", "A"]]
    assert main(["segment", "in", "same_labels=true", "segmenter=repetitions"]) == 2


def test_a_segmentation_converts_saves_plots_and_shows_itself(take, tmp_path, assert_same_result):
    result = Segmentation.from_frame_labels(torch.tensor([-1, 3, 3, -1, 4]), fps=2, idle=-1)
    assert result.to_frame_labels() == [None, "3", "3", None, "4"]
    result.save(tmp_path / "a.json")
    assert_same_result(Segmentation.load(tmp_path / "a.json"), result)
    result.save(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().splitlines()[1] == "1,3,3"
    assert (len(result.plot().axes), len(take.truth.plot(take.motion).axes)) == (1, 3)
    assert "&lt;b&gt;" in Segmentation.from_frame_labels(["<b>"], 1)._repr_html_()
    assert torch.equal(take.motion[take.truth[1]].positions, take.motion.positions[300:600])
