import pytest
import torch

import kineseg
from kineseg import KinesegError, Motion, report
from kineseg.body import prepare
from kineseg.cli import main
from kineseg.io import read_result, write_npz
from kineseg.metrics import SegmentalF1
from kineseg.segmenters import DiscoverSegmenter
from kineseg.segmenters.discovery import sample
from kineseg.segmenters.discovery.model import KindModel

ORDERS = [
    ["squat", "jumping_jack", "toe_touch"],
    ["toe_touch", "squat", "jumping_jack"],
    ["squat", "toe_touch", "jumping_jack"],
    ["jumping_jack", "squat", "toe_touch"],
]


@pytest.fixture(scope="module")
def takes(once_each):
    return [once_each(order, performer) for performer, order in enumerate(ORDERS)]


@pytest.fixture
def folder(takes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number, take in enumerate(takes[:3]):
        write_npz(f"in/{number}.npz", take.motion)
    return tmp_path / "in"


def meanings(results, takes):
    """Return the pairs of a true action and the label at its middle."""
    return {
        (s.label, result.to_frame_labels()[(s.start_frame + s.end_frame) // 2])
        for result, take in zip(results, takes, strict=True)
        for s in take.truth
    }


def test_an_action_done_once_a_take_gets_one_label(takes, device):
    motions = (take.motion for take in takes)
    pairs = meanings(kineseg.segment(motions, "discover", kinds=4, device=device), takes)
    assert len(pairs) == len({label for _, label in pairs}) == 4


def test_the_number_of_kinds_is_found():
    centres = 2 * torch.eye(5)
    takes = [centres[torch.randperm(5)] + 0.1 * torch.randn(5, 5) for _ in range(20)]
    assert len(KindModel.fit(takes, None).means) == 5
    assert len(KindModel.fit([0.05 * torch.randn(5, 5) for _ in range(20)], None).means) == 1


def test_the_usual_order_decides_a_doubtful_move():
    centres = torch.tensor([[0.0, 0], [3, 0], [3, 1], [0, 3]])
    model = KindModel.fit([centres + 0.2 * torch.randn(4, 2) for _ in range(30)], 4)
    between = centres[1:3].mean(0)
    (path,) = model.decode([torch.stack([centres[0], between, between, centres[3]])])
    assert [span.state for span in path] == [0, 1, 2, 3]


def test_batches_share_one_model_and_a_rerun_reuses_it(folder, takes, capsys, assert_same_result):
    words = ["segment", "in", "segmenter=discover", "segmenter.kinds=4", "batch_seconds=1"]
    assert main(words) == 0
    results = [read_result(f"out/{number}.segments.json") for number in range(3)]
    assert len(meanings(results, takes[:3])) == 4
    assert_same_result(results, kineseg.segment(folder, "discover", kinds=4))
    assert (folder.parent / "out/kinds.png").stat().st_size > 20_000
    assert main(words) == 0
    assert "3 unchanged" in capsys.readouterr().out
    write_npz("in/3.npz", takes[3].motion)
    assert main(words) == 0
    assert "unchanged" not in capsys.readouterr().out


def test_a_saved_model_labels_new_takes_with_names(folder, takes):
    assert main(["segment", "in", "segmenter=discover", "segmenter.kinds=4", "plot=false"]) == 0
    letters = dict(meanings([read_result("out/0.segments.json")], takes[:1]))
    names = ",".join(f"{letter}:{action}" for action, letter in letters.items())
    write_npz("new.npz", takes[3].motion)
    settings = ["segmenter.checkpoint=out/kinds.ckpt", f"segmenter.names={{{names}}}"]
    assert main(["segment", "new.npz", "segmenter=discover", *settings, "output=more"]) == 0
    pairs = meanings([read_result("more/new.segments.json")], takes[3:])
    assert pairs == {(action, action) for action in letters}
    with pytest.raises(KinesegError, match="checkpoint has 4"):
        DiscoverSegmenter(checkpoint="out/kinds.ckpt", kinds=3)
    with pytest.raises(KinesegError, match="no kind Q"):
        DiscoverSegmenter(checkpoint="out/kinds.ckpt", names={"Q": "sit"})


def test_a_saved_model_keeps_its_duration(takes, tmp_path):
    motions = [take.motion for take in takes]
    model = DiscoverSegmenter(kinds=4, duration=1).fitted(motions)
    model.save(tmp_path / "kinds.ckpt")
    for duration in (None, 3):
        (result,) = DiscoverSegmenter(checkpoint=tmp_path / "kinds.ckpt", duration=duration)(
            motions[:1]
        )
        assert result.details["duration"] == (duration or 1)


def test_a_bad_or_foreign_file_fails_alone(folder, capsys):
    (folder / "4.bvh").write_text("HIERARCHY\n")
    write_npz("in/5.npz", Motion(fps=30, values=torch.randn(99, 2), channels=("a", "b")))
    assert main(["segment", "in", "segmenter=discover", "plot=false"]) == 1
    output = capsys.readouterr()
    assert "3 segmented, 2 failed" in output.out
    assert "the other takes hold a body" in output.err


def test_fitting_leaves_the_segmenter_as_it_was(takes, tmp_path):
    segmenter = DiscoverSegmenter(kinds=50)
    result = kineseg.segment(takes[0].motion, segmenter)
    assert "of 50 kinds" in result.notes[-1]
    with pytest.raises(KinesegError, match="no model"):
        segmenter.save(tmp_path / "kinds.ckpt")


def test_the_sample_is_bounded_and_drawn_from_all_files(monkeypatch):
    monkeypatch.setattr(sample, "_MOST_MOVES", 400)
    reservoir = sample.MoveSample()
    for number in range(1000):
        reservoir.add([torch.full((10, 1), number)], [None] * 10)
    kept = [int(run.groups[0][0]) for run in reservoir.runs()]
    assert len(kept) == 40
    assert kept[0] < 200
    assert kept[-1] > 800


@pytest.mark.parametrize("kind", ["channels", "points"])
def test_the_sheet_draws_what_is_no_body(kind):
    values = torch.randn(600, 6, 3).cumsum(0)
    names = tuple("abcdef")
    motion = Motion(fps=30, values=values[..., 0], channels=names)
    if kind == "points":
        motion = prepare(Motion(fps=30, positions=values, joints=names))
    found = DiscoverSegmenter(kinds=2, min_duration=1, detail=9).fitted([motion]).found
    figure = report.kinds_figure(found)
    assert sum(bool(axes.lines) for axes in figure.axes) == sum(len(k.examples) for k in found) > 1


@pytest.mark.parametrize(
    ("name", "kinds", "target"),
    [("everyday/tst_tug", 6, 0.82), ("patterns/precog/streams", 8, 0.4)],
)
def test_real_takes(segment_real, name, kinds, target):
    named = segment_real(name, "segmenter=discover", f"segmenter.kinds={kinds}").with_true_names()
    assert named.in_labelled_time().score(SegmentalF1(labelled=True)) >= target
