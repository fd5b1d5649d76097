"""The result of every segmenter: the labelled segments of one recording."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from numbers import Integral
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from kineseg.effort import Effort
from kineseg.errors import KinesegError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from kineseg.motion import Motion
    from kineseg.report.pages.notebook import NotebookPage

__all__ = ["Segment", "Segmentation"]

#: Curves by name, each as its samples and their rate in Hz.
Evidence = Mapping[str, tuple[Sequence[float], float]]

#: The version of the `.segments.json` format.
FORMAT = 1
#: The label of a segment that is one repetition of an action.
REPETITION = "repetition"
#: The labels of the time between sets, of stillness between moves, and of lost tracking.
REST = "rest"
HOLD = "hold"
UNTRACKED = "untracked"
#: Unlike letters, those mean the same in every recording.
NAMED_STATES = (REST, HOLD, UNTRACKED)
#: The key in `details` for the start frames of the segments whose repetitions a person placed.
PLACED_REPETITIONS = "placed_repetitions"
#: The keys in `details` for the time scale in seconds, and for the cuts at other scales.
DURATION = "duration"
OTHER_SCALES = "other_scales"


@dataclass(frozen=True, order=True)
class Segment:
    """A labelled span of the source's own frames: 0-based, end excluded.

    Segments compare and sort by start, end and label alone.

    Attributes:
        start_frame: The first frame.
        end_frame: The frame after the last.
        label: The action's name, or "" if it has none.
        confidence: From 0 to 1, how sure the segmenter is: of the label, for one that learns
            labels from examples; of the boundary that starts this segment, for one that cuts,
            and so None at the start of a take. None for a segmenter that does not say.
        effort: Its Laban Effort, if that was rated.
        measures: Named numbers about the segment, which depend on the segmenter.
        children: Its repetitions, in the same frames.
        seconds: Its start and end by the time stamps, where those are uneven.
        fps: Frames per second, set by the `Segmentation` that holds the segment; NaN until then.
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
        """The start, in seconds since the recording's first frame."""
        return self.seconds[0] if self.seconds else self.start_frame / self.fps

    @property
    def end_s(self) -> float:
        """The end of the last frame, in seconds since the recording's first frame."""
        return self.seconds[1] if self.seconds else self.end_frame / self.fps

    def describe(self) -> str:
        """Say what is known, as in "B, 12.0 to 19.5 s, 6 repetitions, sudden and strong"."""
        parts = [self.label] if self.label else []
        parts.append(f"{self.start_s:.1f} to {self.end_s:.1f} s")
        if self.children:
            parts.append(f"{len(self.children)} repetitions")
        effort = str(self.effort or "")
        if effort and effort != self.label:
            parts.append(effort)
        return ", ".join(map(str, parts))

    def to_dict(self) -> dict[str, Any]:
        """Return the segment's entry in a `.segments.json` file, without the fields it lacks."""
        entry: dict[str, Any] = {
            "start_frame": self.start_frame,
            "end_frame": self.end_frame,
            "start_s": round(self.start_s, 3),
            "end_s": round(self.end_s, 3),
            "label": self.label,
        }
        if self.confidence is not None:
            entry["confidence"] = self.confidence
        if self.effort is not None:
            entry["effort"] = self.effort.to_dict()
        if self.measures:
            entry["measures"] = dict(self.measures)
        if self.seconds:
            entry["stamped"] = True
        if self.children:
            entry["children"] = [child.to_dict() for child in self.children]
        return entry

    @classmethod
    def from_dict(cls, entry: Mapping[str, Any]) -> Self:
        """Undo `to_dict`. The segment has no `fps` until a `Segmentation` holds it."""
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


class OtherScale(NamedTuple):
    """What another setting of `duration` gives.

    Attributes:
        duration: That setting, in seconds.
        cuts_s: The start of every segment but the first, in seconds.
    """

    duration: float
    cuts_s: Sequence[float]

    @property
    def setting(self) -> str:
        """As a user would give it, such as "duration=2"."""
        return f"{DURATION}={self.duration:g}"


