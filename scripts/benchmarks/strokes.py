"""Score stroke finders on a labelled folder: the F1 of segments' edges within 0.3 s."""

import sys
import time

import numpy as np
from stopwatch import DEVICE, header

import kineseg
from kineseg.data.modules import FolderDataModule
from kineseg.metrics.base import matches


def edges(result):
    return sorted({f for s in result for f in (s.start_frame, s.end_frame)} - {0, result.frames})


takes = FolderDataModule(sys.argv[1]).takes
header("Segmenter", "F1", "Time")
for name in ("lma", "lma_paper", "moves"):
    start = time.perf_counter()
    results = kineseg.segment([take.motion for take in takes], name, device=DEVICE)
    seconds = time.perf_counter() - start
    near = [
        abs(np.subtract.outer(edges(found), edges(take.truth))) <= 0.3 * found.fps
        for found, take in zip(results, takes, strict=True)
    ]
    f1 = 2 * sum(map(matches, near)) / sum(sum(table.shape) for table in near)
    print(f"| `{name}` | {f1:.3f} | {seconds:.1f} s |")
