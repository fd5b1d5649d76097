"""Count launches and host syncs for 32 takes against 8, on the tests' stand-in for an accelerator.

The counts include moving the takes to the device. They show what is batched, not a GPU's speed.
Name some methods to count only those.
"""

import sys
from importlib import import_module
from pathlib import Path

from stopwatch import header

METHODS = ("auto", "moves", "examples", "labeller", "bp", "repetitions", "effort", "full")


def main(methods):
    sys.path.append(str(Path(__file__).parents[2] / "tests" / "accelerator"))
    workloads = import_module("workloads")
    header(
        "Method", "Launches, 8 takes", "32 takes", "Ratio", "Syncs, 8 takes", "32 takes", "Ratio"
    )
    for name in methods:
        few = workloads.on_device(name, "bodies", 8)
        many = workloads.on_device(name, "bodies", 32)
        cells = [
            f"{few[count]:,} | {many[count]:,} | {many[count] / few[count]:.2f}"
            for count in ("launches", "syncs")
        ]
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or METHODS)
