"""Time reading BVH files and computing their positions, against pybvh, on files that it accepts."""

import sys
import tempfile
import warnings
from pathlib import Path

import pybvh
from stopwatch import header, seconds

import kineseg
from kineseg.data.synthetic import perform
from kineseg.io import write_bvh
from kineseg.io.formats.bvh import read_bvh


def row(name, paths):
    rows = []
    for path in paths:
        try:
            peer = seconds(lambda path=path: pybvh.read_bvh_file(path).node_positions())
        except Exception:  # pybvh refuses many ordinary files, with errors of many kinds.
            continue
        rows.append([peer, *(seconds(lambda f=f, p=path: f(p)) for f in (read_bvh, kineseg.load))])
    totals = " | ".join(f"{1000 * sum(column):.0f} ms" for column in zip(*rows, strict=True))
    print(f"| {name} | {totals} | {sum(ours <= peer for peer, ours, _ in rows)} of {len(rows)} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    header("Files", "pybvh", "Ours", "With landmarks (`load`)", "Files where ours is faster")
    with tempfile.TemporaryDirectory() as folder:
        for length in (10, 100):
            write_bvh(
                path := Path(folder, "a.bvh"),
                perform([("walk", length)], fps=120).motion.animation,
                120,
            )
            row(f"Synthetic, {length} s", [path])
    for folder in map(Path, sys.argv[1:]):
        row(folder.name, sorted(folder.glob("*.bvh")))
