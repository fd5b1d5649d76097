"""Score the recognisers on folders with templates/ and streams/, or with none, time svd_paper."""

import math
import sys
import time
from pathlib import Path

import numpy as np
import torch
from stopwatch import DEVICE, header, seconds

import kineseg
from kineseg.data.modules import FolderDataModule
from kineseg.runs.config import build, compose
from kineseg.runs.evaluation import Prediction, score

RUNS = {
    "`svd`": ["segmenter=svd"],
    "`svd_paper`": ["segmenter=svd_paper"],
    "`svd_paper`, no pruning": ["segmenter=svd_paper", "segmenter.delta=null"],
    "`svd_paper`, weighted sum": ["segmenter=svd_paper", "segmenter.measure=weighted_sum"],
    "`svd_paper`, kWAS": ["segmenter=svd_paper", "segmenter.measure=kwas"],
}


def recogniser(settings, library):
    return build(compose("segment", settings).segmenter, templates=library).to(DEVICE)


def accuracy(folders):
    header("Set", "Segmenter", "Word accuracy", "F1, IoU 0.5", "Pruned")
    for folder in map(Path, folders):
        library = kineseg.PatternLibrary.load(folder / "templates")
        takes = FolderDataModule(folder / "streams").takes
        for name, settings in RUNS.items():
            results = recogniser(settings, library)([take.motion for take in takes])
            row = score([Prediction(*pair, 0) for pair in zip(takes, results, strict=True)])
            pruned = np.mean([result.details.get("share_pruned", 0) for result in results])
            cells = f"{row['word_accuracy']:.3f} | {row['labelled_f1']:.3f} | {pruned:.0%}"
            print(f"| {folder.name} | {name} | {cells} |", flush=True)


def numpy_loop(method, frames, fps):
    """The same five phases, a frame at a time, comparing with all kept patterns at once."""
    values = method.values.cpu().double().numpy()
    vectors = method.vectors[..., 0].cpu().double().numpy()
    directions = method.directions.cpu().numpy()
    variances = vectors.var(1)
    eta = method.similarity.eta
    shortest = round(method.shortest * fps)
    window = math.ceil(method.longest * fps) + 1
    start = 0
    found = []
    while len(frames) - start >= shortest:
        gram = np.zeros((frames.shape[1],) * 2)
        best = (-math.inf,)
        for length, frame in enumerate(frames[start : start + window], 1):
            gram += np.outer(frame, frame)
            if length < shortest:
                continue
            sigma, u = np.linalg.eigh(gram)
            sigma = sigma[::-1] / np.linalg.norm(sigma)
            u = u[:, -1]
            near = (abs(variances - u.var()) < method.delta) | (
                abs(values[:, 0] - sigma[0]) < method.rho
            )
            if len(kept := np.flatnonzero(near)):
                psi = abs(vectors[kept] @ u) * (values[kept] @ sigma - eta) / (1 - eta)
                if psi.max() > best[0]:
                    best = psi.max(), length, kept[psi.argmax()], u
        if best[0] < method.min_similarity:
            start += shortest
            continue
        _, length, k, u = best
        group = np.flatnonzero(
            abs(vectors @ vectors[k]) * (values @ values[k] - eta) / (1 - eta) >= method.group
        )
        direction = np.interp(
            np.linspace(0, length - 1, directions.shape[1]),
            range(length),
            frames[start : start + length] @ u,
        )
        k = group[(np.sign(vectors[group] @ u) * (directions[group] @ direction)).argmax()]
        found.append((start, start + length, method.labels[k]))
        start += length
    return found


def synthetic_glove(generator, frames):
    keys = torch.rand(1, 22, 5, generator=generator)
    values = torch.nn.functional.interpolate(keys, frames, mode="linear", align_corners=True)[0].T
    return kineseg.Motion(fps=100, values=values, channels=tuple(map(str, range(22))))


def speed():
    print()
    header("Patterns", "Building", "`svd_paper`", "NumPy loop", "Speed-up", "Same segments")
    for count in (100, 10_000):
        generator = torch.Generator().manual_seed(0)
        library = kineseg.PatternLibrary()
        for number in range(count):
            library.add(example := synthetic_glove(generator, 100 + number % 100), str(number))
        frames = torch.cat([pattern.values for pattern in library.patterns[:100:5]])
        motion = example.with_samples(
            frames + 0.01 * torch.randn(frames.shape, generator=generator)
        )
        start = time.perf_counter()
        method = recogniser(RUNS["`svd_paper`"], library)
        building = time.perf_counter() - start
        jobs = (
            lambda method=method, motion=motion: [
                (s.start_frame, s.end_frame, s.label) for s in method([motion])[0]
            ],
            lambda method=method, motion=motion: numpy_loop(
                method, motion.values.double().numpy(), 100
            ),
        )
        ours, peer = (seconds(job, 5) for job in jobs)
        cells = f"{building:.2f} s | {ours:.3f} s | {peer:.3f} s | {peer / ours:.1f}"
        print(f"| {count:,} | {cells} | {jobs[0]() == jobs[1]()} |")
    print(f"\nThe stream lasts {motion.duration:.0f} s.")


if __name__ == "__main__":
    if sys.argv[1:]:
        accuracy(sys.argv[1:])
    else:
        speed()
