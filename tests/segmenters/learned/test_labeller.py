import subprocess
import sys
from dataclasses import replace

import pytest
import torch

import kineseg
from kineseg import KinesegError, Motion
from kineseg.cli import main
from kineseg.data.examples import read_examples
from kineseg.data.synthetic import Performer, perform
from kineseg.data.windows import IGNORED
from kineseg.io import write_labels, write_npz
from kineseg.models import LabellerNet
from kineseg.segmenters import LabellerSegmenter

SMALL = {"channels": 16, "layers": 4, "members": 2}
HALF_AN_EPOCH = "+trainer.limit_train_batches=0.5"
ACTIONS = ["walk", "punch", "arm_circle", "jumping_jack"]


def performed(actions, person):
    order = actions[person % len(actions) :] + actions[: person % len(actions)]
    script = [(action, 5) for action in order]
    return perform(script, performer=Performer.random(person), fps=30, seed=person)


def renamed(take, names):
    return replace(take, truth=take.truth.relabel(names))


def train(folder, takes, *settings):
    for number, take in enumerate(takes):
        write_npz(folder / "takes" / f"p{number}_1.npz", take.motion)
        write_labels(folder / "takes" / f"p{number}_1.labels.csv", take.truth)
    small = [f"model.{key}={value}" for key, value in SMALL.items()]
    places = [f"data.root={folder / 'takes'}", f"output={folder / 'run'}"]
    quick = ["trainer.max_epochs=1", "trainer.enable_progress_bar=false"]
    assert main(["train", "experiment=labeller", *places, *small, *quick, *settings]) == 0
    return folder / "run" / "model.ckpt"


@pytest.fixture(scope="module")
def takes():
    """Jumping jacks have no label."""
    return [renamed(performed(ACTIONS, person), {"jumping_jack": None}) for person in range(4)]


@pytest.fixture(scope="module")
def checkpoint(takes, tmp_path_factory):
    return train(tmp_path_factory.mktemp("labeller"), takes[:3])


def test_it_labels_a_new_performer_and_leaves_unlabelled_motion_out(checkpoint, takes, f1, device):
    result = kineseg.segment(takes[3].motion, "labeller", checkpoint=checkpoint, device=device)
    assert f1([result], takes[3:]) == 1
    assert all(0.5 < segment.confidence <= 1 for segment in result)


def test_it_works_at_another_rate_and_without_legs(checkpoint, upper_body, f1):
    take = perform([("arm_circle", 5), ("punch", 5)], performer=Performer.random(9), fps=100)
    result = kineseg.segment(upper_body(take.motion), "labeller", checkpoint=checkpoint)
    assert f1([result], [take]) == 1
    assert "which it lacks" in result.notes[-1]


def test_a_batch_gives_each_recording_its_own_result(checkpoint, takes, assert_same_result):
    segmenter = LabellerSegmenter(checkpoint)
    motions = [takes[3].motion, takes[3].motion[:1], takes[0].motion[100:400]]
    assert_same_result(segmenter(motions), [segmenter([alone])[0] for alone in motions])


def test_untracked_time_is_unlabelled(checkpoint):
    motion = perform([("walk", 20)], fps=30).motion
    motion.positions[240:420] = torch.nan
    found = kineseg.segment(motion, "labeller", checkpoint=checkpoint).to_frame_labels()
    assert (found[100], found[330], found[500]) == ("walk", None, "walk")


def test_other_channels_are_named(checkpoint):
    motion = Motion(fps=30, values=torch.randn(50, 1), channels=("acc",))
    with pytest.raises(KinesegError, match=r"plain channels \(acc\), but the examples hold a body"):
        kineseg.segment(motion, "labeller", checkpoint=checkpoint)


