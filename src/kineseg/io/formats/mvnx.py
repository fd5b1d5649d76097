"""Xsens MVN's XML export: the origin of each body segment, in every frame."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from kineseg.errors import FileError
from kineseg.io.formats.registry import reads
from kineseg.io.parsing.assembly import Reading, distinct
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.text import Line, open_text, parse_number, parse_rows
from kineseg.motion import Motion

_CHUNK_CHARACTERS = 2**20


@reads(".mvnx")
def read_mvnx(reading: Reading) -> Motion:
    """Read the segments' positions in metres, without the calibration poses that come first."""
    path = reading.path
    subjects = _Parser(path).parse()
    recorded = {name: subject for name, subject in subjects.items() if subject.positions}
    if not recorded:
        raise FileError(path, 'has no positions: export it again with "Position" ticked')
    subject = reading.choose_person(recorded, [len(one.positions) for one in recorded.values()])
    if not subject.segments:
        raise FileError(path, "names no segments: export it again")
    rows = parse_rows(path, subject.positions, 3 * len(subject.segments))
    reading.format = "Xsens MVNX"
    reading.units = "m"
    reading.clock.rate = subject.rate
    return reading.body(rows.reshape(len(rows), -1, 3), subject.segments)


@dataclass
class _Subject:
    rate: float | None = None
    segments: list[str] = field(default_factory=list)
    positions: list[Line] = field(default_factory=list)


class _Parser:
    """Keeps only what is needed of a file that may be gigabytes long, and expands no entity."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.subjects: dict[str, _Subject] = {}
        self.subject = _Subject()
        self.open_tags: list[str] = []
        self.is_measured = False
        self.pieces: list[str] = []
        self.expat = expat.ParserCreate()
        self.expat.buffer_text = True
        self.expat.StartElementHandler = self._start
        self.expat.EndElementHandler = self._end
        self.expat.CharacterDataHandler = self._text
        self.expat.EntityDeclHandler = self._refuse_entity

    def parse(self) -> dict[str, _Subject]:
        try:
            with open_text(self.path) as file:
                self.expat.Parse(file.read(_CHUNK_CHARACTERS).lstrip())
                while chunk := file.read(_CHUNK_CHARACTERS):
                    self.expat.Parse(chunk)
            self.expat.Parse("", True)
        except expat.ExpatError as error:
            cause = f"is cut short or is not valid XML ({expat.ErrorString(error.code)})"
            raise FileError(self.path, f"{cause}: export it again", error.lineno) from error
        return self.subjects

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        line = self.expat.CurrentLineNumber
        self.open_tags.append(tag)
        check_limit(self.path, "levels of nesting", len(self.open_tags), line)
        if tag == "subject":
            rate = attributes.get("frameRate")
            self.subject = _Subject(parse_number(self.path, rate, line) if rate else None)
            label = attributes.get("label") or str(len(self.subjects))
            self.subjects[distinct([*self.subjects, label])[-1]] = self.subject
        elif self.open_tags[-2:] == ["segments", "segment"]:
            self.subject.segments.append(attributes.get("label", "segment"))
            check_limit(self.path, "joints", len(self.subject.segments), line)
        elif tag == "frame":
            self.is_measured = attributes.get("type", "normal") == "normal"

    def _text(self, text: str) -> None:
        if self._is_in_position():
            self.pieces.append(text)

    def _end(self, _: str) -> None:
        if self._is_in_position():
            text = " ".join("".join(self.pieces).split())
            if not text:
                raise FileError(
                    self.path, "has a frame with no positions", self.expat.CurrentLineNumber
                )
            self.subject.positions.append((self.expat.CurrentLineNumber, text))
            self.pieces.clear()
        self.open_tags.pop()

    def _is_in_position(self) -> bool:
        return self.is_measured and self.open_tags[-2:] == ["frame", "position"]

    def _refuse_entity(self, *_: object) -> None:
        cause = "declares an XML entity, which is never expanded: export it again from MVN"
        raise FileError(self.path, cause, self.expat.CurrentLineNumber)
