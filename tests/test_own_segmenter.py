"""The engine and the studio assume nothing of a user's segmenter that it does not declare."""

import pytest
import torch

import kineseg
from kineseg import FileError, KinesegError, Motion, Segment
from kineseg.io import write_npz
from kineseg.runs.config.composing import compose
from kineseg.segmenters import AutoSegmenter, Segmenter
from kineseg.studio.workspace import Workspace


class FindsNothing(Segmenter):
    def forward(self, motions):
        return [self.result(motion, []) for motion in motions]


class Nesting(AutoSegmenter):
    """It has repetitions of its own, and rates no Effort."""

    nests_repetitions = True

    def forward(self, motions):
        whole = Segment(0, 60, "A", children=(Segment(0, 30), Segment(30, 60)))
        return [self.result(motion, [whole]) for motion in motions]


class Refusing(AutoSegmenter):
    def forward(self, motions):
        raise KinesegError("is too dull")


@pytest.fixture
def open_with(take, tmp_path, monkeypatch, request):
    """Open a folder of one take in the studio, and return the workspace and that take."""

    def open_with(segmenter):
        write_npz(tmp_path / "a.npz", take.motion[:60])
        monkeypatch.setattr(kineseg.segmenters, "Own", segmenter, raising=False)
        config = compose("studio", ["segmenter=auto", "segmenter._target_=kineseg.segmenters.Own"])
        workspace = Workspace(tmp_path, config, {})
        request.addfinalizer(workspace.close)
        (recording,) = workspace.folder.takes.values()
        return workspace, recording

    return open_with


def test_a_recording_with_no_frames_gets_the_segmenters_result():
    empty = Motion(fps=30, values=torch.zeros(0, 1), channels=("angle",))
    assert kineseg.segment(empty, FindsNothing()).segments == ()


def test_the_studio_annotates_first_cuts_that_were_not_annotated(open_with):
    workspace, recording = open_with(Nesting)
    workspace.open(recording)
    result = workspace.annotate(recording, [Segment(0, 60, "walk")])
    assert result[0].effort is not None
    assert all(result.notes)


def test_the_studio_gives_the_path_of_a_take_that_cannot_be_cut(open_with):
    workspace, recording = open_with(Refusing)
    with pytest.raises(FileError) as raised:
        workspace.open(recording)
    assert str(raised.value) == f"{recording.path}: is too dull"