def test_segmenting_imports_no_lightning(checkpoint):
    program = (
        "import sys; from kineseg.segmenters import LabellerSegmenter as L; L(sys.argv[1]);"
        "sys.exit('lightning' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program, checkpoint]).returncode == 0


def test_ignored_time_teaches_nothing(tmp_path, f1):
    script = [("walk", 5), ("punch", 5)] * 3
    whole = [perform(script, performer=Performer.random(n), fps=30, seed=n) for n in range(3)]
    partly = [renamed(take, dict.fromkeys(range(2, 6))) for take in whole[:2]]
    path = train(tmp_path, partly, "model.unlabelled=ignore", HALF_AN_EPOCH)
    assert f1([kineseg.segment(whole[2].motion, "labeller", checkpoint=path)], whole[2:]) == 1

    windows = LabellerNet.load_from_checkpoint(path).examples(partly)
    classes = torch.cat([windows[index][1] for index in range(0, len(windows), 50)])
    assert classes.unique().tolist() == [IGNORED, 1, 2]


def test_fine_tuning_keeps_what_was_learned_and_takes_new_labels(checkpoint, tmp_path, f1):
    new = [performed(["walk", "squat", "punch"], person) for person in (4, 5)]
    old = LabellerNet.load_from_checkpoint(checkpoint)
    started = LabellerNet.for_takes(new[:1], checkpoint=checkpoint, **SMALL)
    assert old.classes.names == ("arm_circle", "punch", "walk")
    assert started.classes.names == ("punch", "squat", "walk")
    torch.testing.assert_close(
        started.network.encoders.state_dict(), old.network.encoders.state_dict()
    )
    heads = started.network.heads[1].weight, old.network.heads[1].weight
    assert torch.equal(heads[0][[0, 1, 3]], heads[1][[0, 2, 3]])

    path = train(tmp_path, new[:1], f"model.checkpoint={checkpoint}", HALF_AN_EPOCH)
    assert f1([kineseg.segment(new[1].motion, "labeller", checkpoint=path)], new[1:]) == 1
    with pytest.raises(KinesegError, match=r"give model\.channels=16"):
        LabellerNet.for_takes(new, checkpoint=checkpoint)


def test_it_mirrors_only_where_labels_have_no_side(takes):
    def mirrors(takes, **settings):
        return LabellerNet.for_takes(takes, **SMALL, **settings).hparams["mirror"]

    waving = perform([("wave", 5)], fps=30)
    motion = waving.motion
    tracks = {name: motion.landmark(name) for name in motion.landmarks}
    names = [name.replace("left", "?").replace("right", "left") for name in tracks]
    image = torch.stack(list(tracks.values()), dim=1) * torch.tensor([-1.0, 1, 1])
    other_hand = kineseg.load(image, fps=30, joints=[n.replace("?", "right") for n in names])
    sided = [renamed(waving, {"wave": "one"}), replace(waving, motion=other_hand)]
    named = [renamed(takes[0], {"punch": "punch_L"})]

    assert mirrors(takes)
    assert mirrors([*takes, waving])
    assert not mirrors([*takes, *sided])
    assert not mirrors(named)
    assert mirrors(named, mirror=True)


def test_a_small_set_is_all_used_and_validation_and_resuming_work(takes, tmp_path, capsys):
    quick = ["+trainer.limit_train_batches=3"]
    train(tmp_path, takes, *quick)
    assert "Trained on 4 takes, validated on 0" in capsys.readouterr().out
    train(tmp_path, takes, *quick, "trainer.max_epochs=2", "resume=true")
    assert torch.load(tmp_path / "run" / "last.ckpt")["global_step"] == 6
    train(tmp_path, takes, *quick, "data.validation=0.25")
    assert "Trained on 3 takes, validated on 1" in capsys.readouterr().out


@pytest.mark.parametrize(
    "settings", [{"noise": -1}, {"unlabelled": "idle"}, {"mirror": "yes"}, {"members": 0}]
)
def test_bad_settings_are_named(takes, settings):
    with pytest.raises(KinesegError, match=next(iter(settings))):
        LabellerNet.for_takes(takes[:1], **settings)


def test_a_short_training_on_real_takes(real_data, tmp_path, f1):
    paths = sorted((real_data / "everyday" / "tst_tug").glob("*.npz"))
    path = train(tmp_path, read_examples(paths[:6]))
    scored = read_examples(paths[6::4])
    results = kineseg.segment([take.motion for take in scored], "labeller", checkpoint=path)
    assert f1(results, scored) >= 0.9
