"""Check what a page sends, before any of it is used."""

import json
import re
from itertools import pairwise
from typing import Any

from kineseg.errors import KinesegError
from kineseg.io.annotations.corrections import with_repetitions
from kineseg.segmentation import Segment

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_LONGEST_LABEL = 1000


class Message:
    """A JSON object. Each getter raises a `KinesegError` if its field is missing or faulty."""

    def __init__(self, content: Any) -> None:
        if not isinstance(content, dict):
            raise KinesegError("expected a JSON object")
        self._content = content

    @classmethod
    def parse(cls, body: bytes) -> "Message":
        """Read a request's body; an empty one has no fields."""
        try:
            return cls(json.loads(body or b"{}"))
        except (RecursionError, ValueError) as error:
            raise KinesegError("expected a JSON object") from error

    def get(self, key: str, kind: type) -> Any:
        """Return a field of exactly this type."""
        if type(value := self._content.get(key)) is not kind:
            raise KinesegError(f"{key} must be of type {kind.__name__}")
        return value

    def number(self, key: str) -> float:
        """Return a finite number."""
        value: Any = self._content.get(key)
        if type(value) not in (int, float) or not abs(value) < 1e9:  # NaN fails this too.
            raise KinesegError(f"{key} must be a number")
        return float(value)

    def label(self, key: str) -> str:
        """Return text that a label table gives back as it is."""
        label = self.get(key, str).strip()
        if not 0 < len(label) <= _LONGEST_LABEL or _CONTROL_CHARACTER.search(label):
            raise KinesegError(f"a label must be 1 to {_LONGEST_LABEL} characters of plain text")
        return label

    def segments(self, frames: int) -> list[Segment]:
        """Return the field "segments": spans in order, apart, and within a take of this length."""
        segments = []
        for span in map(Message, self.get("segments", list)):
            repetitions = [Message(one)._span("") for one in span.get("repetitions", list)]
            segments.append(with_repetitions(span._span(span.label("label")), repetitions))
        if any(later.start_frame < earlier.end_frame for earlier, later in pairwise(segments)):
            raise KinesegError("segments must be in order, and may not overlap")
        if segments and segments[-1].end_frame > frames:
            raise KinesegError(f"a segment ends after the recording's {frames} frames")
        return segments

    def _span(self, label: str) -> Segment:
        return Segment(self.get("start", int), self.get("end", int), label)
