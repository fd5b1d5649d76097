"""Find the one clear movement of a take in which nothing repeats."""

import numpy as np

from kineseg.features.cycles import RATE, CyclePose
from kineseg.segmenters.repetitions.edges import Span, moving_part
from kineseg.segmenters.repetitions.shapes import smoothed
from kineseg.segmenters.repetitions.thresholds import THRESHOLDS

# A movement's path is twice its reach if it goes straight out and back. Longer than this many
# reaches, it is several movements, or noise.
_LONGEST_PATH = 5


def single_movement(pose: CyclePose) -> Span | None:
    """Return the samples of a movement away from the opening pose, and maybe back; or None."""
    series = smoothed(pose.values, RATE / 4)
    reach = np.linalg.norm(series - series[0], axis=1).max()
    start, end = moving_part(series, 0, len(series))
    path = np.linalg.norm(np.diff(series[start:end], axis=0), axis=1).sum()
    # The size of a cycle is about a third of its reach.
    is_clear = reach > 3 * THRESHOLDS.min_size and path < _LONGEST_PATH * reach and pose.noise < 0.5
    return (start, end) if is_clear else None
