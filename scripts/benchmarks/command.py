"""Time the whole command, without pictures, on synthetic BVH files (Linux)."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from stopwatch import DEVICE, header, seconds

from kineseg.data.synthetic import perform, random_script
from kineseg.io import write_bvh

# A child's resource usage would include the memory that it inherits from this process.
PEAK = "print(open('/proc/self/status').read())"


def row(title, program, repeat):
    printed = []
    command = [sys.executable, "-c", f"{program}; {PEAK}"]
    time = seconds(lambda: printed.append(subprocess.check_output(command, text=True)), repeat)
    peak = int(re.findall(r"VmHWM:\s*(\d+)", printed[-1])[0]) / 2**20
    print(f"| {title} | {time:.2f} s | {peak:.2f} GB |", flush=True)


with tempfile.TemporaryDirectory() as folder:
    takes = [Path(folder, f"{seed}.bvh") for seed in range(20)]
    for seed, path in enumerate(takes):
        write_bvh(path, perform(random_script(seed, steps=3), fps=30).motion.animation, 30)
    header("Run", "Time", "Peak memory")
    row("`import torch`", "import torch", 5)
    for count in (1, 200, 2000):
        (inputs := Path(folder, str(count))).mkdir()
        for number in range(count):
            (inputs / f"{number}.bvh").hardlink_to(takes[number % len(takes)])
        arguments = ["segment", str(inputs), "plot=false", "overwrite=true", f"device={DEVICE}"]
        program = f"import kineseg.cli as c; c.main({[*arguments, f'output={inputs}.out']})"
        row(f"{count:,} of about 20 s", program, 5 if count == 1 else 1)
