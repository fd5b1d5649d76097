"""Time and memory for synthetic takes of six minutes and an hour at 120 Hz (Linux)."""

import random
import subprocess
import sys
import tempfile

import numpy as np
from stopwatch import DEVICE, header, peak_gigabytes, seconds

import kineseg
from kineseg.data.synthetic import ACTIONS, perform
from kineseg.io import write_bvh


def measure(path: str) -> None:
    """Run in a fresh process, so that the peak memory is this file's alone."""
    reading = seconds(lambda: kineseg.load(path), 3)
    motion = kineseg.load(path)
    segmenting = seconds(lambda: kineseg.segment(motion, device=DEVICE), 3)
    print(f"{reading:.2f} s | {segmenting:.2f} s | {peak_gigabytes():.2f} GB |")


def main() -> None:
    header("Take", "Reading", "Segmenting", "Peak memory")
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (6, 60):
            script = [(action, 10) for action in random.Random(0).choices(ACTIONS, k=6 * minutes)]
            motion = perform(script, fps=120).motion
            write_bvh(f"{folder}/take.bvh", motion.animation, motion.fps)
            np.savez(
                f"{folder}/take.npz", positions=motion.positions, joints=motion.joints, fps=120
            )
            for kind in ("bvh", "npz"):
                print(f"| {minutes} min, {kind} | ", end="", flush=True)
                subprocess.run([sys.executable, __file__, f"{folder}/take.{kind}"], check=True)


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
