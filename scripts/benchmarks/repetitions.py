"""Score `repetitions` and `full` on folders with label tables or a counts.csv (file,count)."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import find_peaks, periodogram
from stopwatch import DEVICE, command_seconds, header

import kineseg
from kineseg import Segment, Segmentation, metrics
from kineseg.features.cycles import RATE, cycle_poses
from kineseg.io.annotations.csv_table import read_table
from kineseg.io.annotations.labels import COLUMNS
from kineseg.segmenters.repetitions.shapes import smoothed


def main_component(motion):
    """The first principal component of the same poses that `repetitions` sees."""
    poses = cycle_poses([motion])[0].values
    centred = poses - poses.mean(0)
    signal = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return signal if signal[0] < np.median(signal) else -signal


def peak_count(signal, width_s, prominence):
    smooth = smoothed(signal[:, None], width_s * RATE)[:, 0]
    spread = np.subtract(*np.quantile(smooth, [0.95, 0.05]))
    return len(find_peaks(smooth, prominence=prominence * spread)[0])


def grid_count(signal):
    frequencies, power = periodogram(signal, nfft=8 * len(signal), detrend="linear")
    cycles = frequencies * len(signal)
    return round(cycles[np.where(cycles >= 1.5, power, 0).argmax()])


def count_table(sets):
    """`find_peaks` gets its best chance: the one setting with the best mean over these sets."""
    signals = {name: [main_component(m) for m, _ in takes] for name, takes in sets.items()}
    true = {name: np.array([len(t) for _, t in takes]) for name, takes in sets.items()}
    candidates = [
        {name: [peak_count(s, width, prominence) for s in signals[name]] for name in sets}
        for width in (0.1, 0.25, 0.5, 0.8)
        for prominence in (0.2, 0.3, 0.4, 0.5, 0.6)
    ]
    counts = {
        "`repetitions`": {
            name: list(
                map(len, kineseg.segment([m for m, _ in takes], "repetitions", device=DEVICE))
            )
            for name, takes in sets.items()
        },
        "`find_peaks`": max(candidates, key=lambda c: sum(np.mean(c[n] == true[n]) for n in sets)),
        "Even grid": {name: list(map(grid_count, signals[name])) for name in sets},
    }
    header("Set", "Takes", *counts, "Given no count")
    for name in sets:
        cells = []
        for found in counts.values():
            errors = np.abs(found[name] - true[name])
            repeats = true[name] > 0
            relative = np.mean(errors[repeats] / true[name][repeats])
            cells.append(f"{np.mean(errors == 0):.3f}, {np.mean(errors <= 1):.3f}, {relative:.2f}")
        cells.append(str(sum((np.array(counts["`repetitions`"][name]) == 0) & repeats)))
        print(f"| {name} | {len(true[name])} |", " | ".join(cells), "|", flush=True)


def session_table(folder):
    """A found set runs from a segment's first repetition to its last."""
    header("Sessions", "Sets", "F1, IoU 0.5", "Exact", "Within one", "Segments a set")
    overlap = metrics.F1AtK(0.5)
    errors = []
    segments = 0
    for path in sorted(folder.glob("*.npz")):
        result = kineseg.segment(kineseg.load(path), "full", device=DEVICE)
        segments += len(result)
        found = {
            Segment(s.children[0].start_frame, s.children[-1].end_frame): len(s.children)
            for s in result
            if s.children
        }
        rows = read_table(path.with_suffix(".labels.csv"), (*COLUMNS[:2], "count"))
        true = {Segment(int(start), int(end)): int(count) for _, (start, end, count) in rows}
        overlap.update(*(replace(result, segments=tuple(sets)) for sets in (found, true)))
        for span, count in true.items():
            errors.append(count - next((n for s, n in found.items() if iou(s, span) >= 0.5), 0))
    shares = [np.mean(np.abs(errors) <= most) for most in (0, 1)]
    cells = (overlap.compute(), *shares, segments / len(errors))
    print(f"| {folder.name} | {len(errors)} |", " | ".join(f"{c:.3f}" for c in cells), "|")


def iou(one, other):
    starts = (one.start_frame, other.start_frame)
    ends = (one.end_frame, other.end_frame)
    return (min(ends) - max(starts)) / (max(ends) - min(starts))


def speed_table(folders):
    header("Folder", "`auto`", "`repetitions`", "Ratio")
    for folder in folders:
        auto, ours = (command_seconds(folder, f"segmenter={n}") for n in ("auto", "repetitions"))
        print(f"| {folder.name} | {auto:.1f} s | {ours:.1f} s | {ours / auto:.1f} |", flush=True)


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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="sets to count in")
    parser.add_argument("--sessions", type=Path, help="label tables with a count column")
    parser.add_argument("--speed", nargs="*", type=Path, default=[], help="folders to time")
    options = parser.parse_args()
    if options.folders:
        count_table({folder.name: list(truths(folder)) for folder in options.folders})
    if options.sessions:
        print()
        session_table(options.sessions)
    if options.speed:
        speed_table(options.speed)
