"""Use the gradients: turn a synthetic walker's joints until the motion resembles a pattern."""

import sys

import torch

from kineseg.animation import Animation
from kineseg.data.synthetic import perform
from kineseg.io import write_bvh
from kineseg.nn import SVDSimilarity


def poses(animation):
    """Forward kinematics, then joint positions about the root as (1, frames, channels)."""
    positions = animation.positions()
    return (positions - positions[:, :1]).flatten(1)[None]


def imitate(start, pattern, steps=200):
    """Return the changed animation, and Ψ at each step."""
    change = torch.zeros_like(start.values, requires_grad=True)
    target = poses(pattern)
    similarity = SVDSimilarity()
    history = []
    optimiser = torch.optim.Adam([change], lr=1.0)
    for _ in range(steps):
        psi = similarity(poses(Animation(start.skeleton, start.values + change)), target)[0, 0]
        # Ψ ignores the order of frames, so nothing else would keep the motion smooth.
        loss = 1 - psi + 1e-4 * change.diff(dim=0).square().mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        history.append(psi.item())
    return Animation(start.skeleton, start.values + change.detach()), history


if __name__ == "__main__":
    walk, jacks = (perform([(name, 2)], fps=30).motion for name in ("walk", "jumping_jack"))
    result, history = imitate(walk.animation, jacks.animation)
    path = sys.argv[1] if sys.argv[1:] else "imitation.bvh"
    write_bvh(path, result, walk.fps)
    print(f"Similarity rose from {history[0]:.4f} to {history[-1]:.4f}; the motion is in {path}")
