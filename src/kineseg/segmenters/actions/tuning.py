"""The tuned numbers of the search behind `auto`, `moves`, `full` and `discover`."""

from dataclasses import dataclass, replace
from typing import Self

#: A recording is sampled so that a segment of the typical duration has this many samples.
SAMPLES_A_SEGMENT = 12
#: Spans of up to this many samples are scored exactly, and longer ones by a sliding window.
WINDOW = 4 * SAMPLES_A_SEGMENT
#: The durations, in seconds, among which a recording's time scale is found.
DURATIONS = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0)


@dataclass(frozen=True)
class Tuning:
    """Costs are in units of kernel scatter: a sample that is unlike all others in its span costs 1.

    `scripts/benchmarks/tuning.py` measures what each term adds, and how well the numbers transfer.
    """

    #: The weights of the kernels on pose, velocity, energy and travel.
    weights: tuple[float, float, float, float] = (2.0, 1.0, 3.0, 1.0)
    #: Before its logarithm is taken, energy gets this share of the recording's mean.
    energy_floor: float = 0.1
    #: Movement this small is sway: in radians of a bone, or in the spread of a set of points.
    sway: float = 0.3
    #: Whether the direction of travel counts, as well as its speed.
    turns: bool = True

    #: What every cut costs.
    penalty: float = 1.65
    #: The weight of log²(length / duration), for each span.
    length: float = 0.8
    #: The most that a span gains by leaving a pose and regaining it. Only `moves` uses it.
    excursion: float = 0.0
    #: The most that a cut saves in a pose that is seen again nearby.
    revisit: float = 0.7

    #: Where no duration is given: the likeliest one, in seconds,
    usual_duration: float = 8.0
    #: the weight of log²(duration / usual_duration),
    duration_prior: float = 0.1
    #: and the gain that any scale shows by chance, over the whole of a recording.
    chance_gain: float = 3.0

    #: Cycles match within this share of their usual squared distance,
    cycle_match: float = 0.3
    #: and do not count if the mover holds still for this many seconds near them.
    pause_s: float | None = None
    #: A recording that is in cycles for this share of its time is a routine.
    routine_share: float = 0.3
    #: It is searched at this duration, in seconds,
    routine_duration: float = 6.0
    #: and with this for `length`, since a set may go on for any time.
    routine_length: float = 0.15

    def for_routines(self) -> Self:
        """Return the numbers for a routine, without what would cut at each cycle or turn."""
        return replace(self, length=self.routine_length, excursion=0.0, revisit=0.0, turns=False)


ACTIONS = Tuning()
MOVES = Tuning(
    penalty=1.75,
    excursion=1.0,
    usual_duration=4.0,
    duration_prior=0.15,
    pause_s=0.75,
    routine_share=0.7,
)
SETS = Tuning(routine_share=0.0)
