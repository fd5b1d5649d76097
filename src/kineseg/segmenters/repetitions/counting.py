"""From a recording's best cycles to its repetitions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from kineseg.features.cycles import CyclePose
from kineseg.segmenters.repetitions.cycles import Cycles, find_cycles
from kineseg.segmenters.repetitions.edges import Span, repetition_spans
from kineseg.segmenters.repetitions.shapes import mean_cycle, resemblance
from kineseg.segmenters.repetitions.thresholds import THRESHOLDS

_NOT_TWICE = "no movement is made twice"


class Count(NamedTuple):
    """A recording's repetitions in samples or, if there are none, the reason."""

    spans: list[Span]
    reason: str = ""


def count_repetitions(
    poses: Sequence[CyclePose],
    device: torch.device,
    min_likeness: float,
    min_periodicities: Sequence[float] | None = None,
) -> list[Count]:
    """Find the one exercise that explains the most of each recording, and its repetitions."""
    series = [pose.values for pose in poses]
    least = min_periodicities or [THRESHOLDS.min_periodicity] * len(poses)
    found = find_cycles(series, device, [pose.noise for pose in poses])
    reasons = [why_not(cycles, min_likeness, least[index]) for index, cycles in enumerate(found)]
    accepted = {
        index: cycles for index, cycles in enumerate(found) if cycles and not reasons[index]
    }
    runs = _with_other_views(series, accepted, device, min_likeness, least)
    counts = []
    for index, pose in enumerate(poses):
        spans = repetition_spans(pose, runs[index]) if index in runs else []
        counts.append(Count(spans, "" if spans else reasons[index] or _NOT_TWICE))
    return counts


def why_not(cycles: Cycles | None, min_likeness: float, min_periodicity: float) -> str:
    """Say why the best cycles of a series are not repetitions; "" if they are."""
    if cycles is None:
        return _NOT_TWICE
    if cycles.size < THRESHOLDS.min_size:
        return "what recurs is as small as sway or noise"
    if (likeness := np.median(cycles.likeness)) < min_likeness:
        return f"its movements are too unlike each other ({likeness:.2f}, under min_likeness)"
    if cycles.periodicity < min_periodicity:
        return "what recurs is too irregular, or too little of the movement"
    return ""


def _with_other_views(
    series: Sequence[np.ndarray],
    accepted: dict[int, Cycles],
    device: torch.device,
    min_likeness: float,
    min_periodicities: Sequence[float],
) -> dict[int, np.ndarray]:
    """Add the runs of cycles that only resemble the best, as after a camera cut or with fatigue."""
    spans = {index: cycles.spans for index, cycles in accepted.items()}
    gaps = [
        (index, start, end)
        for index, cycles in accepted.items()
        for start, end in np.r_[0, cycles.spans.ravel(), len(series[index])]
        .reshape(-1, 2)
        .astype(int)
        if end - start >= 1.5 * cycles.period
    ]
    found = find_cycles([series[index][start:end] for index, start, end in gaps], device)
    for (index, start, _), cycles in zip(gaps, found, strict=True):
        if cycles is None or why_not(cycles, min_likeness, min_periodicities[index]):
            continue
        best = accepted[index]
        more = cycles.spans + start
        is_comparable = 0.5 < cycles.period / best.period < 2 and cycles.size > best.size / 3
        shapes = (mean_cycle(series[index], run) for run in (best.spans, more))
        if is_comparable and resemblance(*shapes) >= THRESHOLDS.resemblance:
            spans[index] = np.sort(np.concatenate([spans[index], more]), axis=0)
    return spans
