"""Score the recognisers on folders with templates/ and streams/, or with none, time svd_paper."""

import math
import re
import sys
import time
from copy import copy
from functools import partial
from pathlib import Path

import numpy as np
import torch
from stopwatch import DEVICE, header, seconds

import kineseg
from kineseg.data.modules import FolderDataModule
from kineseg.features.patterns import all_channels, columns_for
from kineseg.nn.linalg import widest_float_dtype
from kineseg.nn.svd import spectrum
from kineseg.runs.config.composing import build, compose
from kineseg.runs.training.evaluation import Prediction, score

RUNS = {
    "`svd`": ["segmenter=svd"],
    "`svd_paper`": ["segmenter=svd_paper"],
    "`svd_paper`, no pruning": ["segmenter=svd_paper", "segmenter.delta=null"],
    "`svd_paper`, weighted sum": ["segmenter=svd_paper", "segmenter.measure=weighted_sum"],
    "`svd_paper`, kWAS": ["segmenter=svd_paper", "segmenter.measure=kwas"],
}
# The paper's §5.4, whose rival scans every pattern.
TIMED_RUNS = {
    "Ψ": RUNS["`svd_paper`"],
    "Ψ, no pruning": RUNS["`svd_paper`, no pruning"],
    "Weighted sum": [*RUNS["`svd_paper`, weighted sum"], "segmenter.delta=null"],
}
TIMED_STREAM_S = 8
# PRECOG names a take by its sequence, then its performer.
PRECOG_NAME = re.compile(r"Seq\d+_(\d+)")


def recogniser(settings, library):
    return build(compose("segment", settings).segmenter, templates=library).to(DEVICE)


def predictions(method, takes):
    results = method([take.motion for take in takes])
    return [Prediction(take, result, 0) for take, result in zip(takes, results, strict=True)]


def accuracy_cells(predicted):
    row = score(predicted)
    return f"{row['word_accuracy']:.3f} | {row['labelled_f1']:.3f}"


def accuracy(folders):
    header("Set", "Segmenter", "Word accuracy", "F1, IoU 0.5", "Pruned")
    for folder in folders:
        library = kineseg.PatternLibrary.load(folder / "templates")
        takes = FolderDataModule(folder / "streams").takes
        for name, settings in RUNS.items():
            predicted = predictions(recogniser(settings, library), takes)
            pruned = np.mean([p.found.details.get("share_pruned", 0) for p in predicted])
            cells = f"{accuracy_cells(predicted)} | {pruned:.0%}"
            print(f"| {folder.name} | {name} | {cells} |", flush=True)


def takes_by_performer(folder):
    """Group the templates and the streams together; empty unless every name has a performer."""
    groups = {}
    for part in ("templates", "streams"):
        for take in FolderDataModule(folder / part).takes:
            if not (match := PRECOG_NAME.fullmatch(take.name)):
                return {}
            groups.setdefault(match[1], []).append(take)
    return groups


def each_left_out(folder):
    """Score `svd` on each performer's takes, with all the other performers' as templates."""
    if not (groups := takes_by_performer(folder)):
        return
    print()
    header(f"{folder.name}: left out", "Word accuracy", "F1, IoU 0.5")
    pooled = []
    for performer, takes in sorted(groups.items()):
        others = [take for other in groups if other != performer for take in groups[other]]
        predicted = predictions(recogniser(RUNS["`svd`"], others), takes)
        print(f"| Person {performer} | {accuracy_cells(predicted)} |", flush=True)
        pooled += predicted
    # The defaults were chosen by their score on the streams, so the others are the stricter test.
    tuned_on = {path.stem for path in (folder / "streams").iterdir()}
    untuned = [prediction for prediction in pooled if prediction.take.name not in tuned_on]
    print(f"| Those not in streams/, pooled | {accuracy_cells(untuned)} |")
    print(f"| All {len(groups)}, pooled | {accuracy_cells(pooled)} |")


def growing_spans(frames):
    """Step 4 as the paper takes it: an update and a whole decomposition at every frame."""
    gram = frames.new_zeros(frames.shape[1], frames.shape[1])
    spans = []
    for frame in frames:
        gram = gram.addr(frame, frame)
        spans.append(spectrum(gram[None]))
    return spans


def compare_one_by_one(decoder, spans):
    """Steps 5 and 6 for one decomposed span at a time."""
    for span in spans:
        leading = (span.values[:, 0], span.vectors[..., 0])
        decoder.best_match(span, decoder.lists and decoder.lists.search(*leading))


def timing_cells(times, pruned):
    cells = " | ".join(f"{1000 * taken:.2f} ms" for taken in times)
    return f"{cells} | {times[-1] / times[0]:.1f} | {pruned:.0%}"


def against_weighted_sum(cases):
    """§5.4, for (name, library, stream) cases: the time per update, then per frame of a stream."""
    update_rows = []
    stream_rows = []
    for name, library, motion in cases:
        methods = [recogniser(settings, library) for settings in TIMED_RUNS.values()]
        case = f"| {name} | {len(library):,} |"

        longest = max(len(pattern.values) for pattern in library)
        columns = columns_for(motion, library.channels, library.body)
        frames = all_channels(motion)[:longest, columns].to(DEVICE, widest_float_dtype(DEVICE))
        update = seconds(partial(growing_spans, frames)) / len(frames)
        spans = growing_spans(frames)
        decoders = [method.decoder(motion.fps) for method in methods]
        times = [seconds(partial(compare_one_by_one, d, spans), 3) / len(spans) for d in decoders]
        cells = timing_cells(times, decoders[0].details()["share_pruned"])
        update_rows.append(f"{case} {1000 * update:.2f} ms | {cells} |")

        stream = motion[: round(TIMED_STREAM_S * motion.fps)]
        times = [seconds(partial(method, [stream]), 3) / stream.frames for method in methods]
        cells = timing_cells(times, methods[0]([stream])[0].details["share_pruned"])
        stream_rows.append(f"{case} {cells} |")

    print()
    header("One update", "Patterns", "Update and SVD", *TIMED_RUNS, "Speed-up", "Pruned")
    print(*update_rows, "", sep="\n")
    header("A stream, per frame", "Patterns", *TIMED_RUNS, "Speed-up", "Pruned")
    print(*stream_rows, sep="\n")


def glove_cases(folders):
    """Yield each set of plain channels with one pattern a class, as in the paper, then with all."""
    for folder in folders:
        library = kineseg.PatternLibrary.load(folder / "templates")
        if library.body:
            continue
        motion = FolderDataModule(folder / "streams").takes[0].motion
        one_each = copy(library)
        one_each.patterns = list({pattern.label: pattern for pattern in library}.values())
        yield folder.name, one_each, motion
        yield folder.name, library, motion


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
    cases = []
    for count in (100, 10_000):
        generator = torch.Generator().manual_seed(0)
        library = kineseg.PatternLibrary()
        for number in range(count):
            library.add(example := synthetic_glove(generator, 100 + number % 100), str(number))
        frames = torch.cat([pattern.values for pattern in library.patterns[:100:5]])
        motion = example.with_samples(
            frames + 0.01 * torch.randn(frames.shape, generator=generator)
        )
        cases.append(("Synthetic", library, motion))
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
    against_weighted_sum(cases)


if __name__ == "__main__":
    if sets := [Path(word) for word in sys.argv[1:]]:
        accuracy(sets)
        for path in sets:
            each_left_out(path)
        against_weighted_sum(glove_cases(sets))
    else:
        speed()
