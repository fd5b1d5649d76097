"""Measure each repetition of a set."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import torch
from torch import Tensor

from kineseg.errors import KinesegError, list_some
from kineseg.features.batch import MotionBatch, motion_batches
from kineseg.features.joint_angles import curve_names, curve_values, has_joint_angles
from kineseg.features.measure_names import LEADING, STATISTICS, measure_names, side_pairs
from kineseg.motion import Motion
from kineseg.segmentation import REPETITION, Segment
from kineseg.segmenters.repetitions.deviation import deviations, stretched
from kineseg.segmenters.repetitions.phases import phase_frames

_SMOOTHING_S = 0.03
_DRAWN_PHASES = 101
# A longer gap could hide a repetition's turning point, and make it look shallow.
_MOST_UNTRACKED = 0.25
# The timing and the deviation need nearly the whole path.
_MOST_UNTRACKED_TO_LEAD = 0.1
# A joint that moves by fewer degrees is at rest: its timing and asymmetry would be those of noise.
_LEAST_DEGREES = 10.0
# Of more channels or points than this, only the busiest are measured.
_MOST_CURVES = 32


def measured_sets(
    sets: Sequence[tuple[Motion, Sequence[tuple[int, int]]]], joints: Sequence[str] | None = None
) -> list[list[Segment]]:
    """Measure each repetition of each set, as docs/measures.md defines.

    Args:
        sets: Each is an evenly timed recording, and the (start, end) frames of each repetition, end
            excluded. One repetition is enough. The recordings are on one device, and may recur.
        joints: What to measure, which then also leads the timing and the deviation: angles such as
            "left_knee", "knee" for both sides, or the names of channels or points. None measures
            all, and the three that move most lead.

    Returns:
        For each set, a segment for each span. Its `measures` are in seconds, degrees (or the
        recording's own units) and those per second; `asymmetry_*` is in per cent. What cannot be
        measured is left out, such as an untracked joint, or the deviation of a lone repetition.

    Raises:
        KinesegError: `joints` has an unknown name, even if there are no spans.
    """
    chosen = {motion: chosen_curves(motion, joints) for motion in dict(sets)}
    curves: dict[Motion, np.ndarray] = {}
    for batch in motion_batches(dict.fromkeys(motion for motion, spans in sets if spans)):
        columns = chosen[batch.like]
        series = curve_values(batch)[..., columns]
        if not (has_joint_angles(batch.like) or batch.like.channels):
            series = torch.cat([series, _ground_coordinates(batch, columns)], dim=2)
        curves.update(zip(batch.motions, _smoothed(batch, series), strict=True))
    return [
        _measured(motion, curves[motion], spans, chosen[motion], bool(joints)) if spans else []
        for motion, spans in sets
    ]


def _measured(
    motion: Motion,
    smoothed: np.ndarray,
    spans: Sequence[tuple[int, int]],
    chosen: list[int],
    all_lead: bool,
) -> list[Segment]:
    """Measure one set, from the `_smoothed` curves of its whole recording."""
    names = curve_names(motion)
    curves, is_tracked, clip_spans = _around(smoothed, spans)
    statistics = _statistics(curves, is_tracked, clip_spans, motion.fps)
    untracked = _over_spans(np.add, ~is_tracked, clip_spans) / np.diff(clip_spans)
    statistics[untracked > _MOST_UNTRACKED] = np.nan
    ranges = statistics[..., STATISTICS.index("range")]
    busiest = _by_median_range(ranges)
    least_range = _LEAST_DEGREES if has_joint_angles(motion) else 0.0
    leading = busiest if all_lead else busiest[:LEADING]
    is_led = np.all(untracked[:, leading] <= _MOST_UNTRACKED_TO_LEAD, axis=1) & bool(leading)
    timing = _timing(curves[:, leading], clip_spans, is_led, motion.fps, least_range)

    reported = list(range(len(chosen)))
    if not all_lead and len(chosen) > _MOST_CURVES:
        reported = sorted([index for index in busiest if index < len(chosen)][:LEADING])
    reported_names = [names[chosen[index]] for index in reported]
    asymmetries = _asymmetries(ranges[:, reported], reported_names, least_range)
    by_curve = statistics[:, reported].reshape(len(spans), -1)
    rows = np.hstack([timing, _significant(by_curve), asymmetries]).tolist()
    columns = measure_names(reported_names)
    return [
        Segment(start, end, REPETITION, measures=_known(columns, row))
        for (start, end), row in zip(spans, rows, strict=True)
    ]


def chosen_curves(motion: Motion, joints: Sequence[str] | None) -> list[int]:
    """Return the indices in `curve_names` that `joints` asks for, in order; all if it is empty.

    Raises:
        KinesegError: A name is unknown. The message lists the choices.
    """
    names = curve_names(motion)
    if not joints:
        return list(range(len(names)))
    choices: dict[str, Sequence[str]] = {**side_pairs(names), **{name: [name] for name in names}}
    wanted: set[str] = set()
    # On the command line, one name comes without brackets, and a channel's may be a number.
    is_list = isinstance(joints, Iterable) and not isinstance(joints, str)
    for name in map(str, joints if is_list else [joints]):
        if name not in choices:
            listed = list_some(list(choices), _MOST_CURVES)
            raise KinesegError(f"measure: there is no {name!r} to measure; choose from {listed}")
        wanted.update(choices[name])
    return [index for index, name in enumerate(names) if name in wanted]


def cycle_curves(motion: Motion, sets: Sequence[Sequence[tuple[int, int]]]) -> list[np.ndarray]:
    """Stretch each repetition to one length, to draw them over each other.

    Args:
        motion: The recording.
        sets: For each set, the (start, end) frames of its repetitions, end excluded.

    Returns:
        For each set, (curves, repetitions, phases) values of `curve_names`, in degrees or the
        recording's own units and smoothed as they are for measuring. NaN where not tracked.
    """
    batch = MotionBatch([motion])
    (smoothed,) = _smoothed(batch, curve_values(batch))
    phases = np.linspace(0, 1, _DRAWN_PHASES)
    by_set = []
    for spans in sets:
        curves, is_tracked, clip_spans = _around(smoothed, spans)
        limits = np.array([(start, end - 1) for start, end in clip_spans])
        cycles = stretched(np.where(is_tracked, curves, np.nan), limits, phases)
        by_set.append(np.moveaxis(cycles, 2, 0))
    return by_set


def _around(
    smoothed: np.ndarray, spans: Sequence[tuple[int, int]]
) -> tuple[np.ndarray, np.ndarray, list[tuple[int, int]]]:
    """Cut a set out of `_smoothed` curves, with enough around it to align its repetitions.

    Returns:
        The (frames, curves) values, flags for those that are real, and the spans among them.
    """
    margin = max(end - start for start, end in spans) // 4 + 2
    first = max(0, min(start for start, _ in spans) - margin)
    curves, raw = smoothed[:, first : max(end for _, end in spans) + margin]
    clip_spans = [(start - first, min(end - first, len(curves))) for start, end in spans]
    return curves.astype(float), np.isfinite(raw), clip_spans


def _ground_coordinates(batch: MotionBatch, points: Sequence[int]) -> Tensor:
    """Return (frames, batch, 2 × points) level coordinates: a point need not move up and down."""
    verticals = [int(np.abs(motion.up).argmax()) for motion in batch.motions]
    level_axes = [[axis for axis in range(3) if axis != vertical] for vertical in verticals]
    axes = torch.tensor(level_axes, device=batch.padding.device)[None, :, None]
    return batch.samples.detach()[:, :, points].take_along_dim(axes, 3).flatten(2)


def _smoothed(batch: MotionBatch, series: Tensor) -> list[np.ndarray]:
    """Return each recording's (2, frames, curves) on the host: smoothed across gaps, and raw."""
    series = batch.without_calibration(series)
    smooth = batch.resample_across_gaps(series, batch.fps, _SMOOTHING_S)
    both = torch.stack([smooth, series]).cpu().numpy()
    return [both[:, :length, index] for index, length in enumerate(batch.padding.lengths)]


def _statistics(
    curves: np.ndarray, is_tracked: np.ndarray, spans: Sequence[tuple[int, int]], fps: float
) -> np.ndarray:
    """Return (spans, curves, 4) `STATISTICS` of the tracked frames; NaN if there are none."""
    velocities = np.gradient(curves, axis=0) * fps if len(curves) > 1 else np.zeros_like(curves)
    values = np.where(is_tracked, curves, np.nan)
    speeds = np.where(is_tracked, np.abs(velocities), np.nan)
    least = _over_spans(np.fmin, values, spans)
    greatest = _over_spans(np.fmax, values, spans)
    peak_speed = _over_spans(np.fmax, speeds, spans)
    return np.stack([least, greatest, greatest - least, peak_speed], axis=2)


def _over_spans(
    reduction: np.ufunc, series: np.ndarray, spans: Sequence[tuple[int, int]]
) -> np.ndarray:
    """Reduce (frames, curves) to (spans, curves)."""
    # `reduceat` also reduces from each end to the next start, and needs a row at the last end.
    padded = np.vstack([series, series[-1:]])
    return reduction.reduceat(padded, np.ravel(spans))[::2]


def _by_median_range(ranges: np.ndarray) -> list[int]:
    """Order the curves of (spans, curves) ranges, widest first, without any never measured."""
    # A curve that is mostly lost should not lead, since the repetitions without it go untimed.
    medians = np.median(np.nan_to_num(ranges), axis=0)
    is_measured = np.isfinite(ranges).any(0)
    return [index for index in np.argsort(-medians, kind="stable").tolist() if is_measured[index]]


def _timing(
    leading: np.ndarray,
    spans: Sequence[tuple[int, int]],
    is_led: np.ndarray,
    fps: float,
    least_range: float,
) -> np.ndarray:
    """Return (spans, 5): duration, deviation and `PHASES`. Only spans that are led get all."""
    led = [span for span, has_leaders in zip(spans, is_led, strict=True) if has_leaders]
    durations = np.diff(spans) / fps
    deviation = np.full((len(spans), 1), np.nan)
    phases = np.full((len(spans), 3), np.nan)
    if len(led) > 1:
        deviation[is_led, 0] = deviations(leading, led)
    if led:
        phases[is_led] = [phase_frames(leading[start:end], least_range) for start, end in led]
    return np.hstack([durations, deviation, phases / fps]).round(3)


def _asymmetries(ranges: np.ndarray, names: Sequence[str], least_range: float) -> np.ndarray:
    """Map (spans, curves) ranges to Robinson's symmetry index in per cent, as (spans, pairs)."""
    pairs = side_pairs(names).values()
    left = ranges[:, [names.index(name) for name, _ in pairs]]
    right = ranges[:, [names.index(name) for _, name in pairs]]
    means = np.where(np.maximum(left, right) > least_range, (left + right) / 2, np.nan)
    return (100 * (left - right) / means).round(1)


def _significant(values: np.ndarray) -> np.ndarray:
    """Round to four significant digits, since channels may have any units."""
    magnitudes = np.floor(np.log10(np.where(np.abs(values) > 0, np.abs(values), 1)))
    # Only whole powers of ten are exact, so one of these two factors is always 1.
    up = 10.0 ** (3 - magnitudes).clip(0)
    down = 10.0 ** (magnitudes - 3).clip(0)
    return (values * up / down).round() * down / up


def _known(names: Sequence[str], values: Sequence[float]) -> dict[str, float]:
    pairs = zip(names, values, strict=True)
    # Adding zero turns -0.0 into 0.0.
    return {name: value + 0.0 for name, value in pairs if math.isfinite(value)}
