"""Score the repetition segmenters on folders with label tables or a counts.csv (file,count)."""

import sys
from pathlib import Path

from stopwatch import DEVICE, header

import kineseg
from kineseg import Segment, Segmentation, metrics
from kineseg.io.annotations.csv_table import read_table
from kineseg.io.annotations.labels import COLUMNS

RUNS = {
    "`repetitions`": ("repetitions", {}),
    "`repetitions_paper`": ("repetitions_paper", {}),
    "`repetitions_paper`, all parameters": ("repetitions_paper", {"power": None}),
    "`haca`": ("haca", {}),
    "`pca_gmm`": ("pca_gmm", {}),
}


def truths(folder):
    """Yield each recording with its repetitions, which have no places if only counts are known."""
    counted = folder / "counts.csv"
    counts = (
        dict(row for _, row in read_table(counted, ("file", "count"))) if counted.exists() else {}
    )
    for path in sorted(folder.glob("*.npz")):
        motion = kineseg.load(path)
        if counts:
            spans = [Segment(0, 1)] * int(counts[path.name])
        else:
            # Not read_labels: a few published repetitions overlap by a frame.
            rows = read_table(path.with_suffix(".labels.csv"), COLUMNS[:2])
            spans = [Segment(*map(int, row)) for _, row in rows]
        yield motion, Segmentation(segments=tuple(spans), fps=motion.fps, frames=motion.frames)


def cell(folder, takes, segmenter, settings):
    results = kineseg.segment([motion for motion, _ in takes], segmenter, device=DEVICE, **settings)
    scores = [metrics.CountAccuracy()]
    if not (folder / "counts.csv").exists():
        scores.append(metrics.Alpha())
    for metric in scores:
        for found, (_, true) in zip(results, takes, strict=True):
            metric.update(found, true)
    return ", ".join(f"{metric.compute():.3f}" for metric in scores)


if __name__ == "__main__":
    sets = {Path(folder): list(truths(Path(folder))) for folder in sys.argv[1:]}
    header("Segmenter", *(folder.name for folder in sets))
    for name, run in RUNS.items():
        print(
            f"| {name} |", " | ".join(cell(*item, *run) for item in sets.items()), "|", flush=True
        )
