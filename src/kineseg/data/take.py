"""A recording with its true segments."""

from dataclasses import dataclass

from kineseg.motion import Motion
from kineseg.segmentation import Segmentation


@dataclass(frozen=True)
class Take:
    """Takes of one `group`, a take's or a performer's, are never on both sides of a split."""

    motion: Motion
    truth: Segmentation
    name: str = ""
    group: str = ""
