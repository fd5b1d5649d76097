"""What the benchmarks share. `scripts/benchmark --device` sets the device."""

import os
import timeit

import torch

DEVICE = torch.device(os.environ.get("BENCHMARK_DEVICE", "cpu"))


def seconds(job, repeat=5):
    """Return the best of some runs, each waiting for the device to finish."""

    def whole():
        job()
        if DEVICE.type != "cpu":
            torch.accelerator.synchronize()

    return min(timeit.repeat(whole, number=1, repeat=repeat))


def header(*columns):
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|", flush=True)
