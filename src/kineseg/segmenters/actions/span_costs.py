"""What each span and each cut costs, at one time scale."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from kineseg.features.description import Description
from kineseg.nn.changepoint.bands import (
    distance_band,
    excursion,
    forward_band,
    kernel_scatter,
)
from kineseg.nn.changepoint.partition import SpanScores
from kineseg.nn.kernels import gaussian
from kineseg.segmenters.actions.tuning import SAMPLES_A_SEGMENT, WINDOW, Tuning

# An excursion that reaches this many deviations of the pose gets half of its gain.
_HALF_REACH = 0.5


class SpanCosts:
    """The terms of the search's objective, for a batch. They are differentiable.

    Args:
        description: At `SAMPLES_A_SEGMENT` samples to the typical duration.
        tuning: The terms' weights.

    Attributes:
        groups: The (batch, samples, columns) pose, velocity, log energy and travel.
        scatter: (batch, samples, `WINDOW`); [i, k] is for the k + 1 samples that end with sample i.
        spans: Likewise: the scatter, less the excursion, plus the prior on lengths.
        cuts: (batch, samples + 1): what a cut before each sample costs beyond the penalty.
    """

    def __init__(self, description: Description, tuning: Tuning) -> None:
        padding = description.padding
        self.groups = description.standardised(tuning.energy_floor, tuning.sway, tuning.turns)
        pose_squares = distance_band(self.groups[0], WINDOW)
        kernels = [gaussian(pose_squares)]
        kernels += [gaussian(distance_band(group, WINDOW)) for group in self.groups[1:]]
        kernel = _weighted_mean(kernels, tuning.weights[: len(kernels)])
        self.scatter = kernel_scatter(_apart_if_untracked(kernel, description.is_tracked.T))

        lengths = torch.arange(1, WINDOW + 1, device=kernel.device) / SAMPLES_A_SEGMENT
        self._prior = tuning.length * lengths.log().square()
        self.spans = self.scatter + self._prior
        if tuning.excursion:
            ratings = excursion(pose_squares.clamp(min=1e-12).sqrt(), closure=1, least=_HALF_REACH)
            self.spans = self.spans - tuning.excursion * lengths.clamp(max=1) * ratings

        is_real = padding.is_real.T
        revisits = _revisits(kernels[0], is_real)
        usual = padding.mean(revisits.T)[:, None]
        self.cuts = pad(tuning.revisit * (usual - revisits) * is_real, (0, 1))

    def scores(self) -> SpanScores:
        """Return the negated costs on the host, each span's with that of the cut that ends it.

        A span that is longer than `WINDOW` costs what its first window does. Each further sample
        then adds what it adds to the window that ends with it. That keeps the search linear.
        """
        spans = pad(self.spans, (0, 0, 1, 0)).cpu()
        cuts = self.cuts.cpu()
        windows = (self.scatter[..., -2:] + self._prior[-2:]).cpu().double()
        shorter, whole = pad(windows, (0, 0, 1, 0)).unbind(2)
        running = pad(whole[:, 1:] - shorter[:, :-1], (1, 0)).cumsum(1)
        opening = pad(running - whole, (0, WINDOW))[:, WINDOW:]
        return SpanScores(-spans - cuts[..., None], opening, closing=-running - cuts)


def _weighted_mean(kernels: list[Tensor], weights: tuple[float, ...]) -> Tensor:
    total = kernels[0] * (weights[0] / sum(weights))
    for kernel, weight in zip(kernels[1:], weights[1:], strict=True):
        total.add_(kernel, alpha=weight / sum(weights))
    return total


def _apart_if_untracked(kernel: Tensor, is_tracked: Tensor) -> Tensor:
    """Make untracked samples like each other, and like nothing else."""
    tracked = is_tracked.to(kernel.dtype)
    earlier = pad(tracked, (WINDOW - 1, 0), mode="replicate").unfold(1, WINDOW, 1).flip(2)
    return (1 - earlier).lerp(kernel * earlier, tracked[..., None])


def _revisits(pose_kernel: Tensor, is_real: Tensor) -> Tensor:
    """Return (batch, samples) kernel values with the likest earlier and later pose, as a mean."""
    lags = torch.arange(WINDOW, device=is_real.device)
    samples = torch.arange(is_real.shape[1], device=is_real.device)[:, None]
    # Near samples are alike in any smooth motion.
    is_pair = (lags <= samples) & (lags >= SAMPLES_A_SEGMENT // 2)
    likeness = pose_kernel * is_pair.to(pose_kernel.dtype) * is_real[..., None]
    at_samples = (likeness.amax(2) + forward_band(likeness).amax(2)) / 2
    # A cut lies between two samples.
    return (at_samples + pad(at_samples, (1, 0), mode="replicate")[:, :-1]) / 2
