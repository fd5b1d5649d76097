"""How often `repetitions` counts something in motion that does not repeat.

It takes the folders of utkinect, for its one-off moves, and of hapt, for its held postures.
"""

import sys

import torch
from stopwatch import DEVICE, header

import kineseg
from kineseg.data.modules import FolderDataModule

ONE_OFF = ("sitDown", "standUp", "pickUp", "throw", "push", "pull")
HELD = ("SITTING", "STANDING", "LAYING")


def clips(folder, labels):
    takes = FolderDataModule(folder).takes
    return [take.motion[s] for take in takes for s in take.truth if s.label in labels]


def random_channels(is_walk):
    """Return 1, 3 and 6 channels of 5 to 40 s."""
    generator = torch.Generator().manual_seed(0)
    motions = []
    for width in (1, 3, 6):
        names = tuple(f"channel_{number}" for number in range(width))
        for seconds in [5, 10, 20, 40] * 5:
            steps = torch.randn(30 * seconds, width, generator=generator)
            values = steps.cumsum(0) if is_walk else steps
            motions.append(kineseg.Motion(fps=30, values=values, channels=names))
    return motions


def main(utkinect, hapt):
    header("Nothing repeats in", "Clips", "Given repetitions")
    for title, motions in {
        "One-off moves of utkinect": clips(utkinect, ONE_OFF),
        "Held postures of hapt, on a phone": clips(hapt, HELD),
        "Synthetic white noise": random_channels(is_walk=False),
        "Synthetic random walks": random_channels(is_walk=True),
    }.items():
        results = kineseg.segment(motions, "repetitions", device=DEVICE)
        print(f"| {title} | {len(motions)} | {sum(len(result) > 0 for result in results)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
