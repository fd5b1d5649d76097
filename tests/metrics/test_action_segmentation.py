"""The scores of temporal action segmentation, against plain versions that work on frame labels."""

import random
from functools import cache
from itertools import groupby

import pytest

from kineseg import KinesegError, Segment, Segmentation, metrics


def labelled(frames):
    return Segmentation.from_frame_labels(frames, fps=10, idle="-")


def pooled(metric, takes):
    for found, true in takes:
        metric.update(labelled(found), labelled(true))
    return metric.compute()


@pytest.fixture(scope="module")
def takes():
    draw = random.Random(0)

    def frames(count):
        return "".join(draw.choice("ab-c") * draw.randint(1, 12) for _ in range(count))[:count]

    return [(frames(count), frames(count)) for count in range(20, 120)]


def runs(frames):
    groups = groupby(range(len(frames)), frames.__getitem__)
    return [(label, set(indices)) for label, indices in groups if label != "-"]


@cache
def levenshtein(a, b):
    if not (a and b):
        return len(a + b)
    substitution = levenshtein(a[1:], b[1:]) + (a[0] != b[0])
    return min(substitution, levenshtein(a[1:], b) + 1, levenshtein(a, b[1:]) + 1)


def test_frame_accuracy_and_confusion_count_frames(takes):
    pairs = [pair for found, true in takes for pair in zip(true, found, strict=True)]
    right = sum(true == found for true, found in pairs)
    assert pooled(metrics.FrameAccuracy(), takes).item() == pytest.approx(right / len(pairs))
    seconds = [pairs.count((true, found)) / 10 for true in "cab-" for found in "cab-"]
    confusion = pooled(metrics.LabelConfusion("cab"), takes)
    assert confusion.flatten().tolist() == pytest.approx(seconds, rel=1e-5)


def test_edit_score_is_a_mean_over_takes(takes):
    scores = []
    for take in takes:
        found, true = ("".join(label for label, _ in runs(frames)) for frames in take)
        scores.append(1 - levenshtein(found, true) / max(len(found), len(true)))
    assert pooled(metrics.EditScore(), takes).item() == pytest.approx(sum(scores) / len(scores))


@pytest.mark.parametrize("overlap", [0.1, 0.25, 0.5])
def test_f1_at_k_is_that_of_precision_and_recall(takes, overlap):
    hits = false_alarms = misses = 0
    for found, true in takes:
        is_hit = [False] * len(runs(true))
        for label, a in runs(found):
            ious = [len(a & b) / len(a | b) * (label == other) for other, b in runs(true)]
            if ious and max(ious) >= overlap and not is_hit[ious.index(max(ious))]:
                is_hit[ious.index(max(ious))] = True
            else:
                false_alarms += 1
        hits += sum(is_hit)
        misses += is_hit.count(False)
    precision = hits / (hits + false_alarms)
    recall = hits / (hits + misses)
    expected = 2 * precision * recall / (precision + recall)
    assert pooled(metrics.F1AtK(overlap), takes).item() == pytest.approx(expected)


def test_a_segment_does_not_fall_back_on_its_second_best_match():
    take = [("aaa-aaaaaa", "aaaaaaaa-a")]
    assert pooled(metrics.F1AtK(0.1), take) == 0.5
    assert pooled(metrics.SegmentalF1(0.1, labelled=True), take) == 1


def test_takes_without_segments():
    assert pooled(metrics.EditScore(), [("--", "--"), ("a-", "--")]) == 0.5
    assert pooled(metrics.F1AtK(), [("--", "--")]).isnan()
    assert pooled(metrics.F1AtK(), [("a-", "--"), ("--", "a-")]) == 0


def test_touching_segments_stay_separate():
    true = Segmentation(segments=(Segment(0, 2, "a"), Segment(2, 4, "a")), fps=10, frames=4)
    assert metrics.EditScore()(labelled("aaaa"), true) == 0.5
    assert metrics.F1AtK()(labelled("aaaa"), true) == pytest.approx(2 / 3)


def test_mistakes_are_named():
    with pytest.raises(KinesegError, match="got 50"):
        metrics.F1AtK(50)
    with pytest.raises(KinesegError, match="'b' is not among"):
        pooled(metrics.LabelConfusion(["a"]), [("ab", "aa")])


def test_word_accuracy_pools_the_edits_of_all_takes(takes):
    words = [["".join(label for label, _ in runs(frames)) for frames in take] for take in takes]
    error_rate = sum(levenshtein(*pair) for pair in words) / sum(len(true) for _, true in words)
    assert pooled(metrics.WordAccuracy(), takes).item() == pytest.approx(1 - error_rate)
