"""A whole session: the sets among its actions, the rests between them, and their labels."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple, Self

import numpy as np
import torch

from kineseg.features.cycles import RATE, CyclePose
from kineseg.segmentation import REST, UNTRACKED
from kineseg.segmenters.repetitions.counting import Count, count_repetitions
from kineseg.segmenters.repetitions.edges import Span
from kineseg.segmenters.repetitions.shapes import (
    concordance,
    cycle_shapes,
    mean_cycle,
    resemblance,
    smoothed,
)
from kineseg.segmenters.repetitions.thresholds import SESSIONS, THRESHOLDS


class Part(NamedTuple):
    """A stretch of a session, in samples at `RATE`. It is a set if it has repetitions."""

    start: int
    end: int
    label: str
    repetitions: Sequence[Span] = ()


class Session:
    """One recording, whose actions are to be counted.

    Args:
        pose: The whole recording.

    Attributes:
        parts: Its actions, in order. Only counting allows gaps between them.
        min_periodicity: What a set needs, among so many actions.
        counted: The repetitions that were found, by span and `min_periodicity`, so that nothing is
            counted twice.
    """

    def __init__(self, pose: CyclePose) -> None:
        self.pose = pose
        self.parts: list[Part] = []
        self.min_periodicity = THRESHOLDS.min_periodicity
        self.counted: dict[tuple[int, int, float], Sequence[Span]] = {}

    def with_parts(self, parts: Sequence[Part], among: int) -> Self:
        """Set the parts, which may be only some `among` the recording's actions."""
        self.parts = list(parts)
        # The more actions are tried, the more periodic is the best one by chance.
        by_chance = THRESHOLDS.min_periodicity + SESSIONS.caution * math.log(among)
        self.min_periodicity = min(by_chance, SESSIONS.sure_periodicity)
        return self

    def key(self, part: Part) -> tuple[int, int, float]:
        """Return all that a part's repetitions depend on."""
        return part.start, part.end, self.min_periodicity

    def runs_of_sets(self) -> list[list[Part]]:
        """Group the parts, so that each set is with the one that it continues."""
        groups = [[self.parts[0]]]
        for part in self.parts[1:]:
            if self._continues(groups[-1][-1], part):
                groups[-1].append(part)
            elif len(groups) > 1 and self._continues(groups[-2][-1], part):
                # The change of grip or stance was cut out, as a part of less than a cycle.
                groups[-2:] = [[*groups[-2], *groups[-1], part]]
            else:
                groups.append([part])
        return groups

    def mark_rests(self) -> None:
        """Make one part of each stretch between sets in which the mover rests."""
        # Each piece keeps its action's index, so that those which are not rests join up again.
        pieces = [
            (piece, index) for index, part in enumerate(self.parts) for piece in _at_pauses(part)
        ]
        sets = [piece for piece, _ in pieces if piece.repetitions]
        if not sets:
            return
        speeds = _relative_speeds(self.pose.values, sets)
        is_workout = _is_workout(sets, len(speeds))

        marked = []
        for is_set, group in groupby(pieces, key=lambda pair: bool(pair[0].repetitions)):
            stretch = list(group)
            whole = speeds[stretch[0][0].start : stretch[-1][0].end]
            # In a workout, people walk about and fetch things. Elsewhere that would be an action.
            is_rest = is_workout and np.quantile(whole, 0.2) < SESSIONS.rest_speed
            for piece, index in stretch:
                is_still = np.quantile(speeds[piece.start : piece.end], 0.8) < SESSIONS.still_speed
                rests = not is_set and (is_rest or is_still) and piece.label != UNTRACKED
                marked.append((piece._replace(label=REST), None) if rests else (piece, index))
        self.parts = [
            _joined([piece for piece, _ in group])
            for _, group in groupby(marked, key=lambda pair: pair[1])
        ]

    def share_labels(self) -> None:
        """Give each set the label of the first earlier one of the same exercise."""
        exercises: list[tuple[str, np.ndarray]] = []
        for index, part in enumerate(self.parts):
            if not part.repetitions:
                continue
            cycle = cycle_shapes(self.pose.values, np.array(part.repetitions)).mean(0)
            for label, earlier in exercises:
                if concordance(earlier, cycle) >= SESSIONS.same_exercise:
                    self.parts[index] = part._replace(label=label)
                    break
            else:
                exercises.append((part.label, cycle))

    def _continues(self, earlier: Part, later: Part) -> bool:
        if not (earlier.repetitions and later.repetitions):
            return False
        periods = sorted(_period(part) for part in (earlier, later))
        gap = later.repetitions[0][0] - earlier.repetitions[-1][1]
        return (
            gap < periods[0]
            and periods[1] < SESSIONS.tempo_change * periods[0]
            and resemblance(self._cycle(earlier), self._cycle(later)) >= SESSIONS.same_cycle
        )

    def _cycle(self, part: Part) -> np.ndarray:
        return mean_cycle(self.pose.values, np.array(part.repetitions))


def count_sets(sessions: Sequence[Session], device: torch.device, min_likeness: float) -> None:
    """Find the repetitions in all parts of all sessions, as one batch."""
    actions = [session.parts for session in sessions]
    for session, parts in zip(
        sessions, _counted(sessions, actions, device, min_likeness), strict=True
    ):
        session.parts = parts


def join_sets(sessions: Sequence[Session], device: torch.device, min_likeness: float) -> None:
    """Undo the cuts that fall within a set, as when a grip or a stance changes."""
    runs = [session.runs_of_sets() for session in sessions]
    wholes = [[run[0]._replace(end=run[-1].end) for run in own if len(run) > 1] for own in runs]
    counted = _counted(sessions, wholes, device, min_likeness)
    for session, own_runs, own_wholes in zip(sessions, runs, counted, strict=True):
        joined = {whole.start: [whole] for whole in own_wholes if whole.repetitions}
        session.parts = [part for run in own_runs for part in joined.get(run[0].start, run)]


