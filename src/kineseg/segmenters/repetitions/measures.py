"""Measure each repetition of a set."""

from collections.abc import Sequence

import torch
from torch import Tensor

from kineseg.features.joint_angles import named_curves
from kineseg.motion import Motion
from kineseg.nn.linalg import safe_divide
from kineseg.segmentation import REPETITION, Segment
from kineseg.signal.interpolation import fill
from kineseg.signal.resampling import resample

_LEADING = 3
_PHASES = 50
_SMOOTHING_S = 0.03


def cycle_curves(motion: Motion, spans: Sequence[tuple[int, int]]) -> tuple[list[str], Tensor]:
    """Return `named_curves`' names, and (spans, curves, phases) with each span stretched alike."""
    curves = named_curves(motion)
    series = fill(torch.stack(list(curves.values()), dim=1).float()).nan_to_num()
    series = resample(series, motion.fps, motion.fps, _SMOOTHING_S).T[None]
    stretched = [
        torch.nn.functional.interpolate(
            series[..., a:b], _PHASES, mode="linear", align_corners=True
        )
        for a, b in spans
    ]
    return list(curves), torch.cat(stretched).cpu()


def measured_repetitions(motion: Motion, spans: Sequence[tuple[int, int]]) -> list[Segment]:
    """Give each span its duration, its deviation and the ranges of the joints that move most.

    Deviation is the distance from the median repetition, over that one's own size about its mean.
    """
    if not spans:
        return []
    names, cycles = cycle_curves(motion, spans)
    ranges = cycles.amax(2) - cycles.amin(2)
    leading = ranges.quantile(0.5, dim=0).topk(min(_LEADING, len(names))).indices
    typical = cycles[:, leading].quantile(0.5, dim=0)
    size = (typical - typical.mean(1, keepdim=True)).norm()
    deviations = safe_divide((cycles[:, leading] - typical).norm(dim=(1, 2)), size)

    repetitions = []
    rows = zip(spans, ranges.tolist(), deviations.tolist(), strict=True)
    for (start, end), range_by_curve, deviation in rows:
        measures = {
            "duration_s": round((end - start) / motion.fps, 3),
            "deviation": round(deviation, 3),
        }
        for curve in leading.tolist():
            measures[f"range_{names[curve]}"] = float(f"{range_by_curve[curve]:.4g}")
        repetitions.append(Segment(start, end, REPETITION, measures=measures))
    return repetitions
