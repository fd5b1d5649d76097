"""`kineseg effort PATH...`"""

import math
import sys
from typing import Any

from kineseg.cli.invocation import Invocation
from kineseg.cli.settings import output_folder, reading_settings
from kineseg.cli.terminal import LISTED_ROWS, progress, show_rows
from kineseg.effort import FACTORS
from kineseg.errors import FileError, KinesegError
from kineseg.io.annotations.efforts import write_efforts, write_measurements
from kineseg.runs.config.composing import plain
from kineseg.runs.engine.batching import choose_device
from kineseg.runs.results.effort import check_span, rate_requests, read_request, write_curves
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
    device = choose_device(config.device)
    rater.to(device)
    recordings, failures = find_with_saved(
        invocation.paths,
        config.result,
        output=folder,
        corrections=config.get("corrections", True),
        tier=config.get("tier"),
    )
    plots = len(recordings) <= _MOST_PLOTTED if config.plot == "auto" else config.plot
    remarks = list(describe_sources(recordings, config.result))
    clips: list[tuple[str, Segment]] = []
    rows: list[dict[str, Any]] = []
    requests = (read_request(*pair, reading, config.start, config.end) for pair in recordings)
    for rating in progress(rate_requests(requests, rater, device, plots), total=len(recordings)):
        if isinstance(rating, FileError):
            failures.append(rating)
            continue
        recording = rating.recording
        if rating.windows is not None:
            try:
                with overwrite_guard() as kept:
                    write_curves(folder / recording.stem, rating, rating.windows)
            except KinesegError as error:
                failures.append(FileError.about(recording.path, error))
                continue
            remarks += kept
        for segment in rating.spans:
            clips.append((recording.name, segment))
            measured = rating.measured.between(segment.start_s, segment.end_s)
            rows.append(_place(recording.name, segment) | measured)
    for failure in failures:
        print(failure, file=sys.stderr)
    if clips or not failures:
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
    return 1 if failures else 0


def _place(file: str, segment: Segment) -> dict[str, Any]:
    entry = segment.to_dict()
    keys = ("start_frame", "end_frame", "start_s", "end_s", "label")
    return {"file": file} | {key: entry[key] for key in keys}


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
