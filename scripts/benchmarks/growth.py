"""How time and memory grow with a take's length and with the number of files (Linux).

Each run is the command without pictures, in a process of its own. Times are CPU time on one thread,
after a first small run has done the imports. Name some methods to measure only those.
"""

import contextlib
import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import torch
from stopwatch import DEVICE, header, peak_gigabytes

from kineseg.cli import main as command
from kineseg.data.synthetic import perform, random_script
from kineseg.io import write_labels, write_npz

METHODS = ("auto", "moves", "examples", "labeller", "discover", "repetitions", "full", "effort")
MINUTES = (3, 30)
FILES = (100, 1000)
DISTINCT_TAKES = 20


def write_inputs(root):
    def write(path, script):
        path.parent.mkdir(exist_ok=True)
        take = perform(script, fps=30)
        write_npz(path, take.motion)
        return take

    for minutes in MINUTES:
        write(
            root / f"{minutes}min/take.npz", random_script(0, steps=8 * minutes, seconds=(7.5, 7.5))
        )
    for seed in range(DISTINCT_TAKES):
        write(root / f"distinct/{seed}.npz", random_script(seed, steps=2))
    for count in FILES:
        (root / f"{count}files").mkdir()
        for number in range(count):
            original = root / f"distinct/{number % DISTINCT_TAKES}.npz"
            (root / f"{count}files/{number}.npz").hardlink_to(original)
    example = write(root / "labelled/take.npz", random_script(99, steps=8))
    write_labels(root / "labelled/take.labels.csv", example.truth)
    training = ["experiment=labeller", f"data.root={root}/labelled", "data.validation=0"]
    quietly(["train", *training, "trainer.max_epochs=1", f"output={root}/run"])


def quietly(words):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        if command(words):
            raise RuntimeError(f"kineseg {' '.join(words)} failed")


def measure(method, root, inputs):
    """Print the seconds and the peak gigabytes of one run."""
    torch.set_num_threads(1)
    words = {
        "effort": ["effort"],
        "examples": ["segment", f"segmenter.templates={root}/labelled"],
        "labeller": ["segment", f"segmenter.checkpoint={root}/run/model.ckpt"],
    }.get(method, ["segment"])
    if method != "effort":
        words += [f"segmenter={method}", "workers=0"]
    for folder in ("distinct/0.npz", inputs):
        with tempfile.TemporaryDirectory() as output:
            start = time.process_time()
            quietly(
                [*words, f"{root}/{folder}", f"output={output}", "plot=false", f"device={DEVICE}"]
            )
    print(time.process_time() - start, peak_gigabytes())


def measured(*arguments):
    output = subprocess.check_output([sys.executable, __file__, "--one", *arguments], text=True)
    return [float(word) for word in output.split()]


def main(methods):
    lengths = (f"{minutes} min" for minutes in MINUTES)
    counts = (f"{count:,} files" for count in FILES)
    header("Method", *lengths, "Ratio", *counts, "Ratio")
    with tempfile.TemporaryDirectory() as root:
        write_inputs(Path(root))
        for method in methods:
            cells = []
            for small, large in ([f"{n}min" for n in MINUTES], [f"{n}files" for n in FILES]):
                # A short run varies more, so it is made both before and after the long one.
                before, long, after = (measured(method, root, f) for f in (small, large, small))
                runs = [np.mean([before, after], axis=0), long]
                cells += [f"{seconds:.2f} s, {peak:.2f} GB" for seconds, peak in runs]
                cells.append(f"{runs[1][0] / runs[0][0]:.1f}")
            print(f"| `{method}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    measure(*sys.argv[2:]) if sys.argv[1:2] == ["--one"] else main(sys.argv[1:] or METHODS)
