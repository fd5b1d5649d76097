"""Choose each factor's inputs and hidden size from training clips (Laban paper, §4.1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from kineseg.nn.effort import standardise
from kineseg.nn.ensemble import StackedNetworks, summed_loss
from kineseg.nn.linalg import safe_divide
from kineseg.nn.pca import principal_axes

_PROBE_HIDDEN = 16
_PROBE_STEPS = 120
_PROBE_RATE = 0.02
_MOST_FOLDS = 5
# A class rarer than this is weighted as if it had this frequency, or its few clips would dominate
# the loss.
_LEAST_SHARE = 0.1
# The exponent of inverse-frequency class weights. At 1, rare poles are slightly over-predicted.
_BALANCE = 0.9
# Features are linear up to this share of their median size, and logarithmic beyond.
_KNEE = 0.3


class Design(NamedTuple):
    """The fitted parts and the sizes of an `EffortClassifier`.

    Attributes:
        scaling: (3, features), for `standardise`.
        saliency: (4, features).
        inputs: The number of most salient features that each factor uses.
        projection: (features, 4, components), zero for the features that a factor leaves out.
        hidden: Each factor's number of hidden units.
        validation: (clips, 4) out-of-fold predictions, with folds grouped by performer.
        accuracy: For each number of inputs tried, each factor's out-of-fold accuracy.
    """

    scaling: Tensor
    saliency: Tensor
    inputs: list[int]
    projection: Tensor
    hidden: list[int]
    validation: Tensor
    accuracy: dict[int, list[float]]


@dataclass(frozen=True)
class Designer:
    """Runs small fixed-boundary networks, the probes, for the paper's model selection.

    Args:
        counts: The numbers of inputs to try.
        sharing: See `class_weights`.
        weight_decay: The L2 penalty on the probes' weights.
    """

    counts: Sequence[int]
    sharing: float
    weight_decay: float

    def __call__(self, features: Tensor, classes: Tensor, groups: Sequence[str]) -> Design:
        """Design from (clips, features), (clips, 4) classes or -1, and each clip's performer.

        The work is done on the features' device, and the design is on the CPU.
        """
        counts = sorted({min(count, features.shape[1]) for count in self.counts})
        logits = features.new_zeros(len(features), len(counts), 4, 3)
        for seen, unseen in _folds(groups, features.device):
            logits[unseen] = self._validate(features, classes, seen, unseen, counts)
        weights = class_weights(classes, classes, self.sharing)
        cross_entropy = -(logits.log_softmax(-1) * weights[:, None]).sum((0, 3))
        chosen = cross_entropy.argmin(0)
        inputs = [counts[index] for index in chosen.tolist()]

        scaling = _fit_scaling(features)
        scores = standardise(features, scaling)
        saliency = self._saliency(scores, weights)
        projection = _projections(scores, saliency, inputs)
        probes = self._probe(torch.tensordot(scores, projection, dims=1), weights)
        # A ReLU responds to only one side of a direction, so each direction gets two.
        hidden = [2 * principal_axes(first[0].detach()).shape[1] for first in probes.first]
        validation = logits[:, chosen, torch.arange(4)].argmax(-1)
        right = (logits.argmax(-1) == classes[:, None]).sum(0) / (classes >= 0).sum(0).clamp(min=1)
        accuracy = dict(zip(counts, right.tolist(), strict=True))
        return Design(
            scaling.cpu(),
            saliency.cpu(),
            inputs,
            projection.cpu(),
            hidden,
            validation.cpu(),
            accuracy,
        )

    def _validate(
        self, features: Tensor, classes: Tensor, seen: Tensor, unseen: Tensor, counts: list[int]
    ) -> Tensor:
        """Return (unseen clips, counts, 4, 3) logits, with everything fitted on the seen ones."""
        scores = standardise(features, _fit_scaling(features[seen]))
        known = scores[seen]
        weights = class_weights(classes[seen], classes[seen], self.sharing)
        saliency = self._saliency(known, weights)
        logits = []
        for count in counts:
            inputs = torch.tensordot(scores, _projections(known, saliency, [count] * 4), dims=1)
            probes = self._probe(inputs[seen], weights)
            logits.append(probes(inputs[unseen, :, None]).detach()[:, :, 0])
        return torch.stack(logits, dim=1)

    def _saliency(self, scores: Tensor, weights: Tensor) -> Tensor:
        # The probes see principal components only to save time; the gradient goes back through.
        axes = principal_axes(scores) / scores.shape[1] ** 0.5
        inputs = (scores @ axes)[:, None].expand(-1, 4, -1)
        return ruck_saliency(self._probe(inputs, weights), inputs, axes)

    def _probe(self, inputs: Tensor, weights: Tensor) -> StackedNetworks:
        probes = StackedNetworks(1, inputs.shape[-1], [_PROBE_HIDDEN] * 4).to(inputs.device)
        optimiser = probes.optimiser(_PROBE_RATE, self.weight_decay)
        for _ in range(_PROBE_STEPS):
            optimiser.zero_grad()
            summed_loss(probes(inputs[:, :, None]), weights).backward()
            optimiser.step()
        return probes


def ruck_saliency(networks: StackedNetworks, inputs: Tensor, axes: Tensor) -> Tensor:
    """Return (groups, features): the mean over clips of Σ |∂ output / ∂ feature| (Ruck et al.).

    The (clips, groups, components) inputs are the features times (features, components) `axes`.
    """
    inputs = inputs.clone().requires_grad_()
    saliency = inputs.new_zeros(inputs.shape[1], len(axes))
    for output in networks(inputs[:, :, None]).softmax(-1).unbind(-1):
        (slopes,) = torch.autograd.grad(output.sum(), inputs, retain_graph=True)
        saliency += (slopes @ axes.T).abs().mean(0)
    return saliency


def class_weights(classes: Tensor, training: Tensor, sharing: float) -> Tensor:
    """Return (clips, 4, 3) weights of each output in the loss, from (clips, 4) classes or -1.

    A blank factor has zero weight, and rare classes have more. The labels are smoothed by their
    co-occurrence in `training`, with the weight `sharing`: a clip listed as sudden and strong may
    well be direct too, though nobody wrote that down.
    """

    def one_hot(classes: Tensor) -> Tensor:
        return (classes[..., None] == torch.arange(3, device=classes.device)).float()

    seen = one_hot(training)
    together = torch.einsum("nfa,ngb->fagb", seen[..., ::2], seen)
    together = safe_divide(together, together.sum(-1, keepdim=True))

    def targets(listed: Tensor) -> Tensor:
        implied = torch.einsum("nfa,fagb->ngb", listed[..., ::2], together)
        total = implied.sum(-1, keepdim=True)
        implied = torch.where(total > 0, safe_divide(implied, total), listed)
        return listed.lerp(implied, sharing) * listed.sum(-1, keepdim=True)

    totals = targets(seen).sum(0)
    shares = safe_divide(totals, totals.sum(-1, keepdim=True))
    balance = shares.clamp(min=_LEAST_SHARE) ** -_BALANCE
    mean = (totals * balance).sum(-1, keepdim=True) / len(training)
    return targets(one_hot(classes)) * safe_divide(balance, mean)


def _fit_scaling(features: Tensor) -> Tensor:
    unit = (_KNEE * features.abs().nanmedian(0).values).nan_to_num().clamp(min=1e-6)
    squashed = (features / unit).asinh()
    mean = squashed.nanmean(0).nan_to_num()
    spread = (squashed - mean).square().nanmean(0).sqrt()
    # A feature that never varied, or was never there, stays 0 whatever a later clip holds.
    return torch.stack([unit, mean, spread.where(spread > 1e-3, torch.inf)])


def _projections(scores: Tensor, saliency: Tensor, counts: Sequence[int]) -> Tensor:
    chosen = [row.topk(count).indices for row, count in zip(saliency, counts, strict=True)]
    axes = [principal_axes(scores[:, columns]) / len(columns) ** 0.5 for columns in chosen]
    projection = scores.new_zeros(scores.shape[1], len(axes), max(basis.shape[1] for basis in axes))
    for factor, (columns, basis) in enumerate(zip(chosen, axes, strict=True)):
        projection[columns, factor, : basis.shape[1]] = basis
    return projection


def _folds(groups: Sequence[str], device: torch.device) -> list[tuple[Tensor, Tensor]]:
    """Return each fold's training and test clips, grouped by performer if there are several."""
    names = {name: number for number, name in enumerate(sorted(set(groups)))}
    numbers = [names[group] for group in groups] if len(names) > 1 else range(len(groups))
    fold = torch.tensor(numbers) % _MOST_FOLDS
    clips = torch.arange(len(groups))
    return [(clips[fold != at].to(device), clips[fold == at].to(device)) for at in fold.unique()]
