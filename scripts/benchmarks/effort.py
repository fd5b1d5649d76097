"""The Laban paper's Table 4: fixed against shifted boundaries, on clips seen and unseen.

With a folder, each of its performers is left out in turn; without, two of eight synthetic ones.
"""

import random
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from stopwatch import header

from kineseg.features.batch import MotionBatch
from kineseg.features.markers import batch_effort_landmarks, effort_tracks
from kineseg.metrics.effort import confusion, effort_classes, pole_f1
from kineseg.runs.config.composing import build, compose
from kineseg.runs.training.fitting import train
from kineseg.segmenters.effort.rating import EffortRater

# The poles that are common enough to score in the public Kinect set.
POLES = ("direct", "sudden", "strong", "light", "bound", "free")
JITTER = 5


def jittered(truth, draw):
    def move(segment):
        start = max(0, segment.start_frame + draw.randint(-JITTER, JITTER))
        end = min(truth.frames, segment.end_frame + draw.randint(-JITTER, JITTER))
        return replace(segment, start_frame=start, end_frame=max(end, start + 1))

    return replace(truth, segments=tuple(map(move, truth)))


def count(rater, takes, draw=None):
    truths = [jittered(take.truth, draw) if draw else take.truth for take in takes]
    found = rater.rate_all([(t.motion, truth) for t, truth in zip(takes, truths, strict=True)])
    return confusion(effort_classes(found), effort_classes(truths))


def mean_f1(counts):
    return sum(float(pole_f1(counts)[pole]) for pole in POLES) / len(POLES)


def describe(counts):
    correct = counts.diagonal(dim1=1, dim2=2).sum() / counts.sum()
    all_poles = torch.stack(list(pole_f1(counts).values())).nan_to_num().mean()
    return f"{correct:.1%}, {mean_f1(counts):.3f}, {all_poles:.3f}"


def percentile_features(motion):
    """Percentiles of each landmark's speed, acceleration and jerk, and of its place."""
    points = batch_effort_landmarks(MotionBatch([motion]), 30)[0].nan_to_num()
    series = [points.diff(n=order, dim=0).norm(dim=2).add(1e-5).log() for order in (1, 2, 3)]
    series.append(effort_tracks(motion, 30).series[..., -3:].flatten(1).nan_to_num())
    shares = torch.tensor([0.1, 0.5, 0.9])
    return torch.cat([values.quantile(shares, dim=0).flatten() for values in series]).numpy()


def simple_peers(takes, folds):
    """Print rows for constant answers, and for logistic regression with its best settings."""
    true = torch.tensor([take.truth[0].effort.classes for take in takes])
    features = np.stack([percentile_features(take.motion) for take in takes])
    # A classifier for each pole; the column between two is the threshold for neutral.
    is_pole = (true[..., None] == torch.tensor([0, 2])).flatten(1).numpy()
    candidates = []
    for strength in (0.001, 0.01, 0.1):
        shares = np.zeros(is_pole.shape)
        for groups in folds:
            unseen = np.array([take.group in groups for take in takes])
            for pole in np.flatnonzero(is_pole[~unseen].any(0)):
                regression = LogisticRegression(C=strength, class_weight="balanced", max_iter=500)
                model = make_pipeline(StandardScaler(), regression)
                model.fit(features[~unseen], is_pole[~unseen, pole])
                shares[unseen, pole] = model.predict_proba(features[unseen])[:, 1]
        for threshold in (0.4, 0.5, 0.6):
            found = np.insert(shares.reshape(-1, 4, 2), 1, threshold, axis=2).argmax(2)
            candidates.append(confusion(torch.tensor(found), true))
    print(f"| Logistic regression | | {describe(max(candidates, key=mean_f1))} | | |")
    print(f"| Always neutral | | {describe(confusion(torch.ones_like(true), true))} | | |")


def main(folder=None):
    source = f"data.root={folder}" if folder else "data=synthetic_efforts"
    settings = ["experiment=effort", source, "trainer.enable_progress_bar=false"]
    data = build(compose("train", settings).data)
    folds = [[group] for group in data.groups] if folder else [data.groups[:2]]
    header("Boundaries", "Training clips", "Test clips", "Test clips, jittered", "CPU time a fold")
    runs = {"Shifted": ("effort", []), "Fixed": ("effort", ["model.shift=0"])}
    if folder:
        runs["Shifted, `effort_paper`"] = ("effort_paper", [])
        runs["Fixed, `effort_paper`"] = ("effort_paper", ["model.shift=0"])
        simple_peers(data.takes, folds)
    for name, (experiment, overrides) in runs.items():
        config = compose("train", [f"experiment={experiment}", *settings[1:], *overrides])
        draw = random.Random(0)
        totals = 0
        start = time.process_time()
        for data.hold_out in folds:
            with tempfile.TemporaryDirectory() as output:
                rater = EffortRater(train(config, data, Path(output)))
            seen, _, unseen = data.split()
            sample = draw.sample(seen, min(len(seen), len(unseen)))
            totals += torch.stack(
                [count(rater, sample), count(rater, unseen), count(rater, unseen, draw)]
            )
        cells = [*map(describe, totals), f"{(time.process_time() - start) / len(folds):.0f} s"]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
