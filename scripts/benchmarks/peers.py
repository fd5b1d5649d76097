"""Time `auto` against ruptures and ClaSP on synthetic takes at 30 Hz that are in memory.

`auto`'s time includes its features, labels and other scales; the peers are handed the poses.
"""

import numpy as np
import ruptures
from claspy.segmentation import BinaryClaSPSegmentation
from scipy.spatial.distance import pdist
from stopwatch import DEVICE, header, seconds

import kineseg
from kineseg.data.synthetic import perform, random_script
from kineseg.features.pose import pose_track


def kernel_cpd(features):
    # Its own choice of width needs all pairs of frames: over 20 GB for 30 minutes.
    gamma = 1 / np.median(pdist(features[:: 1 + len(features) // 300], "sqeuclidean"))
    return (
        ruptures.KernelCPD("rbf", min_size=30, params={"gamma": gamma})
        .fit(features)
        .predict(pen=20)
    )


def clasp(features):
    return BinaryClaSPSegmentation().fit_predict(features)


def compare(title, name, peer, count, minutes, rounds):
    scripts = [random_script(seed, steps=8 * minutes, seconds=(7.5, 7.5)) for seed in range(count)]
    motions = [perform(script, fps=30).motion for script in scripts]
    features = [pose_track(m).poses.flatten(1).double().numpy() for m in motions]
    peer(features[0][:300])  # ClaSP compiles on its first call.
    jobs = (lambda: list(map(peer, features)), lambda: kineseg.segment(motions, device=DEVICE))
    # In turns, so that a change of load falls on both alike.
    theirs, ours = np.min([[seconds(job, 2) for job in jobs] for _ in range(rounds)], axis=0)
    print(f"| {title} | {name} | {theirs:.2f} s | {ours:.3f} s | {theirs / ours:.1f} |", flush=True)


header("Takes", "Peer", "Its time", "`auto`", "Speed-up")
compare("32 of one minute", "ruptures `KernelCPD`", kernel_cpd, 32, 1, 5)
compare("One of 30 minutes", "ruptures `KernelCPD`", kernel_cpd, 1, 30, 5)
compare("One of one minute", "ClaSP", clasp, 1, 1, 2)
