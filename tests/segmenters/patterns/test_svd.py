import io
import json
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import torch

import kineseg
from kineseg import Motion, PatternLibrary
from kineseg.cli import main
from kineseg.data.synthetic import Performer, perform
from kineseg.io import write_bvh
from kineseg.metrics import SegmentalF1, WordAccuracy
from kineseg.runs.config.composing import build, compose

BOTH = ["svd", "svd_paper"]
CHANNELS = tuple("abcdefghij")


def glove(values, fps=50):
    return Motion(fps=fps, values=values, channels=CHANNELS)


def sign(seed, frames=60):
    keys = torch.rand(1, 10, 5, generator=torch.Generator().manual_seed(seed)) - 0.3
    return torch.nn.functional.interpolate(keys, frames, mode="linear", align_corners=True)[0].T


def library_of(motions):
    library = PatternLibrary()
    for label, motion in motions.items():
        library.add(motion, label)
    return library


def recogniser(name, library, **settings):
    config = compose("segment", [f"segmenter={name}"]).segmenter
    return build(config, templates=library, **settings)


@pytest.fixture(scope="module")
def signs():
    return library_of({f"s{seed}": glove(sign(seed)) for seed in range(5)})


@pytest.fixture(scope="module")
def sentence():
    return glove(torch.cat([sign(3, 50), sign(0, 75), sign(4, 60), sign(4, 45)]))


def test_the_papers_own_test():
    names = ["walk", "run", "squat", "jumping_jack", "punch", "kick", "toe_touch"]
    motions = {
        name: perform([(name, 1.4 + 0.1 * i)], fps=60).motion for i, name in enumerate(names)
    }
    # §5.1.1 streams every other frame, so the motions are half as long as their patterns.
    method = recogniser("svd_paper", library_of(motions), min_span=0.35)
    for first, second in permutations(names, 2):
        parts = [motions[name].positions[::2] for name in (first, second)]
        (result,) = method([motions[first].with_samples(torch.cat(parts))])
        assert [segment.label for segment in result] == [first, second]
        assert abs(result[0].end_frame - len(parts[0])) <= 1


@pytest.mark.parametrize("name", BOTH)
def test_a_motion_and_its_reverse_are_told_apart(name):
    library = library_of({"there": glove(sign(1)), "back": glove(sign(1).flip(0))})
    for label, values in {"there": sign(1, 50), "back": sign(1, 70).flip(0)}.items():
        assert [s.label for s in kineseg.segment(glove(values), name, templates=library)] == [label]


@pytest.mark.parametrize("name", BOTH)
def test_chunk_size_and_device_change_nothing(name, signs, sentence, device, assert_same_result):
    whole = kineseg.segment(sentence, name, templates=signs, device="cpu")
    assert [s.label for s in whole] == ["s3", "s0", "s4", "s4"]
    assert whole.boundaries == pytest.approx([50, 125, 185], abs=5)
    for size in (1, 7, 100):
        stream = kineseg.stream(signs, sentence, name, device=device)
        found = [s for chunk in sentence.values.split(size) for s in stream.push(chunk.numpy())]
        assert_same_result(replace(whole, segments=(*found, *stream.finish())), whole)


@pytest.mark.parametrize("name", BOTH)
def test_delay_and_memory_are_bounded(name, signs, sentence):
    stream, count = kineseg.stream(signs, sentence, name), 0
    frames = torch.cat([sentence.values.repeat(3, 1), sentence.values[-1:].repeat(900, 1)])
    for number, chunk in enumerate(frames.split(10), 1):
        for segment in stream.push(chunk):
            assert 10 * number - segment.end_frame < 3 * 60
            count += 1
        assert len(getattr(stream.decoder, "unsettled", stream.decoder.waiting)) < 150
    assert count == 12


@pytest.mark.parametrize("name", BOTH)
def test_nothing_known_gives_nothing(name, signs):
    for values in (
        torch.randn(400, 10),
        torch.zeros(400, 10),
        torch.cat([sign(s) for s in range(20, 26)]),
        sign(0)[:1],
    ):
        assert not kineseg.segment(glove(values), name, templates=signs).segments


