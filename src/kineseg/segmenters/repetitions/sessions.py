"""A whole session: the sets among its actions, the rests between them, and their labels."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import torch

from kineseg.features.cycles import RATE, CyclePose
from kineseg.segmentation import REST
from kineseg.segmenters.repetitions.counting import count_repetitions
from kineseg.segmenters.repetitions.edges import Span
from kineseg.segmenters.repetitions.shapes import concordance, mean_cycle, resemblance, smoothed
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
        actions: Parts that tile it.
        device: Where to search for cycles.
        min_likeness: As for `RepetitionSegmenter`.
        among: The number of actions in the recording, if `actions` are only some of them.
    """

    def __init__(
        self,
        pose: CyclePose,
        actions: Sequence[Part],
        device: torch.device,
        min_likeness: float,
        among: int = 0,
    ) -> None:
        self.pose = pose
        self.device = device
        self.min_likeness = min_likeness
        # The more actions are tried, the more periodic is the best one by chance.
        by_chance = THRESHOLDS.min_periodicity + SESSIONS.caution * math.log(among or len(actions))
        self.min_periodicity = min(by_chance, SESSIONS.sure_periodicity)
        self.parts = self._counted(actions)

    def join_sets(self) -> None:
        """Undo the cuts that fall within a set, as when a grip or a stance changes."""
        groups = [[self.parts[0]]]
        for part in self.parts[1:]:
            if self._continues(groups[-1][-1], part):
                groups[-1].append(part)
            else:
                groups.append([part])
        wholes = [group[0]._replace(end=group[-1].end) for group in groups if len(group) > 1]
        counted = {part.start: part for part in self._counted(wholes) if part.repetitions}
        self.parts = [
            part
            for group in groups
            for part in ([counted[group[0].start]] if group[0].start in counted else group)
        ]

    def mark_rests(self) -> None:
        """Make one part of each stretch between sets in which the mover rests."""
        # Each piece keeps its action's index, so that those which are no rest join up again.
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
                rests = not is_set and (is_rest or is_still)
                marked.append((piece._replace(label=REST), None) if rests else (piece, index))
        self.parts = [
            _joined([piece for piece, _ in group])
            for _, group in groupby(marked, key=lambda pair: pair[1])
        ]

    def share_labels(self) -> None:
        """Give each set the label of the first earlier one of the same exercise."""
        exercises: list[Part] = []
        for index, part in enumerate(self.parts):
            if not part.repetitions:
                continue
            same = next((other for other in exercises if self._is_same_exercise(other, part)), None)
            if same:
                self.parts[index] = part._replace(label=same.label)
            else:
                exercises.append(part)

    def _counted(self, parts: Sequence[Part]) -> list[Part]:
        """Give each part the repetitions whose middles lie in it, if there are two or more."""
        margin = round(SESSIONS.margin_s * RATE)
        firsts = [max(0, part.start - margin) for part in parts]
        clips = [
            self.pose.between(first, p.end + margin) for first, p in zip(firsts, parts, strict=True)
        ]
        counts = count_repetitions(clips, self.device, self.min_likeness, self.min_periodicity)
        counted = []
        for part, first, count in zip(parts, firsts, counts, strict=True):
            spans = [
                (max(first + start, part.start), min(first + end, part.end))
                for start, end in count.spans
                if part.start <= first + (start + end) // 2 < part.end
            ]
            spans = _without_transitions(self.pose.values, spans)
            counted.append(part._replace(repetitions=spans if len(spans) > 1 else ()))
        return counted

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

    def _is_same_exercise(self, one: Part, other: Part) -> bool:
        runs = (np.array(part.repetitions) for part in (one, other))
        return concordance(self.pose.values, *runs) >= SESSIONS.same_exercise

    def _cycle(self, part: Part) -> np.ndarray:
        return mean_cycle(self.pose.values, np.array(part.repetitions))


def _without_transitions(series: np.ndarray, spans: list[Span]) -> list[Span]:
    """Drop a first or last cycle that is the way into or out of the exercise's pose."""
    if len(spans) < 4:
        return spans
    cycles = np.array(spans)[:, None]
    likeness = [concordance(series, *pair) for pair in pairwise(cycles)]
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
