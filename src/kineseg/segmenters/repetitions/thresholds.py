"""The thresholds and weights by which `repetitions` proposes, judges and accepts cycles."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CycleThresholds:
    """Every tuned number of the repetition counter.

    Samples are at `kineseg.features.cycles.RATE`. A cycle's likeness is the concordance of its
    steps with the other cycles', at most 1. Its irregularity is |log ratio| to the median cycle, of
    its duration plus of its height.
    """

    # Proposing cycles.

    #: The least prominence of a peak, in body scales or deviations of plain channels. Anything
    #: smaller is sway or noise.
    min_prominence: float = 0.04
    #: Prominences to try, as shares of a signal's range. No one share suits all movements.
    relative_prominences: tuple[float, ...] = (0.1, 0.2, 0.35)
    #: Speeds are capped at this quantile for PCA, so that a tracker's leap is one step among many.
    speed_quantile: float = 0.9
    #: A cycle starts and ends this share of its height above the valley, whose floor may be flat.
    valley_margin: float = 0.1
    #: The fewest samples in a cycle. A shorter one has no shape to compare.
    min_samples: int = 5

    # Rejecting outliers.

    #: Steps by which cycles are compared, half up and half down. So few leave out jitter.
    steps: int = 6
    #: Likeness lost per factor of e between a cycle's duration and the median, which steps ignore.
    tempo_penalty: float = 0.15
    #: The likeness that any cycle needs. It is low: an odd one amid others is badly tracked.
    min_likeness: float = 0.1
    #: What the first and last need, as a share of the median likeness: they may be other moves.
    min_end_likeness: float = 0.55
    #: Likeness forgiven to a cycle of the median duration and height, as it fits the rhythm.
    regularity_credit: float = 0.6
    #: The irregularity at which that credit has fallen to 0.
    credit_limit: float = 0.6

    # Ranking proposals.

    #: The likeness of unrelated movements. A cycle counts for its path times its excess over this.
    chance_likeness: float = 0.2
    #: Share of the score lost if the take starts and ends at peaks, as takes seldom do.
    open_ends_penalty: float = 0.3
    #: Log score lost per mean |log ratio| of the intervals, which a missed or doubled cycle raises.
    rhythm_penalty: float = 0.4

    # Accepting the best proposal.

    #: Its least score, as a share of the take's whole path. Less is a detail of other movement.
    min_explained_share: float = 0.18
    #: That path is measured over this many samples at a time, to leave out jitter.
    path_stride: int = 3
    #: In up to this many channels any two bumps have one shape, so they must be regular too.
    few_channels: int = 3
    #: The greatest mean irregularity in so few channels.
    max_irregularity: float = 0.25

    # Shaping the result.

    #: The sides take turns if the mirrored peak pose is within this share of the swing between
    #: them from the valley pose.
    mirror_tolerance: float = 0.7
    #: The least prominence of one side's excursion, as a share of the swing from side to side.
    side_prominence: float = 0.2
    #: A gap longer than this share of the median cycle is a pause, and belongs to neither side.
    max_gap: float = 0.35


THRESHOLDS = CycleThresholds()
