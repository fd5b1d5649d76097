"""ELAN annotation files."""

import re
import tempfile
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from kineseg.errors import FileError
from kineseg.io.atomic import write_atomically
from kineseg.segmentation import Segment, Segmentation

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_eaf(path: str | PathLike[str], result: Segmentation) -> None:
    """Write a tier of segments, and one each for any repetitions and Effort."""
    from pympi import Eaf

    document = Eaf(author="kineseg")
    document.remove_tier("default")

    def add(tier: str, annotations: Iterable[tuple[Segment, str]]) -> None:
        for segment, text in annotations:
            if tier not in document.tiers:
                document.add_tier(tier)
            start, end = round(1000 * segment.start_s), round(1000 * segment.end_s)
            document.add_annotation(
                tier, start, max(end, start + 1), _NOT_IN_XML.sub("\ufffd", text)
            )

    document.add_tier("segments")
    add("segments", ((segment, segment.label) for segment in result))
    add("repetitions", ((c, str(n)) for s in result for n, c in enumerate(s.children, 1)))
    add("effort", ((segment, str(segment.effort)) for segment in result if segment.effort))
    try:
        # pympi writes only to a path, and not atomically.
        with tempfile.TemporaryDirectory() as folder:
            document.to_file(str(draft := Path(folder, "draft.eaf")))
            content = draft.read_bytes()
    except OSError as error:
        # Never a NoRoomError, which stops a run: this is not the disk of the output folder.
        raise FileError(path, f"cannot be written: {error.strerror}") from error
    write_atomically(path, content)
