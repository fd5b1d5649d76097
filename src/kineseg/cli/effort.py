"""`kineseg effort PATH...`"""

import sys

from kineseg.cli.invocation import Invocation
from kineseg.cli.settings import output_folder, reading_settings
from kineseg.cli.terminal import LISTED_ROWS, progress, show_rows
from kineseg.errors import FileError, KinesegError
from kineseg.io import load
from kineseg.io.annotations.efforts import write_efforts
from kineseg.runs.batching import choose_device
from kineseg.runs.changes import sparing_changes
from kineseg.runs.earlier import describe_sources, find_with_results
from kineseg.segmentation import Segment
from kineseg.segmenters.effort.rating import EffortRater


def run(invocation: Invocation) -> int:
    """Rate whole recordings or their earlier segments, and return the exit status."""
    if not invocation.paths:
        raise KinesegError("name a file or a folder: kineseg effort PATH... [key=value ...]")
    config = invocation.config()
    reading = reading_settings(config)
    table = output_folder(config) / "effort.csv"
    rater = EffortRater(config.checkpoint)
    device = choose_device(config.device)
    rater.to(device)
    recordings, failures = find_with_results(
        invocation.paths,
        config.result,
        output=table.parent,
        corrections=config.get("corrections", True),
        tier=config.get("tier"),
    )
    clips: list[tuple[str, Segment]] = []
    for recording, earlier in progress(recordings, total=len(recordings)):
        try:
            motion = load(recording.path, **reading).to(device)
            rated = rater(motion, earlier.segmentation_of(motion) if earlier else None)
            clips += [(recording.name, segment) for segment in rated]
        except KinesegError as error:
            failures.append(FileError.about(recording.path, error))
    for failure in failures:
        print(failure, file=sys.stderr)
    if clips or not failures:
        with sparing_changes() as spared:
            write_efforts(table, clips)
        for remark in (*describe_sources(recordings, config.result), *spared):
            print(remark)
        if 0 < len(clips) <= LISTED_ROWS:
            show_rows([_describe(*clip) for clip in clips])
        print(f"{rater.note}\n{len(clips)} rated. The table is {table.resolve()}")
    return 1 if failures else 0


def _describe(file: str, segment: Segment) -> dict[str, str]:
    return {
        "File": file,
        ">Seconds": f"{segment.start_s:.1f}-{segment.end_s:.1f}",
        "Label": segment.label,
        "Effort": str(segment.effort),
    }
