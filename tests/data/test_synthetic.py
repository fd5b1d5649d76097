import pytest
import torch

from kineseg import KinesegError
from kineseg.data.synthetic import ACTIONS, Performer, perform

SCRIPT = [(action, 2) for action in ACTIONS]


def test_a_seed_gives_one_motion_at_any_rate():
    fast, slow = (perform(SCRIPT, fps=fps, seed=3).motion.positions for fps in (60, 30))
    torch.testing.assert_close(fast[::2], slow, atol=1e-2, rtol=0)
    assert not torch.allclose(slow, perform(SCRIPT, fps=30, seed=4).motion.positions, atol=1)


def test_the_body_moves_smoothly_on_the_floor():
    take = perform(SCRIPT, performer=Performer.random(1), fps=120)
    motion = take.motion
    assert take.truth.boundaries == list(range(240, motion.frames, 240))
    assert motion.positions.diff(dim=0).norm(dim=-1).max() < 12
    toes = motion.positions[:, [joint.endswith("ToeBase") for joint in motion.joints], 1].amin(1)
    assert toes.min() > -1e-3
    assert toes.median() < 1
    torch.testing.assert_close(motion.animation.positions(), motion.positions, atol=1e-2, rtol=0)


def test_an_unknown_action_lists_the_known_ones():
    with pytest.raises(KinesegError, match="choose from stand, walk"):
        perform([("fly", 2)])
