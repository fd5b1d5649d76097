"""Find the files that hold a recording's corrections, or its reference labels."""

import os
from collections.abc import Iterable
from pathlib import Path

from kineseg.io.annotations.corrections import is_marked
from kineseg.io.discovery import LABELS_ENDING, Recording
from kineseg.runs.results.overwrite_guard import (
    FALLBACK_PREFIX,
    LABEL_ENDINGS,
    is_edited,
    is_from_other_recording,
)


def table_beside(recording: Recording) -> Path:
    """Return where a recording's own label table is, or would be."""
    return recording.path.with_suffix(LABELS_ENDING)


def reference_of(recording: Recording) -> Path | None:
    """Return the user's label table, or else ELAN file, beside a recording, if there is one."""
    if os.path.isfile(table := table_beside(recording)):
        return table
    elan_file = recording.path.with_suffix(".eaf")
    # An unedited export holds no labels of the user's.
    return elan_file if is_edited(elan_file) else None


def find_corrections(recording: Recording, output_stems: Iterable[Path]) -> list[Path]:
    """Return the files that hold corrections to a recording, the newest first.

    Args:
        recording: A table beside it counts only if it was saved from the page or the studio.
        output_stems: The paths of its outputs, less their endings. Labels there count if a person
            has changed them.
    """
    beside = table_beside(recording)
    found = {os.path.realpath(beside): beside} if is_marked(beside) else {}
    references = {os.path.realpath(path) for path in (beside, recording.path.with_suffix(".eaf"))}
    stems = list(output_stems)
    # An output that was written under its fallback name can be corrected too.
    stems += [stem.with_name(FALLBACK_PREFIX + stem.name) for stem in stems]
    for stem in stems:
        for ending in LABEL_ENDINGS:
            path = Path(f"{stem}{ending}")
            if not os.path.isfile(path) or os.path.realpath(path) in references:
                continue
            if is_edited(path) and not is_from_other_recording(path, recording.path):
                found.setdefault(os.path.realpath(path), path)
    return sorted(found.values(), key=os.path.getmtime, reverse=True)
