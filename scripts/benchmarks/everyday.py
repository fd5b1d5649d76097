"""Score the methods that need no labels on everyday movement. Needs the `benchmark` extra.

A found segment that lies mostly in unlabelled time is not judged. Invented labels are matched one
to one with the true ones over a whole folder.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from cutting_peers import RATE, auto_features, even_grid, kernel_cpd
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import KMeans
from sklearn.metrics.cluster import contingency_matrix
from stopwatch import DEVICE, header

import kineseg
from kineseg.data.modules import FolderDataModule
from kineseg.metrics import SegmentalF1
from kineseg.metrics.base import matches
from kineseg.segmenters.actions.shared_labels import SharedLabels


def judged(result, truth):
    is_labelled = np.array([label is not None for label in truth.to_frame_labels()])
    kept = (s for s in result if is_labelled[s.start_frame : s.end_frame].mean() >= 0.5)
    return replace(result, segments=tuple(kept))


def segment_f1(results, takes, labelled=False):
    metric = SegmentalF1(labelled=labelled)
    for result, take in zip(results, takes, strict=True):
        metric.update(judged(result, take.truth), take.truth)
    return float(metric.compute())


def edge_f1(results, takes):
    """Of starts and ends, within 0.3 s."""
    hits = total = 0
    for result, take in zip(results, takes, strict=True):
        found, true = (
            sorted({f for s in side for f in (s.start_frame, s.end_frame)} - {0, side.frames})
            for side in (judged(result, take.truth), take.truth)
        )
        hits += matches(np.abs(np.subtract.outer(found, true)) <= 0.3 * result.fps)
        total += len(found) + len(true)
    return 2 * hits / total


def group_f1(results, takes):
    found = np.array([label or "" for r in results for label in r.to_frame_labels()])
    true = np.array([label or "" for take in takes for label in take.truth.to_frame_labels()])
    both = (found != "") & (true != "")
    rows, columns = linear_sum_assignment(contingency_matrix(found[both], true[both]), True)
    names = dict(zip(np.unique(found[both])[rows], np.unique(true[both])[columns], strict=True))
    renamed = [
        replace(r, segments=tuple(replace(s, label=names.get(s.label, "")) for s in r))
        for r in results
    ]
    return segment_f1(renamed, takes, labelled=True)


def ours(takes, segmenter, **settings):
    return kineseg.segment([take.motion for take in takes], segmenter, device=DEVICE, **settings)


def with_same_labels(takes):
    labels = SharedLabels()
    return [labels.relabel(t.motion, r) for t, r in zip(takes, ours(takes, "auto"), strict=True)]


def grid(takes):
    """It is told the true median length."""
    seconds = np.median([s.end_s - s.start_s for take in takes for s in take.truth])
    return [even_grid(take.motion, seconds) for take in takes]


def clustered(results, takes):
    """Label segments by k-means on their mean features, told the true number of kinds."""
    means = []
    for result, take in zip(results, takes, strict=True):
        features = auto_features(take.motion)
        starts = [min(int(s.start_s * RATE), len(features) - 1) for s in result]
        means += [part.mean(0) for part in np.split(features, starts[1:])]
    clusters = iter(
        KMeans(min(kinds(takes), len(means)), n_init=10, random_state=0).fit_predict(
            np.nan_to_num(means)
        )
    )
    return [
        replace(r, segments=tuple(replace(s, label=str(next(clusters))) for s in r))
        for r in results
    ]


def kinds(takes):
    return len({segment.label for take in takes for segment in take.truth})


def main(sets, designed_on):
    # ruptures gets the one penalty with the best mean on the sets that our defaults were chosen on.
    swept = {
        name: list(zip(*(kernel_cpd(take.motion, 0.5) for take in takes), strict=True))
        for name, takes in sets.items()
    }
    scores = [[segment_f1(r, sets[name]) for r in swept[name]] for name in designed_on]
    best = np.mean(scores, axis=0).argmax()

    header("Segments, edges", *sets)
    for title, method in {
        "`moves`": lambda name: ours(sets[name], "moves"),
        "`auto`": lambda name: ours(sets[name], "auto"),
        "ruptures": lambda name: swept[name][best],
        "ruptures, each set's best penalty": lambda name: max(
            swept[name], key=lambda results: segment_f1(results, sets[name])
        ),
        "Even grid": lambda name: grid(sets[name]),
    }.items():
        pairs = ((method(name), takes) for name, takes in sets.items())
        cells = (f"{segment_f1(*pair):.3f}, {edge_f1(*pair):.3f}" for pair in pairs)
        print(f"| {title} |", " | ".join(cells), "|", flush=True)

    print()
    header("With shared labels", *sets)
    for title, method in {
        "`discover`, told the kinds": lambda n: ours(sets[n], "discover", kinds=kinds(sets[n])),
        "`discover`": lambda name: ours(sets[name], "discover"),
        "`auto`, `same_labels=true`": lambda name: with_same_labels(sets[name]),
        "ruptures, k-means": lambda name: clustered(swept[name][best], sets[name]),
        "Even grid, k-means": lambda name: clustered(grid(sets[name]), sets[name]),
    }.items():
        cells = (f"{group_f1(method(name), takes):.3f}" for name, takes in sets.items())
        print(f"| {title} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="sets that defaults were chosen on")
    parser.add_argument("--more", nargs="*", type=Path, default=[], help="other sets")
    options = parser.parse_args()
    folders = [*options.folders, *options.more]
    names = [folder.parent.name if folder.name == "streams" else folder.name for folder in folders]
    loaded = {n: FolderDataModule(f).takes for n, f in zip(names, folders, strict=True)}
    main(loaded, names[: len(options.folders)])
