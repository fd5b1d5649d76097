"""What the benchmarks share. `scripts/benchmark --device` sets the device."""

import os
import re
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import torch

DEVICE = torch.device(os.environ.get("BENCHMARK_DEVICE", "cpu"))


def seconds(job, repeat=5):
    """Return the best of some runs, each waiting for the device to finish."""

    def whole():
        job()
        if DEVICE.type != "cpu":
            torch.accelerator.synchronize()

    return min(timeit.repeat(whole, number=1, repeat=repeat))


def command_seconds(*words, repeat=2):
    """Time the whole of `kineseg segment`, without pictures."""

    def command():
        with tempfile.TemporaryDirectory() as output:
            settings = [f"output={output}", "plot=false", f"device={DEVICE}"]
            program = [sys.executable, "-m", "kineseg", "segment"]
            subprocess.run([*program, *words, *settings], check=True, capture_output=True)

    return seconds(command, repeat)


def peak_gigabytes():
    """Return this process's peak memory (Linux). `getrusage` would include its parent's."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 2**20


def header(*columns):
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|", flush=True)
