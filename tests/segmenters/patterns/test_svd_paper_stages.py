"""Each stage of Li et al.'s five-phase algorithm (§4) has a test that fails without it."""

import pytest
import torch

from kineseg import KinesegError, Motion, PatternLibrary
from kineseg.nn.svd import gram, spectrum
from kineseg.runs.config.composing import build, compose
from kineseg.segmenters.patterns.pruning import SortedLists

FPS = 50


def glove(values):
    return Motion(fps=FPS, values=values, channels=tuple("abcdefghij"[: values.shape[1]]))


def sign(seed, frames=40):
    keys = torch.rand(1, 10, 5, generator=torch.Generator().manual_seed(seed)) - 0.3
    return torch.nn.functional.interpolate(keys, frames, mode="linear", align_corners=True)[0].T


def ellipse(major, minor, width):
    """Two turns about the origin, so that u₁ is `major` and σ₂ / σ₁ is `width` squared."""
    angles = torch.arange(40)[:, None] * torch.pi / 10
    return angles.cos() * torch.tensor(major) + width * angles.sin() * torch.tensor(minor)


@pytest.fixture(scope="module")
def recogniser():
    config = compose("segment", ["segmenter=svd_paper"]).segmenter

    def make(patterns, **settings):
        library = PatternLibrary()
        for label, values in patterns.items():
            library.add(glove(values), str(label))
        return build(config, templates=library, **settings)

    return make


def found(method, *parts):
    (result,) = method([glove(torch.cat(parts))])
    return [(segment.start_frame, segment.end_frame, segment.label) for segment in result]


def test_the_sorted_lists_give_the_patterns_within_either_tolerance():
    values = torch.rand(300, dtype=torch.float64)
    vectors = torch.randn(300, 6, dtype=torch.float64)
    deltas = vectors.var(1, correction=0)
    by_delta = (deltas[:20, None] - deltas[20:]).abs() < 0.05
    by_rho = (values[:20, None] - values[20:]).abs() < 0.02
    expected = by_delta | by_rho
    assert (by_delta & ~by_rho).any()
    assert (by_rho & ~by_delta).any()

    lists = SortedLists(values[20:], vectors[20:], (0.05, 0.02))
    ranges = lists.search(values[:20], vectors[:20])
    assert torch.equal(lists.within(ranges, torch.arange(280)), expected)
    for span, row in enumerate(expected):
        assert torch.equal(lists.candidates(ranges.of(slice(span, span + 1))), row.nonzero()[:, 0])
    assert set(lists.candidates(ranges).tolist()) >= set(expected.nonzero()[:, 1].tolist())


@pytest.mark.parametrize("measure", ["psi", "weighted_sum"])
def test_a_pruned_pattern_is_never_compared(recogniser, monkeypatch, measure):
    # A circle in one plane has neither the δ nor the ρ of a held pose with equal channels.
    circles = {size: size * ellipse([1.0, -1, 0], [1.0, 1, -2], 0.55) for size in range(1, 10)}
    pose = torch.ones(40, 3)
    method = recogniser(circles | {"pose": pose}, measure=measure, group=2.0, min_similarity=0.9)
    compare = method.similarity.compare
    widths = []

    def counting(spans, patterns):
        widths.append(len(patterns.values))
        return compare(spans, patterns)

    monkeypatch.setattr(method.similarity, "compare", counting)
    (result,) = method([glove(pose)])
    assert [segment.label for segment in result] == ["pose"]
    # The last comparison looks up the winner's group, in the whole library.
    assert set(widths[:-1]) == {1}
    assert result.details["share_pruned"] == 0.9


def test_a_pruned_pattern_cannot_win(recogniser):
    library = {"other": sign(1)}
    assert found(recogniser(library, min_similarity=0.5, delta=None), sign(1) + 0.1)
    assert not found(recogniser(library, min_similarity=0.5, delta=1e-9, rho=1e-9), sign(1) + 0.1)


