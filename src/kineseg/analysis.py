"""The ARMA paper's two analyses of a labelled set."""

from collections import defaultdict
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
    """Measure how alike different performers' limb angles are in each action (§3.4).

    Every two segments of one label, from different groups, are aligned by dynamic time warping
    and correlated.

    Args:
        takes: Labelled takes whose `group` is the performer. The first decides the limbs.
        rate: The rate in Hz at which angles are compared.

    Returns:
        The mean correlation, -1 to 1, by label. Labels that only one group has are left out.
    """
    clips_by_label: dict[str, list[tuple[str, Tensor]]] = defaultdict(list)
    for take, angles in zip(takes, _limb_angles(takes, rate), strict=True):
        for segment in take.truth:
            clip = angles[round(segment.start_s * rate) : round(segment.end_s * rate)]
            if len(clip):
                clips_by_label[segment.label].append((take.group, clip))
    means = {}
    for label, clips in sorted(clips_by_label.items()):
        pairs = [
            (clip_a, clip_b)
            for (group_a, clip_a), (group_b, clip_b) in combinations(clips, 2)
            if group_a != group_b
        ]
        correlations = [
            _aligned_correlations(pairs[start : start + _PAIRS_AT_ONCE])
            for start in range(0, len(pairs), _PAIRS_AT_ONCE)
        ]
        if correlations:
            means[label] = float(torch.cat(correlations).mean())
    return means


def differencing_fitness(
    takes: Sequence[Take],
    orders: Sequence[int] = (1, 2, 3),
    rate: float = 20.0,
    window: float = 5.0,
) -> dict[int, dict[str, float]]:
    """Measure how well ARMA models fit the limb angles at each order of differencing (§5.1).

    Args:
        takes: Recordings, whose labels are not used. The first decides the limbs.
        orders: How many times to difference the angles before fitting.
        rate: The rate in Hz at which angles are fitted.
        window: The seconds that each fit covers. What is left at the end of a take is dropped.

    Returns:
        The mean R² over windows, by order and then by limb.

    Raises:
        KinesegError: Every take is shorter than `window`.
    """
    samples = round(window * rate)
    limbs = limb_signals(takes[0].motion, rate).names
    # Whole windows only, so that none straddles two takes.
    trimmed = [angles[: len(angles) // samples * samples] for angles in _limb_angles(takes, rate)]
    series = windowed(torch.cat(trimmed).T, samples)
    if not series.numel():
        raise KinesegError(f"no take lasts a whole window of {window:g} s")
    fitness = {}
    for order in orders:
        differenced, mask = difference(series, order, torch.ones_like(series, dtype=torch.bool))
        fit, _ = AutoARMA()(differenced, mask)
        residuals = fit.residuals(differenced, mask)
        means = r_squared(differenced, residuals, mask).mean(-1)
        fitness[order] = dict(zip(limbs, means.tolist(), strict=True))
    return fitness


def _limb_angles(takes: Sequence[Take], rate: float) -> list[Tensor]:
    """Return each take's (samples, limbs) angles, for the limbs of the first take."""
    limbs = [limb_signals(take.motion, rate) for take in takes]
    return [signals.select(limbs[0].names) for signals in limbs]


def _aligned_correlations(pairs: list[tuple[Tensor, Tensor]]) -> Tensor:
    """Align pairs of (samples, limbs) clips, and return their (pairs,) correlations (Eq. 9)."""
    a, a_lengths = _padded([first for first, _ in pairs])
    b, b_lengths = _padded([second for _, second in pairs])
    _, path, on_path = dtw(a, b, a_lengths, b_lengths)
    # Each aligned clip is one matrix of time by limb, flattened.
    warped_a = a.take_along_dim(path[..., 0, None], dim=1).flatten(1)
    warped_b = b.take_along_dim(path[..., 1, None], dim=1).flatten(1)
    mask = on_path[..., None].expand(-1, -1, a.shape[-1]).flatten(1)
    x, _ = centre(warped_a, mask)
    y, _ = centre(warped_b, mask)
    return (x * y).sum(-1) * inverse_root(x.square().sum(-1)) * inverse_root(y.square().sum(-1))


def _padded(clips: list[Tensor]) -> tuple[Tensor, Tensor]:
    batch = pad_sequence(clips, batch_first=True)
    lengths = torch.tensor([len(clip) for clip in clips], device=batch.device)
    return batch, lengths
