"""Compare a repetition's `deviation` with plain stretching, on a folder's own cuts."""

import sys
from pathlib import Path

import numpy as np
from repetitions import truths
from stopwatch import header

from kineseg.features.batch import MotionBatch
from kineseg.features.joint_angles import curve_values
from kineseg.segmenters.repetitions.deviation import deviations, stretched


def leading_angles(motion, spans):
    angles = curve_values(MotionBatch([motion]))[:, 0].double().nan_to_num().numpy()
    ranges = np.median([np.ptp(angles[start:end], axis=0) for start, end in spans], axis=0)
    return angles[:, np.argsort(-ranges)[:3]]


def edge_to_edge(curves, spans):
    cycles = stretched(curves, np.array(spans) - [0, 1], np.linspace(0, 1, 101))
    typical = np.median(cycles, axis=0)
    return np.sqrt(((cycles - typical) ** 2).mean((1, 2)) / typical.var(0).mean())


def with_shallow_middle(curves, spans):
    start, end = spans[len(spans) // 2]
    shrunk = curves.copy()
    shrunk[start:end] = curves[start] + 0.6 * (curves[start:end] - curves[start])
    return shrunk


def column(method, takes):
    draw = np.random.default_rng(0)
    values, changes, ends, shallow = [], [], [], []
    for curves, spans in takes:
        found = method(curves, spans)
        jitter = draw.uniform(-0.1, 0.1, (len(spans), 2)) * np.diff(spans)
        moved = (spans + jitter).clip(0, len(curves)).astype(int).tolist()
        values += list(found)
        changes += list(abs(method(curves, moved) - found))
        ends.append(found[[0, -1]].max() > max(0.2, 2 * np.median(found)))
        if len(spans) >= 4:
            worst = method(with_shallow_middle(curves, spans), spans).argmax()
            shallow.append(worst == len(spans) // 2)
    return {
        "Median value": f"{np.median(values):.3f}",
        "Median change when each edge moves by up to a tenth": f"{np.median(changes):.3f}",
        "Takes whose first or last stands out": f"{sum(ends)} of {len(ends)}",
        "Takes whose shrunken one is the worst": f"{sum(shallow)} of {len(shallow)}",
    }


def main(folder):
    takes = []
    for motion, truth in truths(Path(folder)):
        spans = [(s.start_frame, min(s.end_frame, motion.frames)) for s in truth]
        takes.append((leading_angles(motion, spans), spans))
    plain, ours = (column(method, takes) for method in (edge_to_edge, deviations))
    header("", "Stretched from edge to edge", "`deviation`")
    for title in ours:
        print(f"| {title} | {plain[title]} | {ours[title]} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