def join_scattered(sessions: Sequence[Session], device: torch.device, min_likeness: float) -> None:
    """Count a session of one exercise as a whole too, and keep that count if it is higher.

    Long pauses leave repetitions alone in their parts, where they cannot be recognised.
    """
    sessions = [
        session
        for session in sessions
        if len(session.parts) > 1 and len({p.label for p in session.parts if p.repetitions}) <= 1
    ]
    wholes = [[session.parts[0]._replace(end=session.parts[-1].end)] for session in sessions]
    counted = _counted(sessions, wholes, device, min_likeness)
    for session, (whole,) in zip(sessions, counted, strict=True):
        spans = whole.repetitions
        if len(spans) > sum(len(part.repetitions) for part in session.parts):
            before = [part for part in session.parts if part.end <= spans[0][0]]
            after = [part for part in session.parts if part.start >= spans[-1][1]]
            within = session.parts[len(before) : len(session.parts) - len(after)]
            joined = within[0]._replace(end=within[-1].end, repetitions=spans)
            session.parts = [*before, joined, *after]


def _counted(
    sessions: Sequence[Session],
    parts: Sequence[Sequence[Part]],
    device: torch.device,
    min_likeness: float,
) -> list[list[Part]]:
    """Count within some parts of each session."""
    new = [
        (session, part)
        for session, own in zip(sessions, parts, strict=True)
        for part in own
        if session.key(part) not in session.counted
    ]
    clips = [session.pose.between(*_with_margins(part)) for session, part in new]
    min_periodicities = [session.min_periodicity for session, _ in new]
    counts = count_repetitions(clips, device, min_likeness, min_periodicities)
    for (session, part), count in zip(new, counts, strict=True):
        session.counted[session.key(part)] = _repetitions_in(session.pose, part, count)
    return [
        [part._replace(repetitions=session.counted[session.key(part)]) for part in own]
        for session, own in zip(sessions, parts, strict=True)
    ]


def _with_margins(part: Part) -> Span:
    margin = round(SESSIONS.margin_s * RATE)
    return max(0, part.start - margin), part.end + margin


def _repetitions_in(pose: CyclePose, part: Part, count: Count) -> list[Span]:
    """Return the repetitions whose middles lie in a part, if there are two or more."""
    first, _ = _with_margins(part)
    spans = [
        (max(first + start, part.start), min(first + end, part.end))
        for start, end in count.spans
        if part.start <= first + (start + end) // 2 < part.end
    ]
    spans = _without_transitions(pose.values, spans)
    return spans if len(spans) > 1 else []


def _without_transitions(series: np.ndarray, spans: list[Span]) -> list[Span]:
    """Drop a first or last cycle that is the way into or out of the exercise's pose."""
    if len(spans) < 4:
        return spans
    likeness = [concordance(*pair) for pair in pairwise(cycle_shapes(series, np.array(spans)))]
    needed = THRESHOLDS.end_likeness * np.median(likeness)
    return spans[int(likeness[0] < needed) : len(spans) - int(likeness[-1] < needed)]


def _period(part: Part) -> float:
    """Return the usual time from the start of one repetition to that of the next."""
    return float(np.median(np.diff([start for start, _ in part.repetitions])))


def _relative_speeds(series: np.ndarray, sets: Sequence[Part]) -> np.ndarray:
    """Return the (samples,) speed of a pose series, over its median in the sets' repetitions."""
    velocity = np.gradient(smoothed(series, RATE / 5), axis=0)
    speeds = np.linalg.norm(velocity, axis=1)
    working = [speeds[start:end] for part in sets for start, end in part.repetitions]
    return speeds / np.median(np.concatenate(working))


def _is_workout(sets: Sequence[Part], samples: int) -> bool:
    """Whether several sets, or two alike, fill much of the recording, mostly with pauses."""
    gaps = np.array([later.start - earlier.end for earlier, later in pairwise(sets)])
    working = sum(part.end - part.start for part in sets)
    pauses = int((gaps > SESSIONS.pause_s * RATE).sum())
    is_series = len(sets) > 2 or sets[0].label == sets[-1].label
    return is_series and 2 * pauses > len(gaps) and working >= SESSIONS.workout_share * samples


def _at_pauses(part: Part) -> list[Part]:
    """Split a set from the pauses before, within and after it."""
    if not part.repetitions:
        return [part]
    pause = max(SESSIONS.pause_s * RATE, _period(part))
    spans = part.repetitions
    runs = [[spans[0]]]
    for index, span in enumerate(spans[1:], 1):
        # A lone repetition stays with its set.
        has_company = index + 1 < len(spans) and spans[index + 1][0] - span[1] <= pause
        if span[0] - runs[-1][-1][1] > pause and len(runs[-1]) > 1 and has_company:
            runs.append([])
        runs[-1].append(span)
    pieces = []
    done = part.start
    for run in runs:
        if run[0][0] - done > pause:
            pieces.append(Part(done, run[0][0], part.label))
            done = run[0][0]
        end = run[-1][1] if part.end - run[-1][1] > pause else part.end
        pieces.append(Part(done, end, part.label, run))
        done = end
    return pieces + [Part(done, part.end, part.label)] * (done < part.end)


def _joined(pieces: Sequence[Part]) -> Part:
    spans = [span for piece in pieces for span in piece.repetitions]
    return pieces[0]._replace(end=pieces[-1].end, repetitions=spans)
