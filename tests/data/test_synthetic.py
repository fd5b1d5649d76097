import math
import subprocess
import sys
from dataclasses import replace
from itertools import combinations, pairwise

import pytest
import torch

from kineseg import KinesegError
from kineseg.data.synthetic import ACTIONS, Performer, perform, random_script
from kineseg.io import load, write_bvh

SCRIPT = [(action, 2) for action in ACTIONS]
STEADY = Performer(variation=0)


def track(motion, joint):
    return motion.positions[:, motion.joints.index(joint)]


def sole_height(motion):
    """The height of the lower ball of the foot."""
    return torch.minimum(track(motion, "LeftToeBase"), track(motion, "RightToeBase"))[:, 1]


def test_the_seed_alone_decides_the_motion():
    first, again, other = (perform(SCRIPT, seed=seed).motion.positions for seed in (3, 3, 4))
    assert torch.equal(first, again)
    assert not torch.allclose(first, other, atol=1)


def test_a_seed_gives_one_motion_at_any_rate():
    # The fast take is long enough to be made in two chunks.
    fast, slow = (perform(SCRIPT, fps=fps, seed=3).motion.positions for fps in (600, 25))
    torch.testing.assert_close(fast[::24], slow, atol=1e-2, rtol=0)


@pytest.mark.parametrize("seed", range(3))
def test_bones_keep_their_length(seed):
    motion = perform(SCRIPT, performer=Performer.random(seed), fps=15).motion
    lengths = (motion.positions - motion.positions[:, motion.parents])[:, 1:].norm(dim=-1)
    assert (lengths - motion.animation.skeleton.offsets[1:].norm(dim=-1)).abs().max() < 1e-2


@pytest.mark.parametrize("seconds", [0.2, 1.3])
def test_no_joint_jumps_even_where_transitions_overlap(seconds):
    script = random_script(0, steps=30, seconds=(seconds, seconds))
    motion = perform(script, fps=480).motion
    assert motion.positions.diff(dim=0).norm(dim=-1).max() * motion.fps < 1500


def test_a_transition_is_centred_on_the_true_boundary():
    take = perform([("stand", 2), ("clap", 2)], performer=STEADY, fps=100)
    still = perform([("stand", 4)], performer=STEADY, fps=100).motion
    assert [(s.start_frame, s.end_frame, s.label) for s in take.truth] == [
        (0, 200, "stand"),
        (200, 400, "clap"),
    ]
    rise = (take.motion.landmark("left_wrist") - still.landmark("left_wrist"))[:, 1]
    assert rise[:175].abs().max() < 1e-3
    assert 0.2 < rise[200] / rise[225] < 0.6


def test_truth_tiles_the_take_without_accumulating_rounding():
    take = perform([("walk", 1.01), ("run", 1.01)] * 20, fps=29.97)
    assert take.truth[-1].end_frame == take.motion.frames == round(40.4 * 29.97)
    assert all(a.end_frame == b.start_frame for a, b in pairwise(take.truth))


@pytest.mark.parametrize("action", ACTIONS)
def test_feet_are_on_the_floor_except_in_flight(action):
    motion = perform([(action, 6)], performer=Performer.random(1), fps=40).motion
    height = sole_height(motion)
    assert -1e-3 < height.min() < 0.2
    assert (height.max() > 3) == (action in ("run", "jump", "jumping_jack"))
    travel = (motion.landmark("pelvis")[-1] - motion.landmark("pelvis")[0]).norm()
    assert (travel > 300) == (action in ("walk", "run"))


@pytest.mark.parametrize("action", ["walk", "run"])
def test_travel_matches_the_stride(action):
    motion = perform([(action, 8)], performer=Performer.random(2), fps=120).motion
    toe = track(motion, "LeftToeBase")
    slip = toe.diff(dim=0)[toe[1:, 1] < 0.5].mean(0).norm()
    assert slip < 0.15 * motion.landmark("pelvis").diff(dim=0).norm(dim=-1).mean()


def test_left_is_on_the_left_and_left_handers_mirror():
    motion, mirrored = (
        perform([("wave", 2)], performer=replace(STEADY, left_handed=flag)).motion
        for flag in (False, True)
    )
    forward = track(motion, "LeftToeBase")[0] - track(motion, "LeftFoot")[0]
    leftward = torch.linalg.cross(torch.tensor(motion.up), forward)
    assert (motion.landmark("left_hip") - motion.landmark("right_hip"))[0] @ leftward > 0
    assert (motion.landmark("right_wrist") > motion.landmark("right_shoulder"))[:, 1].all()
    flipped = mirrored.landmark("left_wrist") * torch.tensor([-1, 1, 1])
    torch.testing.assert_close(flipped, motion.landmark("right_wrist"), atol=1e-3, rtol=0)


def test_performers_differ_in_size_and_manner():
    motions = [perform(SCRIPT, performer=Performer.random(s), fps=10).motion for s in range(4)]
    for a, b in combinations(motions, 2):
        assert a.scale != b.scale
        assert (a.animation.values - b.animation.values)[:, 6:].abs().amax(1).mean() > 3


def test_a_take_survives_bvh(tmp_path):
    motion = perform(SCRIPT, performer=Performer.random(5), fps=20).motion
    write_bvh(tmp_path / "take.bvh", motion.animation, motion.fps)
    loaded = load(tmp_path / "take.bvh")
    assert (loaded.joints, loaded.landmarks) == (motion.joints, motion.landmarks)
    assert len(loaded.landmarks) == 15
    torch.testing.assert_close(loaded.positions, motion.positions, atol=0.05, rtol=0)


@pytest.mark.parametrize("steps", [3, 4, 7, 40])
def test_random_scripts_recur_but_never_at_once(steps):
    for seed in range(20):
        script = random_script(seed, steps=steps)
        assert script == random_script(seed, steps=steps)
        assert len({name for name, _ in script}) < len(script) == steps
        assert all(a[0] != b[0] for a, b in pairwise(script))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: perform([("fly", 2)]), "'fly'; choose from stand, walk"),
        (lambda: perform([]), "empty"),
        (lambda: perform([("walk", math.nan)]), "seconds of 'walk'"),
        (lambda: perform([("walk", 1), ("run", 0.001)]), "less than a frame"),
        (lambda: perform([("walk", 1)], fps=0), "fps"),
        (lambda: Performer(height=-1), "height"),
        (lambda: random_script(0, actions=["walk"]), "too few"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(KinesegError, match=message):
        call()


def test_lightning_is_not_imported():
    code = "import sys, kineseg.data.synthetic; sys.exit('lightning' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
