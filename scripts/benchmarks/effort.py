"""The Laban paper's Table 4: fixed against shifted boundaries, on clips seen and unseen.

With a folder, each of its performers is left out in turn; without, two of eight synthetic ones.
"""

import random
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import torch
from stopwatch import header

from kineseg.metrics.effort import confusion, pole_f1
from kineseg.runs.config import build, compose
from kineseg.runs.training import train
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
    total = 0
    for take in takes:
        truth = jittered(take.truth, draw) if draw else take.truth
        found, true = (
            [s.effort.classes for s in result] for result in (rater(take.motion, truth), truth)
        )
        total += confusion(torch.tensor(found), torch.tensor(true))
    return total


def mean_f1(counts):
    return sum(float(pole_f1(counts)[pole]) for pole in POLES) / len(POLES)


def describe(counts):
    correct = counts.diagonal(dim1=1, dim2=2).sum() / counts.sum()
    return f"{correct:.1%}, {mean_f1(counts):.3f}"


def main(folder=None):
    source = f"data.root={folder}" if folder else "data=synthetic_efforts"
    settings = ["experiment=effort", source, "trainer.enable_progress_bar=false"]
    data = build(compose("train", settings).data)
    folds = [[group] for group in data.groups] if folder else [data.groups[:2]]
    header("Boundaries", "Training clips", "Test clips", "Test clips, jittered")
    for name, overrides in {"Shifted": [], "Fixed": ["model.shift=0"]}.items():
        config = compose("train", settings + overrides)
        draw = random.Random(0)
        totals = 0
        for data.hold_out in folds:
            with tempfile.TemporaryDirectory() as output:
                rater = EffortRater(train(config, data, Path(output)))
            seen, _, unseen = data.split()
            sample = draw.sample(seen, min(len(seen), len(unseen)))
            totals += torch.stack(
                [count(rater, sample), count(rater, unseen), count(rater, unseen, draw)]
            )
        print(f"| {name} |", " | ".join(map(describe, totals)), "|", flush=True)
        print(
            {pole: round(float(f1), 3) for pole, f1 in pole_f1(totals[1]).items()}, file=sys.stderr
        )
    if folder:
        print(f"| The bundled checkpoint | | {describe(count(EffortRater(), data.takes))} | |")


if __name__ == "__main__":
    main(*sys.argv[1:])
