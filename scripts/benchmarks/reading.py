"""Time reading BVH files and computing their positions, against pybvh, on files that it accepts.

Times are CPU times on one thread. On the synthetic files, the two must give the same positions.
"""

import sys
import tempfile
import time
import timeit
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pybvh
import torch
from stopwatch import header

import kineseg
from kineseg.data.synthetic import perform
from kineseg.io import write_bvh
from kineseg.io.formats.bvh import read_bvh
from kineseg.io.parsing.assembly import Reading


def with_pybvh(path):
    return pybvh.read_bvh_file(path).node_positions()


def with_ours(path):
    return read_bvh(Reading(path))


def cpu_seconds(path):
    """Return each reader's best time. They take turns, so that other load falls on all alike."""
    jobs = [partial(read, path) for read in (with_pybvh, with_ours, kineseg.load)]
    rounds = [
        [timeit.timeit(job, timer=time.process_time, number=1) for job in jobs] for _ in range(7)
    ]
    return np.min(rounds, axis=0)


def check_positions(path):
    """Compare the joints' positions; pybvh lists end sites among them."""
    ours = with_ours(path)
    theirs = pybvh.read_bvh_file(path)
    names = [node.name for node in theirs.nodes]
    expected = theirs.node_positions()[:, [names.index(joint) for joint in ours.joints]]
    np.testing.assert_allclose(ours.positions.numpy(), expected, rtol=1e-5, atol=1e-3)


def row(name, paths):
    rows = []
    for path in paths:
        try:
            with_pybvh(path)
        except Exception:  # pybvh refuses many ordinary files, with errors of many kinds.
            continue
        rows.append(cpu_seconds(path))
    totals = np.sum(rows, axis=0)
    times = " | ".join(f"{1000 * total:.0f} ms" for total in totals)
    wins = sum(ours <= peer for peer, ours, _ in rows)
    print(f"| {name} | {times} | {totals[0] / totals[1]:.1f} | {wins} of {len(rows)} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    header(
        "Files",
        "pybvh",
        "Ours",
        "With landmarks (`load`)",
        "Speed-up",
        "Files where ours is faster",
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.bvh")
        for length in (10, 100, 360):
            write_bvh(path, perform([("walk", length)], fps=120).motion.animation, 120)
            check_positions(path)
            row(f"Synthetic, {length} s", [path])
    for folder in map(Path, sys.argv[1:]):
        row(folder.name, sorted(folder.glob("*.bvh")))
