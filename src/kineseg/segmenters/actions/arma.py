"""Piecewise ARMA: cut only where two models explain the limbs better than one."""

import math
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor

from kineseg.checks import check_positive, check_whole
from kineseg.features.description import Describer
from kineseg.features.limbs import Signals, limb_signals
from kineseg.features.pose import pose_track, standardised
from kineseg.motion import Motion
from kineseg.nn.changepoint.partition import penalised_cuts
from kineseg.nn.changepoint.piecewise import block_moments, likelihood_scores, log_likelihood
from kineseg.nn.series import centre
from kineseg.segmentation import Segmentation
from kineseg.segmenters.actions.tuning import ACTIONS
from kineseg.segmenters.base import Segmenter
from kineseg.segmenters.labelling import label_features, label_spans
from kineseg.segmenters.tiling import tile

_BLOCK_S = 0.2
# The search weighs spans up to this long; `_justified` joins them into longer ones.
_LONGEST_SPAN_S = 20.0
# Angles are divided by this many degrees, a limb's usual spread; plain channels by their own.
_LIMB_SPREAD = 30.0


class ARMASegmenter(Segmenter):
    """Find the cuts of greatest penalised likelihood, with an ARMA model per segment and channel.

    Args:
        rate: The working rate in Hz.
        p: The models' autoregressive order.
        q: Their moving-average order.
        penalty: What a cut must gain, in nats per channel and Hz. Lower cuts finer.
        noise: Errors below this share of a limb's usual spread count as no better.
        min_duration: The shortest segment, in seconds.
    """

    name = "arma"

    def __init__(
        self,
        *,
        rate: float = 10,
        p: int = 2,
        q: int = 0,
        penalty: float = 1.25,
        noise: float = 0.01,
        min_duration: float = 1.5,
    ) -> None:
        super().__init__()
        check_positive(rate=rate, penalty=penalty, noise=noise, min_duration=min_duration)
        check_whole(0, p=p, q=q)
        self.rate = rate
        self.p = p
        self.q = q
        self.noise = noise
        self.penalty = penalty * rate
        self.block = max(1, round(_BLOCK_S * rate))
        self.shortest = math.ceil(min_duration * rate / self.block)
        self.longest = max(2 * self.shortest, round(_LONGEST_SPAN_S * rate / self.block))

    @torch.no_grad()
    def forward(self, motions: Sequence[Motion]) -> list[Segmentation]:
        """Search all recordings as one batch.

        Returns:
            For each, segments that tile it; a recurring action keeps its letter.
        """
        if not motions:
            return []
        limbs = [limb_signals(motion, self.rate, bones=True) for motion in motions]
        lengths = [len(signals.values) // self.block for signals in limbs]
        moments = block_moments(*self._stack(motions, limbs), self.p, self.q, self.block)
        # Dividing by the channels lets one penalty serve a batch of unlike recordings.
        shares = moments.new_tensor([1 / len(signals.names) for signals in limbs])
        scores = likelihood_scores(moments, self.noise**2, self.longest)
        scores.short.mul_(shares[:, None, None])
        found = penalised_cuts(scores, lengths, self.penalty, min(self.shortest, max(lengths) + 1))
        results = []
        for row, (motion, cuts) in enumerate(zip(motions, found, strict=True)):
            unpadded = moments[:, :, row, : len(limbs[row].names), : lengths[row]]
            kept = self._justified(unpadded, self._without_transitions(unpadded, cuts))
            samples = [cut * self.block for cut in kept]
            segments = tile(motion, samples, self.rate, self._labels(motion, samples))
            results.append(self.result(motion, segments))
        return results

    def _stack(self, motions: Sequence[Motion], limbs: list[Signals]) -> tuple[Tensor, Tensor]:
        """Return centred, scaled (batch, channels, time) series and their mask."""
        time = max(len(signals.values) for signals in limbs)
        channels = max(len(signals.names) for signals in limbs)
        series = limbs[0].values.new_zeros(len(limbs), channels, max(time, self.block))
        mask = torch.zeros_like(series, dtype=torch.bool)
        for row, (motion, signals) in enumerate(zip(motions, limbs, strict=True)):
            if motion.joints:
                values = signals.values / _LIMB_SPREAD
            else:
                values = standardised(signals.values) * len(signals.names) ** 0.5
            unpadded = row, slice(values.shape[1]), slice(len(values))
            series[unpadded] = values.T
            mask[unpadded] = signals.seen.T
        return centre(series, mask)[0], mask

    def _without_transitions(self, moments: Tensor, cuts: list[int]) -> list[int]:
        """Replace the two cuts around each transition by the likeliest single one.

        A transition fits neither action, so the search wraps it in the shortest segment allowed.
        """
        edges = [0]
        for cut, after in pairwise([*cuts, moments.shape[-1]]):
            if len(edges) > 1 and cut - edges[-1] <= self.shortest:
                start = edges.pop()
                sums = moments[..., edges[-1] : after].cumsum(-1)
                left = sums[..., start - edges[-1] - 1 : cut - edges[-1]]
                sides = (left, sums[..., -1:] - left)
                before, behind = (log_likelihood(side, self.noise**2) for side in sides)
                cut = start + int((before + behind).argmax())
            edges.append(cut)
        return edges[1:]

    def _justified(self, moments: Tensor, cuts: list[int]) -> list[int]:
        """Drop each cut whose two sides, whatever their length, one model explains well enough."""
        spans = pairwise([0, *cuts, moments.shape[-1]])
        left, *rest = (moments[..., start:end].sum(-1) for start, end in spans)
        kept = []
        for cut, right in zip(cuts, rest, strict=True):
            sides = torch.stack([left, right, left + right], dim=-1)
            before, after, joined = log_likelihood(sides, self.noise**2).tolist()
            if before + after - joined >= self.penalty * moments.shape[2]:
                kept.append(cut)
                left = right
            else:
                left = left + right
        return kept

    def _labels(self, motion: Motion, cuts: list[int]) -> list[str]:
        description = Describer(pose_track(motion)).at(self.rate)
        groups = description.standardised(ACTIONS.energy_floor, ACTIONS.sway)
        features = label_features(groups)[0]
        return label_spans(features, list(pairwise([0, *cuts, len(features)])))
