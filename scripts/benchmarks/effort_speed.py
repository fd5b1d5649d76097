"""Time the stacked ensemble against a loop, and the span search against single spans.

Both run on synthetic input, with the sizes of the bundled checkpoint or of the one named.
"""

import random
import sys

import torch
from stopwatch import DEVICE, header, seconds
from torch import nn

from kineseg.data.synthetic import perform
from kineseg.features.markers import effort_tracks
from kineseg.nn.ensemble import StackedNetworks, summed_loss
from kineseg.segmenters.effort.rating import EffortRater

STEPS = 30
BATCH = 32
SAMPLED_SPANS = 200


def single_network(stack, factor, member):
    first = stack.first[factor, member]
    second = stack.second[factor, member]
    network = nn.Sequential(nn.Linear(*first.T.shape), nn.ReLU(), nn.Linear(*second.T.shape))
    biases = stack.first_bias[factor, member, :, 0], stack.second_bias[factor, member, :, 0]
    nn.utils.vector_to_parameters(
        torch.cat([first.flatten(), biases[0], second.flatten(), biases[1]]).detach(),
        network.parameters(),
    )
    return network


def fit(optimiser, loss):
    for _ in range(STEPS):
        optimiser.zero_grad()
        loss().backward()
        optimiser.step()


def training(shape):
    factors, members, hidden, components = shape
    stack = StackedNetworks(members, components, [hidden] * factors).to(DEVICE)
    inputs = torch.randn(BATCH, factors, members, components, device=DEVICE)
    weights = torch.rand(BATCH, factors, 3, device=DEVICE)
    singles = {(f, m): single_network(stack, f, m) for f in range(factors) for m in range(members)}

    def one_by_one():
        for (factor, member), network in singles.items():
            x = inputs[:, factor, member]
            y = weights[:, factor]
            optimiser = torch.optim.Adam(network.parameters(), 0.001, fused=True)
            fit(optimiser, lambda n=network, x=x, y=y: nn.functional.cross_entropy(n(x), y))

    stacked = seconds(
        lambda: fit(stack.optimiser(0.001, 0), lambda: summed_loss(stack(inputs), weights)), 2
    )
    looped = seconds(one_by_one, 2)
    together = stack(inputs)
    errors = [(n(inputs[:, f, m]) - together[:, f, m]).abs().max() for (f, m), n in singles.items()]
    return stacked, looped, max(errors).item()


@torch.no_grad()
def search(classifier):
    motion = perform([("punch", 10), ("kick", 15)], fps=30).motion
    tracks = effort_tracks(motion.to(DEVICE), 30)
    blocks = []
    singles = []
    together = seconds(
        lambda: blocks.extend(block for _, block in classifier.search(tracks, 20, 100)), 1
    )
    spans = [(s, s + n) for n in range(20, 101) for s in range(len(tracks.series) - n + 1)]
    sample = random.Random(0).sample(spans, SAMPLED_SPANS)
    table = torch.cat(blocks)
    alone = seconds(
        lambda: singles.extend(classifier(classifier.inputs(tracks, [s])) for s in sample), 1
    )
    errors = [
        (single - table[s, e - s - 20]).abs().max()
        for single, (s, e) in zip(singles, sample, strict=True)
    ]
    return together, alone * len(spans) / SAMPLED_SPANS, max(errors).item()


def main(checkpoint=None):
    torch.manual_seed(0)
    classifier = EffortRater(checkpoint).classifier.to(DEVICE)
    header("Job", "Together", "One by one", "Speed-up", "Largest difference")
    for job, (ours, loop, error) in {
        f"{STEPS} training steps of 4 × 121 networks": training(classifier.networks.first.shape),
        "All spans of 25 s": search(classifier),
    }.items():
        print(f"| {job} | {ours:.2f} s | {loop:.1f} s | {loop / ours:.0f} | {error:.0e} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
