"""ELAN annotation files."""

import re
import tempfile
from collections.abc import Iterable
from datetime import datetime
from os import PathLike
from pathlib import Path

from kineseg.errors import FileError
from kineseg.io.atomic import write_atomically
from kineseg.segmentation import Segment, Segmentation

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_eaf(path: str | PathLike[str], result: Segmentation) -> None:
    """Write an ELAN file: a tier of segments, and one each for any repetitions and Effort.

    Args:
        path: The `.eaf` file. Missing folders are made.
        result: Its times are rounded to milliseconds, and an annotation lasts at least one.

    Raises:
        FileError: The file cannot be written.
    """
    from pympi import Eaf

    document = Eaf(author="kineseg")
    # pympi writes the minutes of a time zone as seconds, so +05:30 becomes +05:1800.
    document.adocument["DATE"] = datetime.now().astimezone().isoformat(timespec="seconds")
    document.remove_tier("default")

    def add(tier: str, annotations: Iterable[tuple[Segment, str]]) -> None:
        for segment, text in annotations:
            if tier not in document.tiers:
                document.add_tier(tier)
            start_ms = round(1000 * segment.start_s)
            end_ms = max(round(1000 * segment.end_s), start_ms + 1)
            document.add_annotation(tier, start_ms, end_ms, _NOT_IN_XML.sub("\ufffd", text))

    document.add_tier("segments")
    add("segments", ((segment, segment.label) for segment in result))
    for segment in result:
        numbered = enumerate(segment.children, 1)
        add("repetitions", ((repetition, str(number)) for number, repetition in numbered))
    add("effort", ((segment, str(segment.effort)) for segment in result if segment.effort))
    try:
        # pympi writes only to a path, and not atomically.
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "draft.eaf")
            document.to_file(str(draft))
            content = draft.read_bytes()
    except OSError as error:
        # Never a NoRoomError, which stops a run: this is not the disk of the output folder.
        raise FileError(path, f"cannot be written: {error.strerror}") from error
    write_atomically(path, content)
