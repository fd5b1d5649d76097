"""The repetition paper's Tables 1 to 3 and Fig. 9, and how often its Eq. 13 and 14 decide."""

import sys
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from repetitions import truths
from stopwatch import DEVICE, header

import kineseg
from kineseg import metrics
from kineseg.segmenters.repetitions import repetitions_paper

RUNS = {
    "`repetitions_paper`": ("repetitions_paper", {}),
    "`repetitions_paper`, all parameters": ("repetitions_paper", {"power": None}),
    "`haca`": ("haca", {}),
    "`pca_gmm`": ("pca_gmm", {}),
    "`pca_gmm`, `min_duration=0.5`": ("pca_gmm", {"min_duration": 0.5}),
    "`repetitions`": ("repetitions", {}),
}
DECISIONS = ("Takes", "Eq. 13 gives two clusters", "Eq. 14 ties exactly", "Eq. 14 ties within 5%")


@contextmanager
def counting_decisions(counts):
    """Tally what each take's clusters and their coverages were."""
    measure = repetitions_paper.coverages

    def counted(*arguments):
        frames = measure(*arguments)
        best, second, *_ = [*sorted(frames, reverse=True), 0]
        outcomes = (True, len(frames) == 2, second == best, second >= 0.95 * best)
        counts.update(dict(zip(DECISIONS, map(int, outcomes), strict=True)))
        return frames

    with patch.object(repetitions_paper, "coverages", counted):
        yield


def cell(folder, takes, segmenter, settings):
    results = kineseg.segment([motion for motion, _ in takes], segmenter, device=DEVICE, **settings)
    scores = [metrics.CountAccuracy()]
    if not (folder / "counts.csv").exists():
        scores.append(metrics.Alpha())
    for metric in scores:
        for found, (_, true) in zip(results, takes, strict=True):
            metric.update(found, true)
    return ", ".join(f"{metric.compute():.3f}" for metric in scores)


def main(folders):
    sets = {folder: list(truths(folder)) for folder in folders}
    names = [folder.name for folder in folders]
    decisions = {(title, folder): Counter() for title in RUNS for folder in folders}
    header("Segmenter", *names)
    for title, run in RUNS.items():
        cells = []
        for folder, takes in sets.items():
            with counting_decisions(decisions[title, folder]):
                cells.append(cell(folder, takes, *run))
        print(f"| {title} | {' | '.join(cells)} |", flush=True)
    print()
    header("Set", *names, "All")
    for decision in DECISIONS:
        counts = [decisions["`repetitions_paper`", folder][decision] for folder in folders]
        print(f"| {decision} | {' | '.join(map(str, counts))} | {sum(counts)} |")


if __name__ == "__main__":
    main([Path(folder) for folder in sys.argv[1:]])
