"""The repetition paper's HACA baseline (Zhou, De la Torre and Hodgins 2013)."""

from collections.abc import Sequence
from itertools import pairwise

import torch

from kineseg.checks import check_positive_or_none, check_whole
from kineseg.errors import KinesegError
from kineseg.features.limbs import limb_signals
from kineseg.motion import Motion
from kineseg.segmentation import Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.baselines.aligned_clusters import aligned_clusters
from kineseg.segmenters.repetitions.measures import measured_sets
from kineseg.segmenters.tiling import source_spans
from kineseg.signal.resampling import resample
from kineseg.signal.spectra import power_spectrum, primary_frequency

_RATE = 30.0
_PHASE_SAMPLES = 8
# The frame kernel is a square table.
_MOST_SAMPLES = 4000


class HACASegmenter(Segmenter):
    """Cluster frames into phases of a repetition, and runs of phases into repetitions.

    Args:
        phases: The number of clusters at the first level.
        period: Seconds in a typical repetition, which bound the lengths at both levels. None
            takes it from the strongest frequency.
    """

    name = "haca"
    has_fixed_labels = True
    suits_gpu = False

    def __init__(self, *, phases: int = 4, period: float | None = None) -> None:
        super().__init__()
        check_whole(2, phases=phases)
        check_positive_or_none(period=period)
        self.phases = phases
        self.period = period

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Tile each recording with measured repetitions, taking it to hold nothing else."""
        return [self.result(m, measured_sets([(m, self._spans(m))])[0]) for m in motions]

    def _spans(self, motion: Motion) -> list[tuple[int, int]]:
        angles = limb_signals(motion, _RATE, bones=True).values
        period = self.period or motion.duration / primary_frequency(power_spectrum(angles))
        rate = self.phases * _PHASE_SAMPLES / period
        samples = resample(angles, _RATE, rate)
        if len(samples) > _MOST_SAMPLES:
            most = _MOST_SAMPLES // (self.phases * _PHASE_SAMPLES)
            raise KinesegError(f"has over {most} cycles, too many for haca: use segmenter=full")
        distances = torch.cdist(samples, samples).square()
        kernel = (-distances / distances.mean().clamp(min=1e-9)).exp()
        size = _PHASE_SAMPLES
        edges, phase_kernel = aligned_clusters(kernel, self.phases, size // 2, 2 * size, size)
        runs, _ = aligned_clusters(phase_kernel, 1, self.phases - 1, self.phases + 2, self.phases)
        return source_spans(motion, pairwise(edges[run] for run in runs), rate, len(samples))
