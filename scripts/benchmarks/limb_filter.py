"""Time the four-pass limb filter against filterpy on the same model, with a synthetic body."""

import math

import numpy as np
import torch
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from stopwatch import DEVICE, header, seconds

from kineseg.body.filtering import Trunk
from kineseg.data.synthetic import perform
from kineseg.nn import LimbFilter


def swing(a, b):
    """Rodrigues' rotation of the first axis towards (0, a, b), by that vector's length."""
    angle = math.hypot(a, b) + 1e-12
    cross = np.array([[0, -a, -b], [a, 0, 0], [b, 0, 0]]) / angle
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross


def points_of(state):
    ball = swing(*state[2:4])
    twist, flexion = state[4:6]
    bend = math.sin(flexion)
    lower = ball @ (math.cos(flexion), bend * math.sin(twist), bend * math.cos(twist))
    root = swing(*state[:2])[:, 0] * state[6]
    middle = root + ball[:, 0] * state[7]
    return np.concatenate([root, middle, middle + lower * state[8]])


def with_filterpy(ours, points, fps):
    """Filter one recording's (frames, 4, 3, 3) points, a limb at a time. Return the states."""
    whole = points.isfinite().flatten(-2).all(-1)
    starts = [part[0].numpy() for part in ours.start(points[None].double(), whole[None])]
    decay = np.exp(-np.eye(9)[4] / fps / 2)
    results = []
    for limb, measured in enumerate(points.double().flatten(-2).transpose(0, 1).numpy()):
        rest = ours.rest[limb].double().numpy()
        limits = ours.limits[:, limb].double().numpy()
        sigma = MerweScaledSigmaPoints(9, alpha=1, beta=2, kappa=0)
        peer = UnscentedKalmanFilter(
            9, 9, 1 / fps, points_of, lambda x, _, rest=rest: rest + decay * (x - rest), sigma
        )
        peer.x = starts[0][limb].copy()
        peer.P = starts[1][limb].copy()
        peer.Q = np.diag(ours.walk[limb].double().numpy() / fps)
        peer.R = ours.noise**2 * np.eye(9)
        lengths = both_ways(peer, measured, limits)[whole[:, limb], 6:].mean(0)
        peer.x[6:] = lengths
        peer.Q[6:] = 0
        peer.P[6:] = 0
        peer.P[:, 6:] = 0
        peer.P[6:, 6:] = 1e-10 * np.eye(3)
        results.append(both_ways(peer, measured, limits))
    return np.stack(results, axis=1)


def both_ways(peer, measured, limits):
    total = np.zeros_like(measured)
    for frame in [*range(len(measured)), *range(len(measured))[::-1]]:
        peer.predict()
        if np.isfinite(measured[frame]).all():
            # filterpy 1.4 would keep the sigma points from before the process noise was added.
            peer.sigmas_f = peer.points_fn.sigma_points(peer.x, peer.P)
            before = peer.x.copy()
            peer.update(measured[frame])
            peer.x = (before + (peer.x - before).clip(-0.5, 0.5)).clip(*limits)
        total[frame] += peer.x / 2
    return total


def main():
    points = Trunk(perform([("jumping_jack", 10)], fps=30).motion).limbs
    ours = LimbFilter()
    peer = seconds(lambda: with_filterpy(ours, points, 30), 2)
    header("Recordings of 10 s", "`LimbFilter`", "filterpy", "Speed-up")
    for count in (1, 64):
        batch = points.repeat(count, 1, 1, 1, 1).to(DEVICE)
        ours.to(DEVICE)
        with torch.inference_mode():
            batched = seconds(lambda batch=batch: ours(batch, 30), 3)
        print(
            f"| {count} | {batched:.2f} s | {count * peer:.1f} s | {count * peer / batched:.1f} |"
        )


if __name__ == "__main__":
    main()
