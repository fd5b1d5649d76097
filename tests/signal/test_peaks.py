import numpy as np
from scipy.signal import find_peaks

from kineseg.signal.peaks import extrema_peaks


def test_pruned_extrema_are_scipys_prominent_peaks():
    for seed in range(20):
        counts = np.random.default_rng(seed).uniform(0, 10, 60)
        expected = find_peaks([0, *counts, 0], prominence=4)[0] - 1
        assert extrema_peaks(counts.tolist(), 4) == expected.tolist()
