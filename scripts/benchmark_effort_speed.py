"""Time the stacked ensemble against a loop, and the span search against single spans.

Both run on synthetic input, with the sizes of the bundled checkpoint or of the one named.
"""

import random
import sys
import time

import torch
from torch import nn

from kineseg.body.markers import effort_tracks
from kineseg.data.synthetic import perform
from kineseg.nn.ensemble import StackedNetworks, summed_loss
from kineseg.segmenters.effort_rating import EffortRater

STEPS, BATCH, SAMPLED_SPANS = 30, 32, 200


def single_network(stack, factor, member):
    first, second = stack.first[factor, member], stack.second[factor, member]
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
    stack = StackedNetworks(members, components, [hidden] * factors)
    inputs, weights = (
        torch.randn(BATCH, factors, members, components),
        torch.rand(BATCH, factors, 3),
    )
    singles = {(f, m): single_network(stack, f, m) for f in range(factors) for m in range(members)}
    optimiser, start = stack.optimiser(0.001, 0), time.perf_counter()
    fit(optimiser, lambda: summed_loss(stack(inputs), weights))
    stacked, start = time.perf_counter() - start, time.perf_counter()
    for (factor, member), network in singles.items():
        x, y = inputs[:, factor, member], weights[:, factor]
        optimiser = torch.optim.Adam(network.parameters(), 0.001, fused=True)
        fit(optimiser, lambda n=network, x=x, y=y: nn.functional.cross_entropy(n(x), y))
    looped, together = time.perf_counter() - start, stack(inputs)
    errors = [(n(inputs[:, f, m]) - together[:, f, m]).abs().max() for (f, m), n in singles.items()]
    return stacked, looped, max(errors).item()


@torch.no_grad()
def search(classifier):
    tracks = effort_tracks(perform([("punch", 10), ("kick", 15)], fps=30).motion, 30)
    start = time.perf_counter()
    table = torch.cat([block for _, block in classifier.search(tracks, 20, 100)])
    together, start = time.perf_counter() - start, time.perf_counter()
    spans = [(s, s + n) for n in range(20, 101) for s in range(len(tracks.series) - n + 1)]
    errors = [
        (classifier(classifier.inputs(tracks, [(s, e)]))[0] - table[s, e - s - 20]).abs().max()
        for s, e in random.Random(0).sample(spans, SAMPLED_SPANS)
    ]
    return together, (time.perf_counter() - start) * len(spans) / SAMPLED_SPANS, max(errors).item()


def main(checkpoint=None):
    torch.manual_seed(0)
    classifier = EffortRater(checkpoint).classifier
    print("| Job | Together | One by one | Speed-up | Largest difference |\n|---|---|---|---|---|")
    for job, (ours, loop, error) in {
        f"{STEPS} training steps of 4 × 121 networks": training(classifier.networks.first.shape),
        "All spans of 25 s": search(classifier),
    }.items():
        print(f"| {job} | {ours:.2f} s | {loop:.1f} s | {loop / ours:.0f} | {error:.0e} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
