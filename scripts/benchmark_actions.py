"""Score `auto` on labelled folders: python scripts/benchmark_actions.py FOLDER..."""

import csv
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score

import kineseg
from kineseg import Segment, Segmentation
from kineseg.io.discovery import find_recordings


def true_segments(recording: Path) -> list[Segment]:
    with recording.with_suffix(".labels.csv").open(encoding="utf-8-sig") as file:
        return [Segment.from_dict(row) for row in csv.DictReader(file)]


def boundary_f1(pairs: list[tuple[list[Segment], Segmentation]], seconds: float) -> float:
    hits = cuts = 0
    for truth, result in pairs:
        errors = np.subtract.outer(result.boundaries, [s.start_frame for s in truth[1:]])
        near = abs(errors) <= seconds * result.fps
        hits += near[linear_sum_assignment(near, maximize=True)].sum()
        cuts += sum(near.shape)
    return 2 * hits / max(cuts, 1)


def frame_labels(segments: list[Segment] | Segmentation, frames: int) -> np.ndarray:
    labels = np.full(frames, "", object)
    for segment in segments:
        labels[segment.start_frame : segment.end_frame] = segment.label
    return labels


def main(folders: list[str]) -> None:
    print("| Set | Takes | F1, 1 s | F1, 0.5 s | ARI |\n|---|---|---|---|---|")
    for folder in folders:
        paths = [recording.path for recording in find_recordings([folder])[0]]
        pairs = list(zip(map(true_segments, paths), kineseg.segment(paths), strict=True))
        rand = np.mean(
            [
                adjusted_rand_score(frame_labels(t, r.frames), frame_labels(r, r.frames))
                for t, r in pairs
            ]
        )
        scores = f"{boundary_f1(pairs, 1):.3f} | {boundary_f1(pairs, 0.5):.3f} | {rand:.3f}"
        print(f"| {Path(folder).name} | {len(paths)} | {scores} |")


if __name__ == "__main__":
    main(sys.argv[1:] or sys.exit(__doc__))
