"""The ARMA paper's two analyses of a labelled set."""

from collections.abc import Sequence
from itertools import combinations

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from kineseg.data.take import Take
from kineseg.errors import KinesegError
from kineseg.features.limbs import limb_signals
from kineseg.nn import AutoARMA, dtw
from kineseg.nn.linalg import inverse_root
from kineseg.nn.series import centre, difference, r_squared, windowed

__all__ = ["consistency", "differencing_fitness"]

_PAIRS_AT_ONCE = 64


def consistency(takes: Sequence[Take], rate: float = 20.0) -> dict[str, float]:
    """§3.4: per label, the mean correlation of limb angles after DTW, between different groups.

    Labels that only one group has are left out.
    """
    clips: dict[str, list[tuple[str, Tensor]]] = {}
    for take, angles in zip(takes, _angles(takes, rate), strict=True):
        for segment in take.truth:
            if len(clip := angles[round(segment.start_s * rate) : round(segment.end_s * rate)]):
                clips.setdefault(segment.label, []).append((take.group, clip))
    means = {}
    for label, own in sorted(clips.items()):
        if pairs := [(a, b) for (one, a), (other, b) in combinations(own, 2) if one != other]:
            batches = (pairs[i : i + _PAIRS_AT_ONCE] for i in range(0, len(pairs), _PAIRS_AT_ONCE))
            means[label] = float(torch.cat([_correlations(batch) for batch in batches]).mean())
    return means


def differencing_fitness(
    takes: Sequence[Take],
    orders: Sequence[int] = (1, 2, 3),
    rate: float = 20.0,
    window: float = 5.0,
) -> dict[int, dict[str, float]]:
    """§5.1: per order of differencing and limb, the mean R² of ARMA fits to `window` seconds."""
    samples, names = round(window * rate), limb_signals(takes[0].motion, rate).names
    whole = [angles[: len(angles) // samples * samples] for angles in _angles(takes, rate)]
    series = windowed(torch.cat(whole).T, samples)
    if not series.numel():
        raise KinesegError(f"no take lasts a whole window of {window:g} s")
    fitness = {}
    for order in orders:
        changes, mask = difference(series, order, torch.ones_like(series, dtype=torch.bool))
        fit, _ = AutoARMA()(changes, mask)
        means = r_squared(changes, fit.residuals(changes, mask), mask).mean(-1)
        fitness[order] = dict(zip(names, means.tolist(), strict=True))
    return fitness


def _angles(takes: Sequence[Take], rate: float) -> list[Tensor]:
    limbs = [limb_signals(take.motion, rate) for take in takes]
    return [signals.select(limbs[0].names) for signals in limbs]


def _correlations(pairs: list[tuple[Tensor, Tensor]]) -> Tensor:
    """Eq. 9: correlate each pair's aligned sequences as two matrices of time by limb."""
    sides = list(zip(*pairs, strict=True))
    a, b = (pad_sequence(list(side), batch_first=True) for side in sides)
    lengths = (torch.tensor([len(clip) for clip in side], device=a.device) for side in sides)
    _, path, mask = dtw(a, b, *lengths)
    mask = mask[..., None].expand(-1, -1, a.shape[-1]).flatten(1)
    x, y = (
        centre(side.take_along_dim(path[..., index, None], dim=1).flatten(1), mask)[0]
        for index, side in enumerate((a, b))
    )
    return (x * y).sum(-1) * inverse_root(x.square().sum(-1)) * inverse_root(y.square().sum(-1))
