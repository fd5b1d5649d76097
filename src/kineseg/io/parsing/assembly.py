"""From the arrays that a reader found to a `Motion`: names, people, missing samples and time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch

from kineseg.body.identify.landmarks import find_landmarks
from kineseg.body.identify.layouts import (
    BODY_COUNTS,
    LAYOUT_RATES,
    LAYOUTS,
    fitting_order,
    layouts_with,
)
from kineseg.errors import FileError, KinesegError, list_some, suggest
from kineseg.io.parsing.clock import Clock
from kineseg.io.parsing.limits import check_limit
from kineseg.io.parsing.naming import infer_layout, layout_names, name_numbered_body
from kineseg.io.parsing.row_order import leading_clocks, rows_per_frame
from kineseg.io.parsing.tracks import join_split_markers
from kineseg.motion import Motion

Data = TypeVar("Data")

#: Layouts that say that the data is not a known body.
PLAIN_LAYOUTS = ("points", "channels")
#: A point with a lower confidence is missing.
LEAST_CONFIDENCE = 0.2
# Someone with under this share of the main person's samples is a passer-by, or a false detection.
_MIN_PERSON_SHARE = 0.2
_FEWEST_POINTS_OF_A_PERSON = 6
_MOST_ROOTS = 4


@dataclass
class Reading:
    """One file being read: what the user asked for, and what has been learnt so far.

    A reader fills in what the file states, and ends with `body`, `channels` or `unnamed_rows`.

    Attributes:
        path: The file.
        fps, layout, person, skeleton, default_fps, part: The arguments of `kineseg.load`.
        format: The format's name, as `kineseg info` shows it.
        units: Of positions, such as "mm"; empty if the file does not say.
        clock: The frame rate and time stamps that the file states.
        notes: Sentences for the user about what was assumed.
        used: Which of "layout", "person", "skeleton" and "part" were actually applied.
    """

    path: Path
    fps: float | None = None
    layout: str | None = None
    person: str | int | None = None
    skeleton: str | PathLike[str] | None = None
    format: str = ""
    units: str = ""
    clock: Clock = field(default_factory=Clock)
    notes: list[str] = field(default_factory=list)
    default_fps: float | None = None
    part: str | int | None = None
    used: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.layout not in (None, *LAYOUTS, *PLAIN_LAYOUTS):
            offer = suggest(str(self.layout), [*LAYOUTS, *PLAIN_LAYOUTS])
            raise KinesegError(f"there is no layout {self.layout!r}; {offer}")

    def choose_person(self, people: Mapping[str, Data], sizes: Sequence[int]) -> Data:
        """Pick a person by name or by index from 0; `sizes` is how much of each was tracked."""
        self.used.add("person")
        names = list(people)
        listed = ", ".join(
            f"{n}" if str(n) == name else f"{n} ({name})" for n, name in enumerate(names[:12])
        )
        if self.person is None:
            main = [
                name
                for name, size in zip(names, sizes, strict=True)
                if size >= _MIN_PERSON_SHARE * max(sizes)
            ]
            if len(main) > 1:
                raise FileError(
                    self.path, f"holds {len(names)} people: give person= one of {listed}"
                )
            if len(names) > 1:
                self.notes.append(
                    f"Person {main[0]} is used, as no other has a fifth as many samples; "
                    f"person= takes {listed}."
                )
            return people[main[0]]
        by_name = {name.casefold(): name for name in names} | {name: name for name in names}
        by_number = {str(number): name for number, name in enumerate(names)}
        # Where people are themselves numbered, 1 is the one called 1.
        known = (
            by_name
            if all(name.isdecimal() and len(name) < 4 for name in names)
            else by_number | by_name
        )
        if chosen := known.get(str(self.person)) or known.get(str(self.person).casefold()):
            return people[chosen]
        raise FileError(self.path, f"has no person {self.person!r}; it has {listed}")

    def choose_part(self, parts: Mapping[str, Data], sizes: Sequence[float], kind: str) -> Data:
        """Pick one of a file's animations, sheets or variables: `part=`, or else the largest."""
        self.used.add("part")
        names = list(parts)
        if self.part is None:
            largest = names[int(np.argmax(sizes))]
            if len(names) > 1:
                self.notes.append(f"The {kind} {largest} is read; part= takes {list_some(names)}.")
            return parts[largest]
        known = {str(number): name for number, name in enumerate(names)}
        known |= {name.casefold(): name for name in names}
        if (chosen := known.get(str(self.part).casefold())) is None:
            raise FileError(self.path, f"has no {kind} {self.part!r}; it has {list_some(names)}")
        return parts[chosen]

    def timing(
        self, usual: tuple[str, float] | None = None
    ) -> tuple[float, np.ndarray | None, list[str]]:
        """Return the rate, any uneven times and notes, as `Clock.resolve` does."""
        return self.clock.resolve(self.path, self.fps, self.default_fps, usual)

    def channels(self, values: np.ndarray, names: Sequence[str] | None = None) -> Motion:
        """Make a recording of (frames, channels) values."""
        check_limit(self.path, "columns", values.shape[1])
        if self.layout == "channels":
            self.used.add("layout")
        names = distinct(names or [f"channel{index}" for index in range(values.shape[1])])
        return self._motion(values=_tensor(values), channels=names)

    def body(
        self,
        points: np.ndarray,
        names: Sequence[str] | None = None,
        confidence: np.ndarray | None = None,
    ) -> Motion:
        """Make a recording of (frames, joints, 2 or 3) points; without names, find their layout."""
        check_limit(self.path, "joints", points.shape[1])
        if self.layout == "channels":
            joints = names or [f"point{index}" for index in range(points.shape[1])]
            columns = [f"{joint}_{axis}" for joint in joints for axis in "xyz"[: points.shape[2]]]
            return self.channels(points.reshape(len(points), -1), columns)
        positions = self._tracked(points, confidence)
        if names is None:
            names = self._layout_names(positions)
        elif self.layout != "points" and (body := name_numbered_body(names, self.layout)):
            names, layout = body
            self._use_layout(layout)
        positions, names, joined = join_split_markers(positions, names)
        if joined:
            self.notes.append(f"Tracks of the same marker are joined: {list_some(joined)}.")
        kept = self._one_subject(positions, names)
        joints = distinct([names[index] for index in kept])
        return self._motion(
            positions=positions[:, kept] if len(kept) < len(names) else positions, joints=joints
        )

    def unnamed_rows(self, rows: np.ndarray, may_have_clocks: bool = True) -> Motion:
        """Make a recording of (frames, columns): a known body if one fits, else plain channels."""
        width = rows.shape[1]
        if 2 <= width <= 4 and (count := rows_per_frame(self.path, rows[:, :3], self.layout)):
            return self.stacked_points(rows, count)
        if self.layout == "points" and width % 3 == 0:
            return self.body(rows.reshape(len(rows), -1, 3))
        possible = self._candidate_layouts(rows)
        fitting = [
            (layout, joints)
            for layout, joints in possible
            if layout != "hand" or self.layout
            if fitting_order(_tensor(_in_three_dimensions(joints[..., :3])[0]), layout)
        ]
        common = [way for way in fitting if way[1].shape[1] in BODY_COUNTS]
        if len(chosen := common or fitting or (possible if self.layout else [])) == 1:
            layout, joints = chosen[0]
            self._use_layout(layout)
            confidence = joints[..., -1] if joints.shape[2] in (4, 8) else None
            return self.body(joints[..., :3], None, confidence)
        if chosen:
            candidates = " or ".join(dict.fromkeys(layout for layout, _ in chosen))
            raise FileError(
                self.path,
                f"its {width} unnamed columns fit {candidates}: give layout=, or a header",
            )
        if self.layout in LAYOUTS:
            raise FileError(
                self.path, f"has {width} columns, which do not fit layout={self.layout}"
            )
        if likely := [layout for layout, joints in possible if joints.shape[1] in BODY_COUNTS]:
            candidates = " or ".join(dict.fromkeys(likely))
            self.notes.append(
                f"Read as plain channels; if it is a {candidates} body, give layout=."
            )
        clocks = leading_clocks(rows, self.clock) if may_have_clocks else 0
        if clocks:
            which = "The first column is" if clocks == 1 else "The first two columns are"
            self.notes.append(f"{which} left out, as a row counter or time stamps.")
        return self.channels(rows[:, clocks:], [f"channel{n}" for n in range(clocks, width)])

    def stacked_points(self, rows: np.ndarray, count: int) -> Motion:
        """Make a recording of (frames * count, 2 to 4) rows: x, y, z and a confidence."""
        self.notes.append(f"Every {count} rows are read as the points of one frame.")
        joints = rows.reshape(-1, count, rows.shape[1])
        return self.body(joints[..., :3], None, joints[..., 3] if rows.shape[1] == 4 else None)

    def _candidate_layouts(self, rows: np.ndarray) -> list[tuple[str, np.ndarray]]:
        """Return each layout that fits (frames, columns), with its (frames, joints, values)."""
        candidates = []
        for layout in [self.layout] if self.layout else LAYOUTS:
            for count in LAYOUTS.get(layout, {}):
                # Before the joints may come a frame number or a stamp, or both. After a joint's
                # position may come a confidence, or a quaternion, or both.
                for stride in (3, 4, 7, 8, 2):
                    if 0 <= (lead := rows.shape[1] - count * stride) <= 2:
                        candidates.append(
                            (layout, rows[:, lead:].reshape(len(rows), count, stride))
                        )
        return candidates

    def _tracked(self, points: np.ndarray, confidence: np.ndarray | None) -> torch.Tensor:
        points, third = _in_three_dimensions(points)
        confidence = third if confidence is None else confidence
        positions = _tensor(points)
        zero = torch.linalg.vector_norm(positions, dim=-1) == 0
        # A root that is always at the origin is centred, not lost.
        if 0 < (always := zero.all(0)).sum() <= _MOST_ROOTS and _surrounds_origin(positions):
            zero[:, always] = zero.all(1, keepdim=True)
        if confidence is not None and np.nanmax(confidence, initial=0) > 0:
            if (best := np.nanmax(confidence)) < LEAST_CONFIDENCE:
                cause = f"has no point with a confidence of {LEAST_CONFIDENCE} or more"
                advice = "track it again, or remove the confidences to use it as it is"
                raise FileError(self.path, f"{cause} (the best is {best:.2g}): {advice}")
            zero |= torch.from_numpy(confidence < LEAST_CONFIDENCE)
        return positions.masked_fill_(zero[..., None] & (positions.shape[1] > 1), torch.nan)

    def _layout_names(self, positions: torch.Tensor) -> Sequence[str]:
        count = positions.shape[1]
        self.used.add("layout")
        layout = self.layout or infer_layout(self.path, positions)
        if layout in (None, "points"):
            if layout is None and (candidates := " or ".join(layouts_with(count))):
                self.notes.append(
                    f"Read as plain points; for named ones, give layout={candidates}."
                )
            return [f"point{index}" for index in range(count)]
        self._use_layout(str(layout))
        return layout_names(self.path, positions, str(layout))

    def _use_layout(self, layout: str) -> None:
        if not self.layout:
            self.notes.append(f"The joints have no names; only layout={layout} fits them.")
        self.layout = layout
        self.used.add("layout")

    def _one_subject(self, positions: torch.Tensor, names: Sequence[str]) -> list[int]:
        """Return the points of one person, where prefixes such as "Anna:" show several."""
        subjects: dict[str, list[int]] = {}
        for index, name in enumerate(names):
            subjects.setdefault(name.rpartition(":")[0], []).append(index)
        people = {
            prefix: points
            for prefix, points in subjects.items()
            if prefix and len(points) >= _FEWEST_POINTS_OF_A_PERSON
        }
        if len(people) < 2:
            if str(self.person).casefold() in map(str.casefold, people):
                self.used.add("person")
            return list(range(len(names)))
        if self.person is None:
            bodies = [name for name in people if _is_body(positions, names, people[name])]
            if len(bodies) == 1:
                props = list_some([name for name in people if name not in bodies])
                self.notes.append(f"Only {bodies[0]} is a body; person= can choose {props}.")
                return people[bodies[0]]
        seen = positions[..., 0].isfinite().sum(0)
        return self.choose_person(people, [int(seen[points].sum()) for points in people.values()])

    def _motion(self, **content: Any) -> Motion:
        usual = (self.layout, LAYOUT_RATES[self.layout]) if self.layout in LAYOUT_RATES else None
        fps, times, notes = self.timing(usual)
        return Motion(
            fps=float(fps),
            times=None if times is None else torch.from_numpy(times),
            format=self.format,
            units=self.units,
            notes=(*self.notes, *notes),
            **content,
        )


