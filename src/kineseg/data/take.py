"""A recording with its true segments."""

from dataclasses import dataclass

from kineseg.motion import Motion
from kineseg.segmentation import Segmentation

__all__ = ["Take"]


@dataclass(frozen=True)
class Take:
    """A labelled recording: the unit of training and scoring.

    Attributes:
        motion: The recording.
        truth: Its true segments, in its own frames.
        name: What reports and errors call it.
        group: Its performer, or else a name for the take itself. Takes of one group are never on
            both sides of a split.
    """

    motion: Motion
    truth: Segmentation
    name: str = ""
    group: str = ""
