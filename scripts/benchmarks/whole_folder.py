"""Time the whole command with no pictures, with them, and with `full`, on 64 BVH files (Unix).

CPU time includes the reading workers', and unlike wall time hardly depends on other load.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from stopwatch import DEVICE, header

from kineseg.data.synthetic import perform, random_script
from kineseg.io import write_bvh

FILES = 64
DISTINCT_TAKES = 8
ROUNDS = 3
RUNS = (["plot=false"], [], ["plot=false", "segmenter=full"])


def write_takes(folder, fps):
    """Fill a folder with takes of about 50 s."""
    for seed in range(DISTINCT_TAKES):
        motion = perform(random_script(seed, steps=7), fps=fps, seed=seed).motion
        write_bvh(folder / f"{seed}.bvh", motion.animation, fps)
    for number in range(DISTINCT_TAKES, FILES):
        (folder / f"{number}.bvh").hardlink_to(folder / f"{number % DISTINCT_TAKES}.bvh")


def children_cpu_seconds():
    times = os.times()
    return times.children_user + times.children_system


def wall_and_cpu_seconds(folder, *settings):
    with tempfile.TemporaryDirectory() as output:
        command = [sys.executable, "-m", "kineseg", "segment", folder, f"output={output}"]
        wall = time.perf_counter()
        cpu = children_cpu_seconds()
        subprocess.run([*command, f"device={DEVICE}", *settings], check=True, capture_output=True)
        return time.perf_counter() - wall, children_cpu_seconds() - cpu


if __name__ == "__main__":
    header("64 takes of about 50 s", "No pictures", "Default pictures", "Ratio", "`full`", "Ratio")
    for fps in (120, 60, 30):
        with tempfile.TemporaryDirectory() as folder:
            write_takes(Path(folder), fps)
            # In turns, so that a change of load falls on both alike.
            rounds = [[wall_and_cpu_seconds(folder, *run) for run in RUNS] for _ in range(ROUNDS)]
        for clock, (plain, *others) in zip(("wall", "CPU"), np.min(rounds, axis=0).T, strict=True):
            times = " | ".join(f"{other:.1f} s | {other / plain:.2f}" for other in others)
            print(f"| {fps} Hz, {clock} time | {plain:.1f} s | {times} |", flush=True)
