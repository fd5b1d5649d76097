"""Repetitions by kinematic filtering and frequency analysis (Wang et al. 2015, §4)."""

from collections.abc import Sequence
from itertools import compress, pairwise

import torch
from torch import Tensor

from kineseg.body.calibration import without_calibration
from kineseg.body.filtering import filter_bodies
from kineseg.checks import check_positive, check_positive_or_none
from kineseg.features.limbs import limb_signals
from kineseg.motion import Motion, derived
from kineseg.nn.anatomy import LANDMARKS
from kineseg.nn.kmeans import kmeans
from kineseg.segmentation import Segmentation
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.repetitions.measures import measured_sets
from kineseg.segmenters.tiling import source_spans
from kineseg.signal.interpolation import fill
from kineseg.signal.resampling import resample
from kineseg.signal.spectra import band_pass, power_spectrum, primary_frequency

_MOST_CLUSTERS = 10
_FEWEST_SAMPLES = 8
# Groups that span this share of the best one's frames are tied with it.
_TIED = 0.95


class RepetitionPaperSegmenter(Segmenter):
    """Cut a take that holds nothing but repetitions.

    Args:
        rate: The working rate in Hz.
        power: θ, the share of the primary frequency's power that the chosen parameters hold.
            None uses every parameter, as in the paper's Fig. 9.
        band: The width of the pass band, in FFT bins.
    """

    name = "repetitions_paper"
    has_fixed_labels = True
    suits_gpu = False

    def __init__(self, *, rate: float = 30, power: float | None = 0.9, band: float = 3) -> None:
        super().__init__()
        check_positive(rate=rate, band=band)
        check_positive_or_none(power=power)
        self.rate = rate
        self.power = power
        self.band = band

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Filter all bodies as one batch, and tile each by its angles with measured repetitions."""
        bodies = iter(filter_bodies([self._at_rate(m) for m in motions if m.joints]))
        results = []
        for motion in motions:
            if motion.joints:
                parameters = _observable(next(bodies).angles)
            else:
                parameters = limb_signals(motion, self.rate).values
            spans = source_spans(
                motion, pairwise(self.cuts(parameters)), self.rate, len(parameters)
            )
            results.append(self.result(motion, measured_sets([(motion, spans)])[0]))
        return results

    def cuts(self, parameters: Tensor) -> list[int]:
        """Find the edges of the repetitions (§4.1 to §4.3).

        Args:
            parameters: (samples, parameters), such as joint angles, in one unit.

        Returns:
            Ascending samples from 0 to their number; none if they are too few or never change.
        """
        samples = len(parameters)
        power = power_spectrum(parameters)
        if samples < _FEWEST_SAMPLES or not power.any():
            return []
        cycles = primary_frequency(power)
        chosen = parameters[:, self._representative(power[cycles])]
        filtered = band_pass(chosen, cycles - self.band / 2, cycles + self.band / 2)
        period = samples / cycles
        candidates = zero_velocity_candidates(filtered, period)
        groups = adaptive_kmeans(chosen[candidates])
        points = best_covering_group(candidates, groups, chosen, period).tolist()
        return [
            0,
            *(point for point in points if period / 2 < point < samples - period / 2),
            samples,
        ]

    def _representative(self, power: Tensor) -> Tensor:
        """§4.1: the fewest parameters that hold θ of the power at the primary frequency."""
        ranked, order = power.sort(descending=True)
        if self.power is None:
            return order
        return order[: 1 + int((ranked.cumsum(0) < self.power * ranked.sum()).sum())]

    def _at_rate(self, motion: Motion) -> Motion:
        points = without_calibration(motion, motion.landmark_positions())
        missing = resample(points.isnan().float(), motion.fps, self.rate) > 0.5
        return derived(
            motion,
            resample(fill(points), motion.fps, self.rate).masked_fill(missing, torch.nan),
            fps=self.rate,
            joints=LANDMARKS,
            landmarks={name: {name: 1.0} for name in motion.landmarks},
            calibration_frames=0,
        )


def _observable(angles: dict[str, Tensor]) -> Tensor:
    """Scale each twist by how far its limb is bent, since a straight limb's twist just drifts."""
    columns = dict(angles)
    for name, hinge in zip(angles, list(angles)[1:], strict=False):
        if name.endswith("twist"):
            columns[name] = (angles[name] - angles[name].median()) * angles[hinge].deg2rad().sin()
    return torch.stack(list(columns.values()), dim=1)


def zero_velocity_candidates(filtered: Tensor, period: float) -> Tensor:
    """Eq. 10: the samples of least squared velocity within an eighth of a period each way."""
    energy = (filtered.roll(-1, 0) - filtered.roll(1, 0)).square().sum(1)
    reach = max(1, int(period / 8))
    least = -torch.nn.functional.max_pool1d(-energy[None], 2 * reach + 1, 1, reach)[0]
    return (energy == least).nonzero().flatten()


def adaptive_kmeans(points: Tensor) -> Tensor:
    """Eq. 11 to 13: add clusters until J_intra + N / K² J_inter stops falling."""
    best = points.new_zeros(len(points), dtype=torch.long)
    least = torch.inf
    # Sorted along their most varied parameter, equal runs of the points are a good start.
    order = points[:, points.var(0, correction=0).argmax()].argsort()
    for clusters in range(2, min(_MOST_CLUSTERS, len(points)) + 1):
        groups = kmeans(points[order], clusters)[order.argsort()]
        # Empty clusters are left out.
        _, groups = groups.unique(return_inverse=True)
        members = torch.nn.functional.one_hot(groups).T.to(points)
        centres = members @ points / members.sum(1, keepdim=True)
        intra = (points - centres[groups]).square().sum()
        inter = torch.cdist(centres, centres).square().sum()
        cost = float(intra + len(points) / clusters**2 * inter)
        if cost >= least:
            break
        best = groups
        least = cost
    return best


def best_covering_group(
    candidates: Tensor, groups: Tensor, parameters: Tensor, period: float
) -> Tensor:
    """Eq. 14: the group with most frames within a period of its points.

    A set's turning points and its rests both span it all, so a tie goes to the opening pose.
    """
    members = [candidates[groups == group] for group in groups.unique()]
    covered = coverages(members, len(parameters), period)
    tied = compress(members, [count >= _TIED * max(covered) for count in covered])
    return min(tied, key=lambda points: float((parameters[points].mean(0) - parameters[0]).norm()))


def coverages(groups: Sequence[Tensor], samples: int, period: float) -> list[int]:
    """Count, for each group of points, the samples of the take within a period of any of them."""
    times = torch.arange(samples, device=groups[0].device)[:, None]
    return [int(((times - points).abs().amin(1) < period).sum()) for points in groups]
