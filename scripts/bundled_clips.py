"""Model-labelled Effort clips, from a corpus of real motion that has no Effort labels.

A clip is a stretch of a take, varied in timing, path and force. Its classes come from measuring it
while it is clean. Then it is spoilt as trackers spoil motion, for a model to see through.
"""

import csv
from dataclasses import replace

import numpy as np
import torch

import kineseg
from kineseg import Effort, Segment, Segmentation
from kineseg.data.modules import TakesDataModule
from kineseg.data.take import Take
from kineseg.effort import FACTORS
from kineseg.features.batch import MotionBatch
from kineseg.features.markers import batch_effort_landmarks
from kineseg.nn import LANDMARKS, EffortDescriptors, euler_to_matrix
from kineseg.signal.resampling import resample

RATE = 30
# Time goes by mean frequency, in radians a second, which does not depend on a movement's size.
# Between these it is neutral.
NEUTRAL_FREQUENCIES = (2.35, 2.8)
# It is neutral too if nothing strays this far from its mean place, in body scales.
STILL = 0.012
# The share of labels that are drawn at random, so that no probability nears 1.
DOUBT = 0.1
LEGS = [index for index, name in enumerate(LANDMARKS) if name.endswith(("knee", "ankle"))]
UPPER_BODY = [i for i, name in enumerate(LANDMARKS) if not name.endswith(("hip", "knee", "ankle"))]
# How much of a camera's error in depth each landmark gets.
DEPTH_ERRORS = [
    {"wrist": 1, "ankle": 1, "elbow": 0.6, "knee": 0.6, "pelvis": 0}.get(name.split("_")[-1], 0.3)
    for name in LANDMARKS
]


def read_corpus(root):
    """Return each take's row of index.csv, and its motion: 15 landmarks at 30 Hz, Y up."""
    with (root / "index.csv").open(encoding="utf-8", newline="") as file:
        return [(row, kineseg.load(root / row["file"])) for row in csv.DictReader(file)]


class CorpusClips(TakesDataModule):
    def __init__(self, corpus, count, **splitting):
        super().__init__(**splitting)
        self.corpus = [(row, motion) for row, motion in corpus if motion.duration >= 1.5]
        self.count = count

    def read(self):
        rng = np.random.default_rng(self.seed)
        torch.manual_seed(self.seed)
        # Long takes give more clips, but not in proportion: the longest are of idling.
        chances = np.sqrt([motion.duration for _, motion in self.corpus])
        drawn = rng.choice(len(self.corpus), self.count, p=chances / chances.sum())
        sources = [self.corpus[index] for index in drawn]
        clips = [motion.with_samples(varied(motion, rng)) for _, motion in sources]
        takes = []
        for number, (clip, classes) in enumerate(zip(clips, labels(clips, rng), strict=True)):
            words = [
                options[level] for options, level in zip(FACTORS.values(), classes, strict=True)
            ]
            segments = (Segment(0, clip.frames, effort=Effort(*words)),)
            truth = Segmentation(segments=segments, fps=RATE, frames=clip.frames)
            performer = sources[number][0]["performer"]
            takes.append(Take(spoilt(clip, rng), truth, f"clip{number}", performer))
        return takes


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def drift(frames, shape, seconds):
    """Return noise of deviation 1 that changes over about so many seconds."""
    noise = resample(torch.randn(frames + 2 * RATE, *shape), RATE, RATE, seconds)
    return (noise / noise.std())[RATE:-RATE]


