"""`kineseg effort PATH...`"""

import math
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from kineseg.cli.invocation import Invocation
from kineseg.cli.settings import output_folder, reading_settings
from kineseg.cli.terminal import LISTED_ROWS, progress, show_rows
from kineseg.effort import FACTORS
from kineseg.errors import KinesegError
from kineseg.io.annotations.efforts import write_efforts, write_measurements
from kineseg.runs.config.composing import plain
from kineseg.runs.engine.batching import choose_device
from kineseg.runs.engine.engine import Engine
from kineseg.runs.engine.job import in_order
from kineseg.runs.results.effort import EffortJob, check_span, rate_batch, write_curves
from kineseg.runs.results.overwrite_guard import overwrite_guard
from kineseg.runs.results.saved import describe_sources, find_with_saved
from kineseg.segmentation import Segment
from kineseg.segmenters.effort.rating import EffortRater

_MOST_PLOTTED = 20


def run(invocation: Invocation) -> int:
    """Rate whole recordings or their earlier segments, and return the exit status."""
    if not invocation.paths:
        raise KinesegError("name a file or a folder: kineseg effort PATH... [key=value ...]")
    config = invocation.config()
    reading = reading_settings(config)
    check_span(config.start, config.end)
    if config.plot != "auto" and not isinstance(config.plot, bool):
        raise KinesegError(f"plot must be true, false or auto, got {config.plot!r}")
    folder = output_folder(config)
    rater = EffortRater(config.checkpoint, plain(config)["factors"])
    engine = Engine(reading, choose_device(config.device))
    recordings, failures = find_with_saved(
        invocation.paths,
        config.result,
        output=folder,
        corrections=config.get("corrections", True),
        tier=config.get("tier"),
    )
    plots = len(recordings) <= _MOST_PLOTTED if config.plot == "auto" else config.plot
    remarks = describe_sources(recordings, config.result)
    jobs = [EffortJob.of(*pair, start=config.start, end=config.end) for pair in recordings]
    tables: dict[int, list[dict[str, Any]]] = {}

    def write(batch: list[EffortJob]) -> list[EffortJob]:
        tables.update({job.index: _measurement_rows(job) for job in batch})
        return [_write_curves(job, folder, remarks) for job in batch]

    rated = engine.run(partial(rate_batch, rater, plots), jobs, write)
    jobs = in_order(progress(rated, total=len(jobs)))
    clips = [(job.name, segment) for job in jobs for segment in job.result or ()]
    rows = [row for job in jobs if not job.error for row in tables[job.index]]
    errors = [*failures, *(job.error for job in jobs if job.error)]
    for error in errors:
        print(error, file=sys.stderr)
    if clips or not errors:
        with overwrite_guard() as kept:
            write_efforts(folder / "effort.csv", clips)
            write_measurements(folder / "effort_measurements.csv", rows)
        for remark in (*remarks, *kept):
            print(remark)
        if 0 < len(clips) <= LISTED_ROWS:
            show_rows([_describe(row, s) for row, (_, s) in zip(rows, clips, strict=True)])
        print(f"{rater.note}\n{len(clips)} rated. The table is {(folder / 'effort.csv').resolve()}")
        over_time = "each <name>.effort.png draws" if plots else "plot=true would draw"
        print(f"effort_measurements.csv has the measurements, and {over_time} them over time.")
    return 1 if errors else 0


def _write_curves(job: EffortJob, folder: Path, remarks: list[str]) -> EffortJob:
    """Draw a job's Effort over time, if that was rated, and drop its curves to save memory."""
    if job.result is not None and job.measured and job.windows is not None:
        try:
            with overwrite_guard() as kept:
                write_curves(folder / job.recording.stem, job.result, job.measured, job.windows)
        except KinesegError as error:
            return job.failed(error)
        remarks += kept
    return replace(job, measured=None, windows=None)


def _measurement_rows(job: EffortJob) -> list[dict[str, Any]]:
    """Return the place and the mean measurements of each of a job's spans."""
    if job.result is None or job.measured is None:
        return []
    keys = ("start_frame", "end_frame", "start_s", "end_s", "label")
    return [
        {"file": job.name}
        | {key: segment.to_dict()[key] for key in keys}
        | job.measured.between(segment.start_s, segment.end_s)
        for segment in job.result
    ]


def _describe(row: dict[str, Any], segment: Segment) -> dict[str, str]:
    percentiles = (row[f"{factor}_percentile"] for factor in FACTORS)
    return {
        "File": row["file"],
        ">Seconds": f"{segment.start_s:.1f}-{segment.end_s:.1f}",
        "Label": segment.label,
        "Effort": str(segment.effort),
        ">Space, Time, Weight, Flow\nmeasured, as percentiles": " ".join(
            f"{value:3.0f}" if math.isfinite(value) else "  -" for value in percentiles
        ),
    }
