"""The pieces of one recording."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

from kineseg.effort import Effort
from kineseg.errors import KinesegError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kineseg.motion import Motion

__all__ = ["Segment", "Segmentation"]

Evidence = Mapping[str, tuple[Sequence[float], float]]

FORMAT = 1
REPETITION = "repetition"


@dataclass(frozen=True, order=True)
class Segment:
    """A labelled span of the source's own frames: 0-based, end excluded.

    Attributes:
        confidence: From 0 to 1, how sure the segmenter is of the boundary that starts this
            segment. None at the start of a take, and for a segmenter that does not say.
        effort: Its Laban Effort, if that was rated.
        measures: Named numbers about the segment, which depend on the segmenter.
        children: Its repetitions, in the same frames.
        seconds: Its start and end by the time stamps, where those are uneven.
        fps: Set by the `Segmentation` that holds the segment.
    """

    start_frame: int
    end_frame: int
    label: str = ""
    confidence: float | None = field(default=None, compare=False, kw_only=True)
    effort: Effort | None = field(default=None, compare=False, kw_only=True)
    measures: Mapping[str, float] = field(default_factory=dict, compare=False, kw_only=True)
    children: tuple["Segment", ...] = field(default=(), compare=False, kw_only=True)
    seconds: tuple[float, float] | None = field(
        default=None, compare=False, repr=False, kw_only=True
    )
    fps: float = field(default=math.nan, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if not 0 <= self.start_frame < self.end_frame:
            raise KinesegError(
                f"a segment needs 0 <= start < end, got {self.start_frame} to {self.end_frame}"
            )

    @property
    def start_s(self) -> float:
        return self.seconds[0] if self.seconds else self.start_frame / self.fps

    @property
    def end_s(self) -> float:
        return self.seconds[1] if self.seconds else self.end_frame / self.fps

    def describe(self) -> str:
        """Say what is known, as in "B, 12.0 to 19.5 s, 6 repetitions, sudden and strong"."""
        count, effort = len(self.children), str(self.effort or "")
        parts = (
            self.label,
            f"{self.start_s:.1f} to {self.end_s:.1f} s",
            count and f"{count} repetitions",
        )
        return ", ".join(str(part) for part in (*parts, effort != self.label and effort) if part)

    def to_dict(self) -> dict[str, Any]:
        optional = {
            "confidence": self.confidence,
            "effort": self.effort and self.effort.to_dict(),
            "measures": dict(self.measures) or None,
            "stamped": bool(self.seconds) or None,
            "children": [child.to_dict() for child in self.children] or None,
        }
        return {
            "start_frame": self.start_frame,
            "end_frame": self.end_frame,
            "start_s": round(self.start_s, 3),
            "end_s": round(self.end_s, 3),
            "label": self.label,
            **{key: value for key, value in optional.items() if value is not None},
        }

    @classmethod
    def from_dict(cls, entry: Mapping[str, Any]) -> Self:
        return cls(
            int(entry["start_frame"]),
            int(entry["end_frame"]),
            str(entry["label"]),
            confidence=entry.get("confidence"),
            effort=Effort.from_dict(entry["effort"]) if "effort" in entry else None,
            seconds=(entry["start_s"], entry["end_s"]) if entry.get("stamped") else None,
            measures=entry.get("measures", {}),
            children=tuple(map(cls.from_dict, entry.get("children", ()))),
        )


@dataclass(frozen=True, kw_only=True)
class Segmentation:
    """Segments of one recording, in time order. It iterates and indexes over them.

    Attributes:
        source: The recording's file name.
        segmenter: The method that made the segments.
        settings: The method's settings.
        notes: What a user should know about the recording or the result.
        details: Further findings of the method, as JSON types.
        evidence: The curves behind the cuts, by name, each with its rate. They are not saved.

    >>> pieces = (Segment(0, 60, "A"), Segment(60, 90, "B"))
    >>> result = Segmentation(segments=pieces, fps=30, frames=90)
    >>> result.boundaries, result[1].start_s
    ([60], 2.0)
    """

    segments: tuple[Segment, ...]
    fps: float
    frames: int
    source: str = ""
    segmenter: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    evidence: Evidence = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        timed = sorted(_timed(segment, self.fps) for segment in self.segments)
        object.__setattr__(self, "segments", tuple(timed))

    def __iter__(self) -> Iterator[Segment]:
        return iter(self.segments)

    def __len__(self) -> int:
        return len(self.segments)

    def __getitem__(self, index: int) -> Segment:
        return self.segments[index]

    @property
    def boundaries(self) -> list[int]:
        """The first frame of every segment but the first."""
        return [segment.start_frame for segment in self.segments[1:]]

    @property
    def repetition_sets(self) -> list[tuple[str, tuple[Segment, ...]]]:
        """Each action's label with its repetitions; or the segments, if they are repetitions."""
        if self.segments and all(segment.label == REPETITION for segment in self):
            return [("", self.segments)]
        return [(segment.label, segment.children) for segment in self if segment.children]

    def to_frame_labels(self) -> list[str | None]:
        """Return each frame's label, or None outside the segments."""
        labels: list[str | None] = [None] * self.frames
        for segment in self:
            start, end = segment.start_frame, segment.end_frame
            labels[start:end] = [segment.label] * (end - start)
        return labels

    @classmethod
    def from_frame_labels(cls, labels: Iterable[Any], fps: float, idle: Any = None) -> Self:
        """Make a segment of each run of one label, other than `idle`.

        >>> Segmentation.from_frame_labels([None, "a", "a", "b"], fps=2).boundaries
        [3]
        """
        segments, end = [], 0
        for label, run in groupby(labels.tolist() if hasattr(labels, "tolist") else labels):
            start, end = end, end + len(list(run))
            segments += [] if label == idle else [Segment(start, end, str(label))]
        return cls(segments=tuple(segments), fps=fps, frames=end)

    # These four are conveniences over the layers above, so they import those only when called.

    def save(self, path: str | PathLike[str]) -> None:
        """Write a whole result or, by the suffix, a label table (.csv) or ELAN file (.eaf)."""
        from kineseg.io.annotations.results import save_by_suffix

        save_by_suffix(path, self)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Segmentation":
        """Read a `.segments.json` file."""
        from kineseg.io.annotations.results import read_result

        return read_result(path)

    def plot(self, motion: "Motion | None" = None) -> "Figure":
        """Draw the segments; with their recording, over its poses and curves."""
        from kineseg.report.plots.timeline import band_figure, timeline

        return band_figure(self) if motion is None else timeline(motion, self)

    def _repr_html_(self) -> str:
        from kineseg.report.pages.overview import notebook_view

        return notebook_view(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of a `.segments.json` file."""
        return {
            "format": FORMAT,
            "source": self.source,
            "segmenter": self.segmenter,
            "fps": float(self.fps),
            "frames": self.frames,
            "settings": dict(self.settings),
            "notes": list(self.notes),
            "segments": [segment.to_dict() for segment in self.segments],
            **({"details": dict(self.details)} if self.details else {}),
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Self:
        """Undo `to_dict`."""
        if content["format"] != FORMAT:
            raise KinesegError(
                f"this kineseg reads result format {FORMAT}, not {content['format']}: upgrade it"
            )
        return cls(
            segments=tuple(map(Segment.from_dict, content["segments"])),
            fps=float(content["fps"]),
            frames=int(content["frames"]),
            source=content.get("source", ""),
            segmenter=content.get("segmenter", ""),
            settings=content.get("settings", {}),
            notes=tuple(content.get("notes", ())),
            details=content.get("details", {}),
        )


def _timed(segment: Segment, fps: float) -> Segment:
    return replace(segment, fps=fps, children=tuple(_timed(c, fps) for c in segment.children))
