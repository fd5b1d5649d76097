"""Each stage of the `repetitions` counter, on synthetic series whose answer is known."""

import numpy as np
import pytest
import torch

from kineseg.features.cycles import CyclePose
from kineseg.nn.cycle_matching import PHASES, Matches
from kineseg.segmenters.repetitions import cycles
from kineseg.segmenters.repetitions.edges import repetition_spans
from kineseg.segmenters.repetitions.thresholds import THRESHOLDS

PERIOD = 40


def circle(turns):
    return np.stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)], axis=-1)


def between(*edges):
    return np.stack([edges[:-1], edges[1:]], axis=1).astype(float)


def lifts(*heights):
    """Rise from 0 and fall back once a period, to each height in turn."""
    return np.outer(heights, np.sin(np.pi * np.arange(PERIOD) / PERIOD) ** 2).ravel()


def test_path_time_is_half_time_and_half_distance():
    """A hold of 100 samples and a steady move of 200 take 50 and 100 + 150."""
    poses = (np.arange(301.0) - 100).clip(min=0)[:, None]
    path, clock = cycles._in_path_time(poses)
    assert clock[[0, 25, 175, 300]] == pytest.approx([0, 50, 200, 300], abs=1)
    assert abs(path[175, 0] - path[0, 0]) == pytest.approx(100, abs=1)


def test_cycles_of_very_different_tempo_are_found_in_real_time():
    edges = [0, 40, 80, 120, 210, 300, 340, 380, 420]
    poses = circle(np.interp(np.arange(420), edges, range(9)))
    (found,) = cycles.find_cycles([poses], torch.device("cpu"))
    # A template's phase is tried in steps of an eighth of a cycle.
    np.testing.assert_allclose(
        np.interp(found.spans, edges, range(9)), between(*range(9)), atol=0.125
    )


def test_a_feature_that_only_jitters_does_not_lead():
    wave = lifts(*[1] * 8)
    jitter = np.random.default_rng(0).normal(size=len(wave))
    path, _ = cycles._in_path_time(np.stack([wave, jitter], axis=1))
    assert path.var(0).sum() == pytest.approx(wave.var(), rel=0.2)


def test_one_leap_does_not_choose_the_main_axis():
    wave = lifts(*[1] * 8)
    path, _ = cycles._in_path_time(np.stack([wave, 50 * (np.arange(len(wave)) > 160)], axis=1))
    assert np.ptp(path[:, 0]) < 2 < np.ptp(path[:, 1])


def judged(series, signs):
    """Judge matches of one period each, whose shapes are a unit circle or its opposite."""
    spans = between(*PERIOD * np.arange(len(signs) + 1))
    shapes = np.multiply.outer(signs, circle(np.arange(PHASES) / PHASES))
    return cycles._judge(series, Matches(*map(torch.from_numpy, (spans, shapes))), PERIOD)


@pytest.mark.parametrize("drift", [0, 2])
def test_a_fit_scores_the_closed_movement_that_it_explains(drift):
    turns = np.arange(4 * PERIOD + 1) / PERIOD
    fit = judged(circle(turns) + np.outer(turns, [drift, 0]), [0.5] * 4)
    # The template's path is all but one side of a regular polygon of radius 0.5.
    closure = 1 - drift / ((PHASES - 1) * np.sin(np.pi / PHASES))
    explained = 4 * PERIOD * (1 - THRESHOLDS.chance)
    assert (fit.size, fit.closure, *fit.likeness) == pytest.approx((0.5, closure, 1, 1, 1, 1))
    assert fit.score == pytest.approx(explained * 0.5 * closure / PERIOD**THRESHOLDS.brevity)


def test_an_unlike_cycle_is_dropped_only_from_the_end_of_a_run():
    fit = judged(circle(np.arange(8 * PERIOD) / PERIOD), [-1.0, 1, 1, -1, 1, 1, 1, 1])
    assert fit.spans[:, 0].tolist() == list(range(PERIOD, 8 * PERIOD, PERIOD))


@pytest.mark.parametrize(
    ("changes", "noise", "loss"),
    [
        ({}, 0, 0),
        ({}, 0.25, 2 * 0.25),
        ({"closure": 0.5}, 0, 2 * 0.5),
        ({"likeness": np.full(9, 0.8)}, 0, 2 * 0.2),
        # Lengths of 30 and 50 in turn.
        ({"spans": between(0, 30, 80, 110, 160, 190, 240, 270, 320, 360)}, 0, np.log(5 / 3)),
    ],
)
def test_periodicity_is_twice_the_share_plus_the_autocorrelation_less_doubts(changes, noise, loss):
    series = circle(np.arange(9 * PERIOD + 1) / PERIOD)
    fit = cycles._Fit(between(*PERIOD * np.arange(10)), np.ones(9), size=1, closure=1, score=1)
    periodicity = cycles._periodicity(series, fit._replace(**changes), noise)
    assert periodicity == pytest.approx(2 + 1 - 1.5 / 9 - loss, abs=0.02)


def repetitions(signal, matched):
    return repetition_spans(CyclePose(signal[:, None]), matched)


# Four lifts between rests. Each leaves a tenth of its height after 4 samples, and comes back so.
SET = lifts(0, 1, 1, 1, 1, 0)
EDGES = [44, 80, 120, 160, 196]


@pytest.mark.parametrize("offset", [0, -6, 6, -PERIOD / 2])
def test_repetitions_run_from_rest_to_rest_at_whatever_phase_they_were_matched(offset):
    found = repetitions(SET, between(40, 80, 120, 160, 200) + offset)
    np.testing.assert_allclose(found, between(*EDGES), atol=1)


def test_a_peak_that_keeps_the_rhythm_counts_though_it_was_not_matched():
    found = repetitions(SET, np.array([[40.0, 80], [80, 120], [160, 200]]))
    np.testing.assert_allclose(found, between(*EDGES), atol=1)


def test_a_swing_both_ways_starts_at_rest_and_not_at_its_lowest():
    swings = np.pad(np.sin(2 * np.pi * np.arange(4 * PERIOD) / PERIOD), PERIOD)
    found = repetitions(swings, between(40, 80, 120, 160, 200) - 3)
    np.testing.assert_allclose(found, between(40, 80, 120, 160, 200), atol=1)


def test_four_crouches_with_flights_between_them_are_three_jumps():
    flight = np.pad(lifts(0.3, 0.3, 0.3), 60)
    pose = CyclePose(-SET[:, None], flight)
    found = repetition_spans(pose, between(40, 80, 120, 160, 200))
    np.testing.assert_allclose(found, between(64, 100, 140, 176), atol=1)
