"""Time `examples` against `auto`, and on long recordings with many examples.

Each folder given adds a row: its first take is the example, and the next twelve are segmented.
"""

import subprocess
import sys
from pathlib import Path

from stopwatch import DEVICE, command_seconds, header, peak_gigabytes, seconds

import kineseg
from kineseg.data.examples import read_examples
from kineseg.data.synthetic import Performer, perform, random_script


def synthetic(seed):
    return perform(random_script(seed, steps=8), performer=Performer.random(seed), fps=30)


def against_auto(folder):
    paths = sorted(Path(folder).glob("*.npz"))[:13]
    example, *takes = read_examples(paths)
    motions = [take.motion for take in takes]
    auto = seconds(lambda: kineseg.segment(motions, device=DEVICE), 3)
    ours = seconds(
        lambda: kineseg.segment(motions, "examples", templates=[example], device=DEVICE), 3
    )

    settings = ("segmenter=examples", f"segmenter.templates={paths[0]}")
    whole = command_seconds(*paths[1:], *settings) / command_seconds(*paths[1:])
    print(
        f"| {Path(folder).name} | {auto:.2f} s | {ours:.2f} s | {ours / auto:.1f} | {whole:.1f} |"
    )


def long_run(example_minutes, minutes):
    """Run in a process of its own, so that the peak memory is this run's."""
    takes = [synthetic(seed) for seed in range(4)]
    templates = []
    while sum(take.motion.duration for take in templates) < 60 * example_minutes:
        templates.append(takes[len(templates) % 3])
    motion = takes[3].motion
    frames = round(60 * minutes * motion.fps)
    motion = motion.with_samples(motion.samples.repeat(frames // motion.frames + 1, 1, 1)[:frames])
    taken = seconds(
        lambda: kineseg.segment(motion, "examples", templates=templates, device=DEVICE), 2
    )
    gigabytes = peak_gigabytes()
    print(f"| {example_minutes} min | {minutes} min | {taken:.2f} s | {gigabytes:.2f} GB |")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--long"]:
        long_run(*map(int, sys.argv[2:]))
        sys.exit()
    header("Examples", "Recording", "Time", "Peak memory")
    for sizes in (("1", "6"), ("1", "60"), ("60", "6"), ("60", "60")):
        subprocess.run([sys.executable, __file__, "--long", *sizes], check=True)
    print()
    header("Set", "`auto`", "`examples`", "Ratio", "Ratio of whole commands")
    for folder in sys.argv[1:]:
        against_auto(folder)
