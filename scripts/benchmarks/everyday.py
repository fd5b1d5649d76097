"""Score the methods that need no labels on any kind of motion. Needs the `benchmark` extra."""

import argparse
from dataclasses import replace

import numpy as np
from cutting_peers import auto_features, even_grid, kernel_cpd
from labelled_sets import LabelledSet
from sklearn.cluster import KMeans
from stopwatch import DEVICE, header

import kineseg
from kineseg.segmenters.actions.shared_labels import SharedLabels
from kineseg.segmenters.actions.tuning import SAMPLES_A_SEGMENT


def ours(data, segmenter, **settings):
    return kineseg.segment(data.motions, segmenter, device=DEVICE, **settings)


def with_same_labels(data):
    labels = SharedLabels()
    return list(map(labels.relabel, data.motions, ours(data, "auto")))


def grid(data):
    return [even_grid(motion, data.median_s) for motion in data.motions]


def best_ruptures(sets, is_told):
    """Return its results on each set, with the one penalty that has the best mean score."""
    swept = []
    for data in sets:
        scale = {"duration": data.duration} if is_told else {}
        swept.append(list(zip(*(kernel_cpd(m, **scale) for m in data.motions), strict=True)))
    scores = [list(map(data.segment_f1, own)) for data, own in zip(sets, swept, strict=True)]
    best = np.mean(scores, axis=0).argmax()
    return {data: own[best] for data, own in zip(sets, swept, strict=True)}


def clustered(data, results):
    """Label segments by k-means on their mean features, told the true number of kinds."""
    rate = SAMPLES_A_SEGMENT / data.duration
    means = []
    for motion, result in zip(data.motions, results, strict=True):
        features = auto_features(motion, data.duration)
        for segment in result:
            start = min(round(segment.start_s * rate), len(features) - 1)
            means.append(features[start : max(round(segment.end_s * rate), start + 1)].mean(0))
    # A take that lacks a part has fewer columns.
    width = max(map(len, means))
    means = [np.pad(mean, (0, width - len(mean))) for mean in means]
    model = KMeans(min(data.kinds, len(means)), n_init=10, random_state=0)
    clusters = iter(model.fit_predict(means))
    return [
        replace(r, segments=tuple(replace(s, label=str(next(clusters))) for s in r))
        for r in results
    ]


def table(title, sets, methods, scores):
    """Print a row for each set, with its scores for each method, and their means."""
    header(title, "Typical length", *methods)
    rows = []
    for data in sets:
        results = [method(data) for method in methods.values()]
        rows.append([[score(data, found) for score in scores] for found in results])
        print_row(data.name, f"{data.duration:g} s", rows[-1])
    print_row("Mean", "", np.mean(rows, axis=0))
    print()


def print_row(name, length, cells):
    texts = (", ".join(f"{value:.2f}" for value in cell) for cell in cells)
    print(f"| {name} | {length} |", " | ".join(texts), "|", flush=True)


def main(sets):
    untold, told = (best_ruptures(sets, is_told) for is_told in (False, True))
    cutting = {
        "`auto`": lambda data: ours(data, "auto"),
        "`moves`": lambda data: ours(data, "moves"),
        "ruptures": untold.get,
        "`auto`, told": lambda data: ours(data, "auto", duration=data.duration),
        "ruptures, told": told.get,
        "Even grid, told": grid,
    }
    table("Segments, edges", sets, cutting, [LabelledSet.segment_f1, LabelledSet.edge_f1])
    grouping = {
        "`discover`": lambda data: ours(data, "discover"),
        "`same_labels=true`": with_same_labels,
        "`discover`, told": lambda d: ours(d, "discover", kinds=d.kinds, duration=d.duration),
        "ruptures and k-means, told": lambda data: clustered(data, told[data]),
        "Even grid and k-means, told": lambda data: clustered(data, grid(data)),
    }
    table("With shared labels", sets, grouping, [LabelledSet.group_f1])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=LabelledSet)
    main(parser.parse_args().folders)