def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Number the names that repeat.

    >>> distinct(["a", "b", "a"])
    ('a', 'b', 'a_2')
    """
    taken: dict[str, int] = {}
    for name in names:
        unused = name
        while unused in taken:
            taken[name] += 1
            unused = f"{name}_{taken[name]}"
        taken[unused] = 1
    return tuple(taken)


def _is_body(positions: torch.Tensor, names: Sequence[str], points: list[int]) -> bool:
    joints = distinct([names[point] for point in points])
    return bool(find_landmarks(Motion(fps=1, positions=positions[:, points], joints=joints), {}))


def _in_three_dimensions(points: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Give 2D points a depth of 0. After pixel coordinates, a value up to 1 is a confidence."""
    third = points[..., 2] if points.shape[2] == 3 else None
    if third is not None:
        with np.errstate(invalid="ignore"):
            scored = not ((third < 0) | (third > 1.5)).any() and (third > 0).any()
            if not (scored and (abs(points[..., :2]) > 20).mean() > 0.5):
                return points, None
    return np.pad(points[..., :2], ((0, 0), (0, 0), (0, 1))), third


def _surrounds_origin(positions: torch.Tensor) -> bool:
    """Whether the origin is within the body, which it is not for a joint that a tracker lost."""
    centres = positions.nanmean(1, keepdim=True)
    return bool(centres.norm(dim=-1).nanmedian() < (positions - centres).norm(dim=-1).nanmedian())


def _tensor(values: np.ndarray) -> torch.Tensor:
    with np.errstate(over="ignore", invalid="ignore"):
        return torch.from_numpy(np.array(values, np.float32, order="C"))
