"""Each stage of Wang et al.'s method has a test that fails without it."""

import pytest
import torch

import kineseg
from kineseg import Motion
from kineseg.body import filter_bodies
from kineseg.body.filtering import Trunk
from kineseg.data.synthetic import perform
from kineseg.nn import LimbFilter
from kineseg.nn.limb_model import limb_points
from kineseg.runs.config.composing import build, compose
from kineseg.segmenters.repetitions import repetitions_paper as paper

PERIOD = 48
# Five repetitions, from rest to a turning point and back.
PHASE = 2 * torch.pi * torch.arange(5 * PERIOD) / PERIOD
LIFTS = -PHASE.cos()
RESTS = list(range(0, 5 * PERIOD + 1, PERIOD))


@pytest.fixture(scope="module")
def segmenter():
    config = compose("segment", ["segmenter=repetitions_paper"]).segmenter
    return lambda **settings: build(config, **settings)


@pytest.fixture(scope="module")
def squat():
    return perform([("squat", 1.2)], fps=30).motion


def columns(*parameters):
    return torch.stack(parameters, dim=1)


def test_a_body_is_cut_by_its_filtered_joint_angles(segmenter, squat, monkeypatch):
    method = segmenter()
    handed = []
    monkeypatch.setattr(method, "cuts", lambda parameters: handed.append(parameters) or [])
    method([squat])
    angles = filter_bodies([squat])[0].angles
    parameters = dict(zip(angles, handed[0].T, strict=True))
    assert torch.allclose(parameters["left_knee"], angles["left_knee"], atol=0.1)


def test_the_filter_runs_both_ways_twice_and_then_holds_the_bone_lengths(squat, monkeypatch):
    limb_filter = LimbFilter()
    sweep = limb_filter.sweep
    directions = []
    passes = []

    def recording(*arguments):
        outcome = sweep(*arguments)
        directions.append(arguments[-1].step)
        passes.append(outcome[0])
        return outcome

    monkeypatch.setattr(limb_filter, "sweep", recording)
    points = Trunk(squat).limbs[None].double()
    result = limb_filter(points + 0.01 * torch.randn_like(points), 30)
    assert directions == [1, -1, 1, -1]
    lengths_vary = [bool(states[..., 6:].std(1).max() > 1e-4) for states in passes]
    assert lengths_vary == [True, True, False, False]
    assert torch.allclose(result[..., :6], (passes[2] + passes[3])[..., :6] / 2)


def test_the_filter_smooths_a_trackers_noise(squat):
    still = Trunk(squat).limbs[:1].expand(20, -1, -1, -1)
    sensed = still + 0.015 * torch.randn(still.shape)
    filtered = limb_points(LimbFilter()(sensed[None], 30)[0])
    assert (filtered - still.flatten(-2)).std() < 0.7 * (sensed - still).std()


def test_the_twist_of_a_straight_limb_is_ignored():
    twist = 40 * LIFTS
    straight = paper._observable({"hip_twist": twist, "knee": torch.zeros_like(twist)})
    bent = paper._observable({"hip_twist": twist, "knee": torch.full_like(twist, 90)})
    assert not straight.any()
    assert torch.allclose(bent[:, 0], twist - twist.median())


def test_eq_9_sums_the_power_of_all_parameters(segmenter):
    # The one strongest parameter has three cycles, but three others together have five.
    parameters = columns(1.3 * (0.6 * PHASE).cos(), LIFTS, LIFTS, LIFTS)
    assert segmenter().cuts(parameters) == RESTS


def test_eq_9_gives_no_vote_to_idle_joints_or_to_a_drift(segmenter):
    tremor = 0.01 * (1.8 * PHASE).sin()
    drift = 3 * (PHASE / 5).cos()
    assert segmenter().cuts(columns(LIFTS, tremor, tremor, drift)) == RESTS


def test_only_the_representative_parameters_are_used(segmenter):
    """Fig. 9: a parameter that keeps another rhythm shifts the cuts, unless it is left out."""
    parameters = columns(0.9 * (1.2 * PHASE + 1).sin(), LIFTS)
    assert segmenter().cuts(parameters) == RESTS
    assert segmenter(power=None).cuts(parameters) != RESTS


def test_the_fewest_parameters_that_hold_theta_are_chosen(segmenter):
    power = torch.tensor([4.0, 60, 1, 10, 25])
    assert segmenter()._representative(power).tolist() == [1, 4, 3]
    assert segmenter(power=0.5)._representative(power).tolist() == [1]


def test_the_band_pass_filter_removes_jitter_and_drift(segmenter):
    jitter = 0.2 * (7.4 * PHASE + 1).sin()
    drift = 0.4 * (PHASE / 5).sin()
    assert segmenter().cuts(columns(LIFTS + jitter + drift)) == RESTS


def test_eq_10_finds_where_all_parameters_are_slowest():
    # The first parameter alone would also stop half way through each lift.
    candidates = paper.zero_velocity_candidates(columns(0.1 * (2 * PHASE).cos(), LIFTS), PERIOD)
    inner = candidates[candidates < len(LIFTS) - 1]
    assert inner.tolist() == list(range(0, 5 * PERIOD, PERIOD // 2))


def test_clustering_keeps_the_turning_points_from_being_cuts(segmenter):
    assert segmenter().cuts(columns(LIFTS)) == RESTS


@pytest.mark.parametrize(("last_pose", "count", "clusters"), [(2.0, 4, 2), (10.0, 1, 3)])
def test_eq_13_chooses_the_number_of_clusters(last_pose, count, clusters):
    """J_intra alone would give each of the three poses a cluster in both cases."""
    points = torch.tensor([0.0] * 4 + [1.0] * 4 + [last_pose] * count)[:, None]
    assert len(paper.adaptive_kmeans(points).unique()) == clusters


def test_eq_14_takes_the_group_that_spans_most_frames():
    # The other group has more points, and the opening pose, but only in the first repetition.
    candidates = torch.tensor([0, 1, 2, 3, 4, 5, *range(PERIOD // 2, 5 * PERIOD, PERIOD)])
    groups = (candidates > 5).long()
    points = paper.best_covering_group(candidates, groups, columns(LIFTS), PERIOD)
    assert points.tolist() == candidates[6:].tolist()


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_opening_pose_breaks_the_tie_of_eq_14(segmenter, polarity):
    assert segmenter().cuts(columns(polarity * LIFTS)) == RESTS


def test_pca_gmm_keeps_the_phases_of_quick_repetitions():
    """Each pose lasts 0.3 s. Merging them would leave one segment for the whole set."""
    poses = torch.tensor([[0.0, 0], [30, 0], [0, 30]]).repeat_interleave(9, 0).repeat(4, 1)
    motion = Motion(fps=30, values=poses + torch.randn(poses.shape), channels=("a", "b"))
    assert kineseg.segment(motion, "pca_gmm").boundaries == list(range(9, len(poses), 9))
