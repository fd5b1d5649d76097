"""The thresholds by which `repetitions` proposes, judges and accepts cycles."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CycleThresholds:
    """Every tuned number of the repetition counter.

    A cycle's likeness is its concordance with the mean of the others, at most 1.
    """

    #: The principal components of velocity that are kept.
    components: int = 6
    #: Speeds are capped at this quantile, so that a leap or a cut is one step among many.
    speed_quantile: float = 0.6
    #: A feature counts for half if its movement is this many times its jitter.
    jitter_penalty: float = 10.0
    #: The strongest periods that are tried.
    periods: int = 4
    #: One that is shorter than the strongest needs this share of its strength.
    rival_strength: float = 0.5
    #: The likeness of unrelated movements. A cycle counts for its excess over this.
    chance: float = 0.4
    #: Likeness lost for each factor of e between a cycle's length and the period.
    tempo_penalty: float = 0.15
    #: Two cycles fit at least as well as one, so scores are divided by the period to this power.
    brevity: float = 0.2
    #: A run's first and last may be other moves, so they need this share of the median likeness.
    end_likeness: float = 0.7
    #: The least root-mean-square size of a cycle, in body scales or deviations of plain channels.
    min_size: float = 0.015
    #: The least `periodicity` of a set.
    min_periodicity: float = 0.5
    #: Two runs of cycles are of one exercise if their mean cycles have this cosine.
    resemblance: float = 0.3
    #: A cycle that is judged by its height alone needs this share of the median height.
    min_height: float = 0.5
    #: A first cycle may be between these shares of the usual size,
    faint_sizes: tuple[float, float] = (0.25, 0.8)
    #: if it has this cosine with the mean cycle.
    faint_resemblance: float = 0.55
    #: A cycle starts and ends where the pose is this share of its excursion from rest.
    rest_margin: float = 0.1
    #: A gap longer than this share of the median cycle is a pause, and belongs to neither side.
    max_gap: float = 0.35


@dataclass(frozen=True)
class SessionThresholds:
    """Every tuned number by which `full` tells sets from rests."""

    #: An action's boundary may be this far off, and would then cut its first or last repetition.
    margin_s: float = 0.8
    #: `min_periodicity` rises by this for each factor of e in the number of actions tried,
    caution: float = 0.15
    #: up to this.
    sure_periodicity: float = 1.0
    #: Two sets are of one exercise if their mean cycles have this concordance.
    same_exercise: float = 0.8
    #: A cut is within a set if the mean cycles on its two sides have this cosine.
    same_cycle: float = 0.7
    #: The factor by which the period may change at a cut within a set.
    tempo_change: float = 1.25
    #: A set ends at a pause longer than this, and than its period.
    pause_s: float = 3.0
    #: An action is a rest if it is mostly slower than this share of the repetitions' median speed.
    still_speed: float = 0.2
    #: In a workout, so is any stretch between sets that is often slower than this share.
    rest_speed: float = 0.5
    #: The least share of a workout that its sets fill.
    workout_share: float = 0.15


THRESHOLDS = CycleThresholds()
SESSIONS = SessionThresholds()
