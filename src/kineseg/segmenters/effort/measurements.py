"""A recording's Effort measurements, beside those of a corpus of varied movement."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import torch

from kineseg.body.timing import evenly_timed
from kineseg.effort import FACTORS
from kineseg.errors import KinesegError
from kineseg.features.batch import motion_batches
from kineseg.features.markers import batch_effort_landmarks
from kineseg.motion import Motion
from kineseg.nn.effort_descriptors import EffortDescriptors

__all__ = ["EffortMeasurements", "measure_effort"]

PERCENTILES = Path(__file__).parents[2] / "weights" / "effort_percentiles.json"
RATE = 30.0
#: What is measured for each of `FACTORS`.
MEASUREMENTS = ("space_path_ratio", "time_acceleration", "weight_energy", "flow_jerk")
COLUMNS = (*MEASUREMENTS, *(f"{factor}_percentile" for factor in FACTORS))


@dataclass(frozen=True)
class EffortMeasurements:
    """Curves of `kineseg.nn.EffortDescriptors`, over one second around each sample.

    Attributes:
        values: (samples, 4) at 30 Hz, for Space, Time, Weight and Flow. NaN where the body is lost.
        duration: The recording's length in seconds; None is that of `values`.
    """

    values: np.ndarray
    duration: float | None = None

    @property
    def seconds(self) -> np.ndarray:
        """The (samples,) times of the values."""
        return np.arange(len(self.values)) / RATE

    @property
    def percentiles(self) -> np.ndarray:
        """The (samples, 4) share of the corpus's time with a lower value, from 0 to 100."""
        return _percentiles(self.values)

    def between(self, start_s: float, end_s: float) -> dict[str, float]:
        """Return each curve's mean over a span, and its `<factor>_percentile`; NaN if lost.

        Only the part of the span that is within the recording counts.

        Raises:
            KinesegError: No part is, or the span ends before it starts.
        """
        duration = len(self.values) / RATE if self.duration is None else self.duration
        if not (max(start_s, 0) <= end_s and start_s < duration):
            raise KinesegError(
                f"there is no span from {start_s:g} to {end_s:g} s: the recording lasts "
                f"{duration:.4g} s"
            )
        first = min(round(max(start_s, 0) * RATE), len(self.values) - 1)
        span = self.values[first : max(first + 1, round(min(end_s, duration) * RATE))]
        means = np.ma.masked_invalid(span).mean(0).filled(np.nan)
        return dict(zip(COLUMNS, [*means.tolist(), *_percentiles(means).tolist()], strict=True))


def measure_effort(motion: Motion) -> EffortMeasurements:
    """Measure the kinematics that go with Effort, through a whole recording. It needs no model.

    Args:
        motion: A body with a trunk and shoulders, of any rig and rate.

    Raises:
        KinesegError: It is not such a body.
    """
    return measure_all([motion])[0]


@torch.no_grad()
def measure_all(motions: Sequence[Motion]) -> list[EffortMeasurements]:
    """Do `measure_effort` for a batch of recordings on one device."""
    even = [evenly_timed(motion) for motion in motions]
    measured = {}
    for batch in motion_batches(even):
        padding = batch.padding.at_rate(batch.fps, RATE)
        curves = EffortDescriptors(RATE)(batch_effort_landmarks(batch, RATE), padding.ends).cpu()
        by_take = padding.unstack(curves.transpose(0, 1))
        for motion, values in zip(batch.motions, by_take, strict=True):
            measured[motion] = _without_lost_body(motion, values.double().numpy())
    return [
        EffortMeasurements(measured[evened], motion.time_of(motion.frames))
        for motion, evened in zip(motions, even, strict=True)
    ]


def _without_lost_body(motion: Motion, values: np.ndarray) -> np.ndarray:
    for gap in motion.gaps:
        if len(gap.names) == len(motion.joints):
            first, last = (round(f * RATE / motion.fps) for f in (gap.start_frame, gap.end_frame))
            values[first:last] = np.nan
    return values


def _percentiles(values: np.ndarray) -> np.ndarray:
    table = _corpus_quantiles()
    ranks = np.linspace(0, 100, table.shape[1])
    columns = [np.interp(values[..., index], row, ranks) for index, row in enumerate(table)]
    return np.stack(columns, axis=-1)


@cache
def _corpus_quantiles() -> np.ndarray:
    content = json.loads(PERCENTILES.read_text(encoding="utf-8"))
    return np.array([content[name] for name in MEASUREMENTS])
