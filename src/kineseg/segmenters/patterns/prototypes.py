"""Learn from a library how its classes vary, and what each example looks like without that."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from kineseg.nn.dtw import dtw
from kineseg.nn.linalg import symmetric_eigen
from kineseg.nn.svd import SVDSimilarity

_NEIGHBOURS = 8
_PAIRS_AT_ONCE = 2048
# The share of the whitened covariance that is a plain sphere.
_SHRINKAGE = 0.25
# Until pairs of examples say otherwise, a class varies by this share of the whole library's
# spread; the belief weighs as much as this many pairs. And it never varies by less than the least.
_PRIOR_SPREAD = 0.7
_PRIOR_PAIRS = 1
_LEAST_SPREAD = 0.3
# The fit that is assumed when no class has two examples.
_PRIOR_FIT = 0.9
# Squared movement per sample that counts as holding still.
_STILL = 0.02


class Prototypes(NamedTuple):
    """A library as the `svd` search sees it.

    Attributes:
        whitening: (features, features). After it, two examples of a class are about 1 apart.
        motions: Each (samples, features) example, whitened, and averaged with its neighbours.
        fit: The usual `concordance` of an example with the mean of its neighbours alone.
    """

    whitening: Tensor
    motions: list[Tensor]
    fit: float


def learn_prototypes(motions: Sequence[Tensor], labels: Sequence[str]) -> Prototypes:
    """Whiten labelled (samples, features) examples, and average each with those most like it."""
    everything = torch.cat(list(motions))
    spread = everything.var(0).sum().sqrt().clamp(min=1e-3)
    pairs = _neighbours(motions, labels)
    rows, partners = _aligned(motions, pairs, torch.eye(everything.shape[1]))
    whitening = _within_class_whitening(everything[rows] - everything[partners], len(pairs), spread)

    rows, partners = _aligned(motions, pairs, whitening)
    whitened = everything @ whitening
    counts = rows.bincount(minlength=len(everything))[:, None]
    totals = torch.zeros_like(whitened).index_add(0, rows, whitened[partners])
    sizes = [len(motion) for motion in motions]
    partner_means = (totals / counts).split(sizes)
    fits = [
        concordance(example, others)
        for example, others in zip(whitened.split(sizes), partner_means, strict=True)
        if others.isfinite().all()
    ]
    fit = torch.stack(fits).median().item() if fits else _PRIOR_FIT
    averaged = (whitened + totals) / (1 + counts)
    return Prototypes(whitening, list(averaged.split(sizes)), fit)


def _within_class_whitening(differences: Tensor, pairs: int, spread: Tensor) -> Tensor:
    """Whiten (n, features) differences between aligned examples, with shrinkage."""
    trust = pairs / (pairs + _PRIOR_PAIRS)
    covariance = differences.T @ differences / max(1, len(differences))
    values, vectors = symmetric_eigen(covariance)
    relative = values / values.mean().clamp(min=1e-12)
    shrunk = relative.lerp(torch.ones(len(values)), 1 - trust * (1 - _SHRINKAGE))
    whitening = vectors / shrunk.sqrt()
    seen = (differences @ whitening).norm(dim=1).median() if pairs else 0
    unit = (trust * seen + (1 - trust) * _PRIOR_SPREAD * spread).clamp(min=_LEAST_SPREAD * spread)
    return whitening / unit


def concordance(a: Tensor, b: Tensor) -> Tensor:
    """Return from -1 to 1 how alike aligned, whitened (samples, features) move about their means.

    Two held poses agree, since so little movement says nothing.
    """
    a = a - a.mean(0)
    b = b - b.mean(0)
    still = _STILL * len(a)
    return (2 * (a * b).sum() + still) / (a.square().sum() + b.square().sum() + still)


def _neighbours(motions: Sequence[Tensor], labels: Sequence[str]) -> list[tuple[int, int]]:
    """Pair each example with the few of its class that are most like it by SVD (kWAS)."""
    classes: dict[str, list[int]] = {}
    for index, label in enumerate(labels):
        classes.setdefault(label, []).append(index)
    pairs = []
    for members in classes.values():
        batch = pad_sequence([motions[index] for index in members], batch_first=True)
        table = SVDSimilarity("kwas")(batch, batch).fill_diagonal_(-1)
        nearest = table.topk(min(_NEIGHBOURS, len(members) - 1)).indices.tolist()
        for member, neighbours in zip(members, nearest, strict=True):
            pairs += [(member, members[k]) for k in neighbours]
    return pairs


def _aligned(motions: Sequence[Tensor], pairs: list[tuple[int, int]], whitening: Tensor) -> Tensor:
    """Warp pairs onto each other. Return (2, n) matching places in the joined motions."""
    lengths = torch.tensor([len(motion) for motion in motions])
    firsts = lengths.cumsum(0) - lengths
    places = [torch.empty(0, 2, dtype=torch.long)]
    ordered = sorted(pairs, key=lambda pair: max(len(motions[index]) for index in pair))
    for at in range(0, len(pairs), _PAIRS_AT_ONCE):
        batch = torch.tensor(ordered[at : at + _PAIRS_AT_ONCE])
        a, b = (
            pad_sequence([motions[i] for i in side], True) @ whitening for side in batch.T.tolist()
        )
        _, path, mask = dtw(a, b, *lengths[batch].T)
        places.append((path + firsts[batch][:, None])[mask])
    return torch.cat(places).T