@dataclass(frozen=True, kw_only=True)
class Segmentation:
    """Segments of one recording, in time order. It iterates and indexes over them.

    Attributes:
        segments: Sorted on construction. They need not cover the recording.
        fps: The recording's frames per second.
        frames: The recording's length in frames.
        source: The recording's file name; from `kineseg.segment` on a folder, its path under that.
        segmenter: The method that made the segments.
        settings: The method's settings.
        notes: What a user should know about the recording or the result.
        details: Further findings of the method, as JSON types.
        evidence: The curves behind the cuts, by name, each with its rate. They are not saved.

    Examples:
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
        segments = sorted(_with_fps(segment, self.fps) for segment in self.segments)
        object.__setattr__(self, "segments", tuple(segments))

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
    def confidence(self) -> float | None:
        """From 0 to 1, how sure the segmenter is of the whole take's labels, if it says."""
        confidence = self.details.get("confidence")
        return confidence if isinstance(confidence, int | float) else None

    @property
    def other_scales(self) -> list[OtherScale]:
        """The cuts that a coarser and a finer `duration` would give, if the segmenter says."""
        others = self.details.get(OTHER_SCALES, ())
        return [OtherScale(other[DURATION], other["cuts_s"]) for other in others]

    @property
    def repetition_sets(self) -> list[tuple[str, tuple[Segment, ...]]]:
        """The label and repetitions of each action that has any.

        Where the segments are themselves repetitions, they are one set with the label "".
        """
        if self.segments and all(segment.label == REPETITION for segment in self):
            return [("", self.segments)]
        return [(segment.label, segment.children) for segment in self if segment.children]

    def relabel(
        self,
        labels: Mapping[Any, str | None] | Callable[[str], str | None],
        *,
        merge: bool = False,
    ) -> Self:
        """Return a copy with other labels. All else about a segment stays, its children too.

        Args:
            labels: New labels by old label, or by a segment's index, which takes precedence; a
                segment that neither names keeps its label. Or a function from old label to new.
                A new label of None removes the segment.
            merge: Whether to join segments that touch and then have the same label. A joined
                segment has all of their children, their Effort if they agree, and no measures.

        Raises:
            KinesegError: A key is not a label or index here, or a new label is not a string.

        Examples:
            >>> result = Segmentation.from_frame_labels("AABBCA", fps=1)
            >>> result.relabel({"A": "walk", "B": "squat", "C": None, -1: "run"}).to_frame_labels()
            ['walk', 'walk', 'squat', 'squat', None, 'run']
            >>> result.relabel({"B": "A"}, merge=True).boundaries
            [4, 5]
        """
        if isinstance(labels, Mapping):
            new_labels = _mapped_labels([segment.label for segment in self], labels)
        elif callable(labels):
            new_labels = [labels(segment.label) for segment in self]
        else:
            kind = type(labels).__name__
            raise KinesegError(f"relabel takes a mapping such as {{'A': 'walk'}}, not {kind}")
        segments = []
        for segment, label in zip(self, new_labels, strict=True):
            if isinstance(label, str):
                segments.append(replace(segment, label=label))
            elif label is not None:
                raise KinesegError(f"a label must be a string, or None to remove it, got {label!r}")
        if merge:
            segments = _merged(segments, confidence_is_of_label=self.confidence is not None)
        return replace(self, segments=tuple(segments))

    def to_frame_labels(self) -> list[str | None]:
        """Return each frame's label, or None outside the segments."""
        labels: list[str | None] = [None] * self.frames
        for segment in self:
            length = segment.end_frame - segment.start_frame
            labels[segment.start_frame : segment.end_frame] = [segment.label] * length
        return labels

    @classmethod
    def from_frame_labels(cls, labels: Iterable[Any], fps: float, idle: Any = None) -> Self:
        """Make a segment of each run of one label.

        Args:
            labels: (frames,) labels as a list, array or tensor. They are converted to strings.
            fps: Frames per second.
            idle: The label of frames that belong to no segment.

        Examples:
            >>> Segmentation.from_frame_labels([None, "a", "a", "b"], fps=2).boundaries
            [3]
        """
        if hasattr(labels, "tolist"):
            labels = labels.tolist()
        segments = []
        end = 0
        for label, run in groupby(labels):
            start = end
            end = start + len(list(run))
            if label != idle:
                segments.append(Segment(start, end, str(label)))
        return cls(segments=tuple(segments), fps=fps, frames=end)

    # These are conveniences over the layers above, so they import those only when called.

    def save(self, path: str | PathLike[str]) -> None:
        """Write a whole result or, by the suffix, a label table (.csv) or ELAN file (.eaf)."""
        from kineseg.io.annotations.results import save_by_suffix

        save_by_suffix(path, self)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Segmentation":
        """Read a `.segments.json` file.

        Raises:
            FileError: The file cannot be read, or holds no result.
        """
        from kineseg.io.annotations.results import read_result

        return read_result(path)

    def to_dataframe(self, *, repetitions: bool = False) -> "DataFrame":
        """Return a pandas table with a row for each segment.

        Args:
            repetitions: Give a row to each repetition instead, with its action's `label`, and
                with its `set` and `repetition` numbered from 1.

        Returns:
            The columns `source`, `start_frame`, `end_frame`, `start_s`, `end_s`, `label` and
            `confidence`; then the count of `repetitions`, each Effort factor and each measure, if
            any row has it. What a row lacks is NaN.

        Raises:
            ImportError: pandas is not installed; the message gives the command.
        """
        from kineseg.io.dataframes import result_dataframe

        return result_dataframe(self, repetitions)

    def plot(self, motion: "Motion | None" = None) -> "Figure":
        """Draw the segments along a time axis.

        Args:
            motion: The recording, to draw its poses and curves too.

        Returns:
            A Matplotlib figure.
        """
        from kineseg.report.plots.timeline import band_figure, timeline

        return band_figure(self) if motion is None else timeline(motion, self)

    def play(self, motion: "Motion", *, height: int = 680) -> "NotebookPage":
        """Play the recording over its segments in a notebook, as `kineseg view` does in a page.

        Args:
            motion: The recording that was segmented. It is stored in the notebook with the cell.
            height: Of the viewer, in pixels.

        Returns:
            What a notebook shows as the viewer, if it is a cell's last value.

        Raises:
            KinesegError: The recording has another number of frames.
        """
        from kineseg.report.pages.notebook import NotebookPage
        from kineseg.report.pages.page import render_page
        from kineseg.report.pages.payload import viewer_payload

        if motion.frames != self.frames:
            cause = f"the result is for {self.frames} frames, and the recording has {motion.frames}"
            raise KinesegError(cause)
        page = render_page(self.source, viewer_payload(motion.to("cpu"), self, ()))
        return NotebookPage(page, int(height))

    def _repr_html_(self) -> str:
        from kineseg.report.pages.overview import notebook_view

        return notebook_view(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of a `.segments.json` file."""
        content = {
            "format": FORMAT,
            "source": self.source,
            "segmenter": self.segmenter,
            "fps": float(self.fps),
            "frames": self.frames,
            "settings": dict(self.settings),
            "notes": list(self.notes),
            "segments": [segment.to_dict() for segment in self.segments],
        }
        if self.details:
            content["details"] = dict(self.details)
        return content

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Self:
        """Undo `to_dict`.

        Raises:
            KinesegError: The content is in another version of the format.
        """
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


def _with_fps(segment: Segment, fps: float) -> Segment:
    children = tuple(_with_fps(child, fps) for child in segment.children)
    return replace(segment, fps=fps, children=children)


def _mapped_labels(old: Sequence[str], mapping: Mapping[Any, str | None]) -> list[str | None]:
    """Return each segment's new label, as `Segmentation.relabel` reads a mapping."""
    new = [mapping.get(label, label) for label in old]
    for key, label in mapping.items():
        if isinstance(key, Integral):
            if not -len(old) <= int(key) < len(old):
                raise KinesegError(f"there is no segment {key}: the {len(old)} here count from 0")
            new[int(key)] = label
        elif key not in old:
            raise KinesegError(f"there is no label {key!r}; {_nearest_label(str(key), old)}")
    return new


def _nearest_label(typed: str, labels: Sequence[str]) -> str:
    if not labels:
        return "the result has no segments"
    # One letter in the wrong case has nothing in common with the right one.
    other_case = [label for label in labels if label.casefold() == typed.casefold()]
    return suggest(other_case[0] if other_case else typed, dict.fromkeys(labels))


def _merged(segments: Iterable[Segment], confidence_is_of_label: bool) -> list[Segment]:
    merged: list[Segment] = []
    for segment in segments:
        touches = bool(merged) and merged[-1].end_frame == segment.start_frame
        if touches and merged[-1].label == segment.label:
            segment = _joined(merged.pop(), segment, confidence_is_of_label)
        merged.append(segment)
    return merged


def _joined(first: Segment, second: Segment, confidence_is_of_label: bool) -> Segment:
    """Join two segments. A label's confidence is averaged over frames; a boundary's is kept."""
    confidence = first.confidence
    if confidence_is_of_label and confidence is not None and second.confidence is not None:
        share = (second.end_frame - second.start_frame) / (second.end_frame - first.start_frame)
        confidence = round(confidence + share * (second.confidence - confidence), 3)
    return replace(
        first,
        end_frame=second.end_frame,
        confidence=confidence,
        effort=first.effort if first.effort == second.effort else None,
        measures={},
        children=first.children + second.children,
        seconds=(first.start_s, second.end_s) if first.seconds else None,
    )