def varied(motion, rng):
    """Return (frames, 15, 3) positions of a stretch of the take."""
    length = min(motion.duration - 0.1, log_uniform(rng, 0.8, 5))
    start = rng.uniform(0, motion.duration - 0.1 - length)
    # Timing: an overall tempo. Force: a pace that surges and lingers.
    frames = round(RATE * np.clip(length * log_uniform(rng, 0.5, 3), 0.6, 10))
    pace = (rng.uniform(0, 0.6) * drift(frames, (1,), 0.3)[:, 0]).exp()
    holds = [round(RATE * rng.uniform(0, 1.5)) * (rng.random() < 0.4) for _ in range(2)]
    pace = torch.nn.functional.pad(pace, holds)
    pace = resample(pace[:, None], RATE, RATE, 0.1)[:, 0]
    times = (start + length * pace.cumsum(0) / pace.sum()) * motion.fps
    before = times.long().clamp(max=motion.frames - 2)
    points = motion.positions[before].lerp(
        motion.positions[before + 1], (times - before)[:, None, None]
    )

    # Path: its size, whether the body travels, and some wandering.
    if rng.random() < 0.5:
        points = points - points[:, :1] * torch.tensor([1, 0, 1]) * rng.uniform(0.8, 1)
    anchor = points[rng.integers(len(points))]
    moves = (points - anchor) * (1 if rng.random() < 0.5 else log_uniform(rng, 0.2, 1.1))
    wandering = drift(len(points), (15, 3), 0.4) * moves.std(0).norm(dim=1, keepdim=True)
    return anchor + moves + rng.uniform(0, 0.15) * wandering


def mean_frequency(points):
    """Root-mean-square speed over root-mean-square spread (Hjorth's mobility)."""
    speed = (points.diff(dim=0) * RATE).square().mean().sqrt()
    return float(speed / (points - points.mean(0)).square().mean().sqrt())


def labels(clips, rng):
    """Return (clips, 4) classes: Time by frequency, and the others by thirds of a measurement."""
    describe = EffortDescriptors(RATE)
    measurements = []
    frequencies = []
    for clip in clips:
        points = batch_effort_landmarks(MotionBatch([clip]), RATE)[0]
        measurements.append(describe(points).mean(0).numpy())
        upper = points[:, UPPER_BODY]
        # A walk is quick about the trunk and steady through the room; both count.
        frequency = np.sqrt(mean_frequency(upper) * mean_frequency(upper - upper[:, 1:2]))
        is_still = (upper - upper.mean(0)).norm(dim=2).max() < STILL
        frequencies.append(np.mean(NEUTRAL_FREQUENCIES) if is_still else frequency)
    ranks = np.argsort(np.argsort(measurements, axis=0), axis=0)
    classes = 3 * ranks // len(clips)
    classes[:, 0] = 2 - classes[:, 0]
    classes[:, 1] = np.digitize(frequencies, NEUTRAL_FREQUENCIES)
    return np.where(rng.random(classes.shape) < DOUBT, rng.permutation(classes), classes).tolist()


def spoilt(clip, rng):
    """View a clip from near its front, through a depth camera or a video's pose estimator."""
    points = clip.positions / clip.scale
    across = (clip.landmark("left_shoulder") - clip.landmark("right_shoulder")).mean(0)
    angle = torch.atan2(across[2], across[0]) + rng.normal(0, 0.4)
    points = points @ euler_to_matrix(angle[None].float(), "Y").T
    frames = len(points)
    points = points + rng.uniform(0, 0.006) * torch.randn_like(points) * (rng.random() < 0.7)

    view = rng.choice(["3D", "estimated", "2D"], p=[0.5, 0.35, 0.15])
    if view == "estimated":
        points = points - points[:, :1] * (rng.random() < 0.5)
        errors = drift(frames, (15,), 0.03) + 2 * drift(frames, (15,), 0.2)
        points[..., 2] += log_uniform(rng, 0.02, 0.12) * torch.tensor(DEPTH_ERRORS) * errors
        jitter = drift(frames, (15, 2), 0.05) + drift(frames, (1, 2), 0.05)
        points[:, 1:, :2] += log_uniform(rng, 0.003, 0.02) * jitter[:, 1:]
        points[:, LEGS] += log_uniform(rng, 0.005, 0.1) * drift(frames, (len(LEGS), 3), 0.05)
    elif view == "2D":
        points[..., 2] = 0
    if rng.random() < 0.2:
        points[:, LEGS] = torch.nan
    return replace(clip, positions=points * clip.scale)