@pytest.mark.parametrize("measure", ["psi", "weighted_sum", "kwas"])
@pytest.mark.parametrize("step", [1, 3])
def test_the_first_cut_is_that_of_a_search_of_every_span(recogniser, measure, step):
    """Steps 4 to 6 against their plainest form, on motion that is no copy of a pattern."""
    patterns = {seed: sign(seed) for seed in range(30)}
    settings = {"delta": 0.0005, "rho": 0.001, "group": 2.0, "min_similarity": 0.01}
    method = recogniser(patterns, measure=measure, step=step / FPS, **settings)
    known = spectrum(gram(torch.stack(list(patterns.values())).double()))
    lengths = torch.tensor([length for length in range(step, 61, step) if length >= 28])
    for seed in range(100, 105):
        frames = sign(seed, 60)
        spans = spectrum(gram(frames.double().expand(len(lengths), -1, -1), lengths))
        deltas = [part.vectors[..., 0].var(1, correction=0) for part in (spans, known)]
        kept = (deltas[0][:, None] - deltas[1]).abs() < settings["delta"]
        kept |= (spans.values[:, :1] - known.values[:, 0]).abs() < settings["rho"]
        table = method.similarity.compare(spans, known).where(kept, -torch.inf)
        span, pattern = divmod(int(table.argmax()), len(patterns))
        assert found(method, frames)[0] == (0, lengths[span], str(pattern))


def test_psi_tells_first_singular_vectors_apart(recogniser):
    axes = torch.eye(3).tolist()
    patterns = {name: ellipse(axes[k], axes[2], 0.3) for k, name in enumerate("xy")}
    method = recogniser(patterns, delta=None, group=2.0, min_similarity=0.9, min_span=1.0)
    assert [found(method, values)[0][2] for values in patterns.values()] == ["x", "y"]


def test_psi_tells_singular_values_apart(recogniser):
    # The thin ellipse has the motion's own u₁, and the wide one a slightly turned u₁.
    thin = ellipse([1.0, 0], [0, 1.0], 0.2)
    wide = ellipse([1.0, 0.1], [-0.1, 1.0], 0.7)
    method = recogniser({"thin": thin, "wide": wide}, delta=None, group=2.0, min_similarity=0.5)
    assert found(method, ellipse([1.0, 0], [0, 1.0], 0.7))[0][2] == "wide"


@pytest.mark.parametrize("polarity", [1, -1])
def test_direction_decides_within_a_group_and_only_there(recogniser, polarity):
    there = sign(1)
    method = recogniser({"there": there, "back": there.flip(0)})
    # An SVD may give its left and right singular vectors either sign.
    method.vectors *= polarity
    method.directions *= polarity
    assert found(method, there) == [(0, 40, "there")]
    assert found(method, there.flip(0)) == [(0, 40, "back")]
    # With its channels in another order, a pattern has the same direction but another path.
    method = recogniser({"elsewhere": there.roll(1, 1), "back": there.flip(0)})
    assert found(method, there) == [(0, 40, "back")]


def test_the_search_starts_again_right_after_each_cut(recogniser):
    method = recogniser({seed: sign(seed) for seed in range(3)})
    expected = [(0, 40, "2"), (40, 80, "0"), (80, 120, "1")]
    assert found(method, sign(2), sign(0), sign(1)) == expected


def test_unknown_motion_is_passed_over(recogniser):
    method = recogniser({seed: sign(seed) for seed in range(3)}, delta=None)
    # It lasts for one shortest span, which is how far the search moves on.
    assert found(method, sign(20, 28), sign(1)) == [(28, 68, "1")]


def test_one_brief_pattern_does_not_let_a_motion_be_cut_into_poses(recogniser):
    whole = sign(0)
    patterns = {"whole": whole, "other": sign(1), "blip": whole[:4]}
    performed = torch.cat([whole[:4], 1.02 * whole[4:]])
    assert found(recogniser(patterns), performed) == [(0, 40, "whole")]
    assert found(recogniser(patterns, min_span=0.1), performed)[0] == (0, 4, "blip")
    with pytest.raises(KinesegError, match="min_span"):
        recogniser(patterns, min_span=0)
