"""Turn cuts or per-sample classes, found at a working rate, into segments that tile a take."""

from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from kineseg.motion import Motion
from kineseg.segmentation import Segment
from kineseg.segmenters.labelling import letter


def tile(
    motion: Motion, cuts: Sequence[float], rate: float, labels: Sequence[str] | None = None
) -> list[Segment]:
    """Cut a recording into segments that leave no gap.

    Args:
        motion: The recording.
        cuts: Ascending samples at which new segments start; they may be fractional.
        rate: The samples' rate in Hz.
        labels: One more than there are cuts. None gives every segment a letter of its own.

    Returns:
        Segments in the recording's frames, without any that round to nothing.
    """
    frames = [min(round(cut * motion.fps / rate), motion.frames) for cut in cuts]
    spans = enumerate(pairwise([0, *frames, motion.frames]))
    filled = [(index, start, end) for index, (start, end) in spans if start < end]
    return [
        Segment(start, end, labels[index] if labels else letter(place))
        for place, (index, start, end) in enumerate(filled)
    ]


def runs(classes: Sequence[int], shortest: float) -> tuple[list[float], list[int]]:
    """Return the cuts where the class changes, and each run's class.

    Runs of under `shortest` samples are shared out between their neighbours.

    >>> runs([0, 0, 0, 2, 1, 1, 1, 0, 1, 1], shortest=2)
    ([3.5], [0, 1])
    """
    cuts: list[float] = []
    kept: list[int] = []
    end = last_end = 0
    for value, run in groupby(classes):
        start = end
        end += len(list(run))
        if end - start >= shortest:
            if kept and value != kept[-1]:
                cuts.append((last_end + start) / 2)
            if not kept or value != kept[-1]:
                kept.append(value)
            last_end = end
    if not kept:
        commonest = max(sorted(set(classes)), key=classes.count)
        return [], [commonest]
    return cuts, kept


def source_spans(
    motion: Motion, spans: Iterable[tuple[float, float]], rate: float, samples: int
) -> list[tuple[int, int]]:
    """Map spans of a take's `samples` at `rate` to its own frames, without any that vanish."""

    def frame(sample: float) -> int:
        nearest = max(0, min(round(sample * motion.fps / rate), motion.frames))
        return motion.frames if sample >= samples else nearest

    return [(frame(start), frame(end)) for start, end in spans if frame(start) < frame(end)]