def test_different_channels_are_named_and_their_order_is_free(signs, sentence, assert_same_result):
    with pytest.raises(kineseg.KinesegError, match="lacks the templates' j; it has thumb"):
        kineseg.segment(
            replace(sentence, channels=(*CHANNELS[:-1], "thumb")), "svd", templates=signs
        )
    with pytest.raises(kineseg.KinesegError, match="holds a body, but the templates hold plain"):
        kineseg.segment(perform([("walk", 1)]).motion, "svd", templates=signs)
    flipped = Motion(fps=50, values=sentence.values.flip(1), channels=CHANNELS[::-1])
    first, second = kineseg.segment([sentence, flipped], "svd", templates=signs)
    assert_same_result(second, first)


def test_a_library_from_class_folders_is_saved_added_to_and_fits_another_body(tmp_path):
    for action, seconds in {"squat": 2.4, "jump": 1.5}.items():
        motion = perform([(action, seconds)], fps=30).motion
        write_bvh(tmp_path / action / f"={action}" / "1.bvh", motion.animation, 30)
    assert main(["library", str(tmp_path / "squat"), f"output={tmp_path}"]) == 0
    saved = tmp_path / "library.patterns"
    assert main(["library", str(saved), str(tmp_path / "jump"), f"output={tmp_path}"]) == 0
    assert PatternLibrary.load(saved).labels == ["=jump", "=squat"]
    script = [("wave", 3), ("squat", 2.4), ("stand", 2), ("jump", 3), ("walk", 3)]
    motion = perform(script, performer=Performer(height=150, amplitude=0.9), fps=100, seed=3).motion
    assert [s.label for s in kineseg.segment(motion, "svd", templates=saved)] == [
        "=squat",
        "=jump",
        "=jump",
    ]


@pytest.mark.parametrize(("header", "delimiter"), [(False, " "), (True, ","), (True, ";")])
def test_the_stream_command(signs, sentence, tmp_path, monkeypatch, capsys, header, delimiter):
    signs.save(tmp_path / "signs.patterns")
    text = io.StringIO()
    np.savetxt(
        text,
        sentence.values,
        delimiter=delimiter,
        header=delimiter.join(CHANNELS) * header,
        comments="",
    )
    monkeypatch.setattr("sys.stdin", io.StringIO(text.getvalue() + "1 2\n"))
    assert main(["stream", f"segmenter.templates={tmp_path}/signs.patterns"]) == 1
    out, err = capsys.readouterr()
    assert [json.loads(line)["label"] for line in out.splitlines()] == ["s3", "s0", "s4", "s4"]
    assert f"line {231 + header}: expected 10 values" in err


def test_a_body_streams(tmp_path, monkeypatch, capsys):
    motion = perform([("stand", 1), ("squat", 2.4), ("stand", 1)], fps=30).motion
    library_of({"squat": perform([("squat", 2.4)]).motion}).save(tmp_path / "a.patterns")
    text, header = io.StringIO(), ",".join(f"{j}_{axis}" for j in motion.joints for axis in "xyz")
    np.savetxt(text, motion.positions.flatten(1), delimiter=",", header=header, comments="")
    monkeypatch.setattr("sys.stdin", io.StringIO(text.getvalue()))
    assert main(["stream", f"segmenter.templates={tmp_path}/a.patterns", "fps=30"]) == 0
    assert json.loads(capsys.readouterr().out)["label"] == "squat"


@pytest.mark.parametrize(
    ("name", "every", "words", "f1"), [("auslan", 5, 0.85, 0.85), ("precog", 2, 0.83, 0.75)]
)
def test_real_streams(real_data, segment_real, name, every, words, f1):
    templates = f"segmenter.templates={real_data}/patterns/{name}/templates"
    takes = slice(None, None, every)
    streams = segment_real(f"patterns/{name}/streams", "segmenter=svd", templates, takes=takes)
    assert streams.score(WordAccuracy()) >= words
    assert streams.score(SegmentalF1(labelled=True)) >= f1


def test_templates_that_state_no_rate_take_the_one_given(sentence, tmp_path):
    for seed in (0, 3, 4):
        (tmp_path / f"s{seed}").mkdir()
        np.save(tmp_path / f"s{seed}/a.npy", sign(seed))
    found = kineseg.segment(sentence.values, "svd", templates=tmp_path, fps=50)
    assert [segment.label for segment in found] == ["s3", "s0", "s4", "s4"]
